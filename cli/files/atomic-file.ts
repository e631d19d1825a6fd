// Writes output files whole or not at all: each is a draft under another name until it is complete.
import fs from 'node:fs';
import { type Host, nodeHost } from '../../devices/internal.js';
import { type Draft, draftFile, FileDraft } from '../../engine/offline/internal.js';
import { SIGNALS } from '../work/signals.js';
import { statusOf } from './store-footprint.js';

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const PERMISSION_BITS = 0o777;

const drafts = new Set<Draft>();

const bytesOf = (path: string): Buffer => Buffer.from(path, 'latin1');

/** A host whose paths hold one byte in each character, so that names not in UTF-8 survive. */
const bytePathHost: Host = {
  ...nodeHost,
  open: (path, _mode, permissions) => fs.openSync(bytesOf(path), 'wx', permissions),
  rename: (from, to) => fs.renameSync(bytesOf(from), bytesOf(to)),
  remove: (path) => fs.rmSync(bytesOf(path), { force: true }),
  // Folders are not synced, which would slow a large export. A crash leaves each file old or new.
  syncDirectory() {},
};

/** Writes the file that `-o` names. The user chose it, so a link there is followed. */
export async function writeOutputFile(path: string, chunks: Chunks): Promise<void> {
  const write = (): Promise<void> => fill(draftFile(nodeHost, path), chunks);
  // Opening a pipe waits for its reader, and no handler of signals could run meanwhile.
  return statusOf(path)?.isFile() === false ? write() : removingDraftsOnSignal(write);
}

/** A link at `path` is replaced without being written through. It throws the host's own errors. */
export async function writeAtomically(path: Buffer, chunks: Chunks): Promise<void> {
  const old = fs.lstatSync(path, { throwIfNoEntry: false });
  const permissions = old?.isFile() ? old.mode & PERMISSION_BITS : undefined;
  const target = { name: path.toString(), path: path.toString('latin1'), permissions };
  try {
    await fill(new FileDraft(bytePathHost, target), chunks);
  } catch (error) {
    const cause = error instanceof Error ? error.cause : undefined;
    throw cause instanceof Error && 'errno' in cause ? cause : error;
  }
}

/** A signal during `work` removes the drafts, and then ends the process as it would have. */
export async function removingDraftsOnSignal<Result>(work: () => Promise<Result>): Promise<Result> {
  function onSignal(signal: NodeJS.Signals): void {
    for (const draft of drafts) void draft.discard();
    process.kill(process.pid, signal);
  }
  for (const signal of SIGNALS) process.once(signal, onSignal);
  try {
    return await work();
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

async function fill(draft: Draft, chunks: Chunks): Promise<void> {
  drafts.add(draft);
  try {
    let position = 0;
    for await (const chunk of chunks) {
      await draft.write(chunk, position);
      position += chunk.length;
    }
    await draft.commit();
  } catch (error) {
    await draft.discard();
    throw error;
  } finally {
    drafts.delete(draft);
  }
}
