// Opening a store, and listening for the commands and connections of other processes.
import { createServer, type Socket } from 'node:net';
import createDebug from 'debug';
import { nodeHost } from '../../devices/host/node-host.js';
import { runInSlices } from '../../devices/steps.js';
import { startTimer, type Timer } from '../../devices/timers.js';
import { atExit } from '../api/exit-hook.js';
import { Store } from '../api/store.js';
import type { Notice } from '../catalog/notice.js';
import { openingCore } from '../store/open.js';
import type { OpenOptions } from '../store/options.js';
import { MAX_CLIENTS } from '../store/receipts.js';
import { Peer } from './peer.js';
import { PING_MILLIS } from './protocol.js';
import type { Owned } from './session.js';

const debug = createDebug('wearwell:sharing');

/** Opens the store in a folder, recovering it after a crash, or creates one there. */
export async function open(directory: string | URL, options?: OpenOptions): Promise<Store> {
  return (await own(directory, options)).store;
}

/** @internal */
export async function own(directory: string | URL, options?: OpenOptions): Promise<Owned> {
  const core = await runInSlices(openingCore(nodeHost, directory, options, { mayListen: true }));
  const owned = { core, store: new Store(core) };
  const { notice } = core.files;
  if (notice?.isListening) listen(owned, notice);
  return owned;
}

/** It keeps no process alive, and a failure only leaves the store out of others' reach. */
function listen(owned: Owned, notice: Notice): void {
  const peers = new Set<Peer>();
  let timer: Timer | undefined;
  function watch(): void {
    for (const peer of peers) peer.dropIfStalled();
    timer = peers.size > 0 ? startTimer(PING_MILLIS, watch) : undefined;
  }
  function accept(socket: Socket): void {
    const peer: Peer = new Peer(socket.unref(), owned, () => peers.delete(peer));
    peers.add(peer);
    timer ??= startTimer(PING_MILLIS, watch);
  }
  function giveUp(error: unknown): void {
    debug('cannot listen on %s: %s', notice.socketPath, error);
    if (!server.listening) notice.stopListening();
  }

  const server = createServer(accept).on('error', giveUp).unref();
  server.maxConnections = MAX_CLIENTS;
  try {
    // Without `exclusive`, a cluster's worker would ask its primary to listen for it.
    server.listen({ path: notice.socketPath, exclusive: true });
  } catch (error) {
    giveUp(error);
  }
  const cancelExitHook = atExit(() => notice.withdraw());
  // This comes before the lock is released, so it cannot remove the next owner's socket.
  owned.core.lifecycle.closeListeners.add(() => {
    cancelExitHook();
    server.close();
    timer?.cancel();
    for (const peer of peers) peer.drop();
  });
}
