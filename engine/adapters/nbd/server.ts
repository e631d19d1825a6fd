// Serves a volume as a network block device (NBD), so that a real file system can run on the store.
// A connection negotiates in handshake.ts, then sends requests to transmission.ts, which reads and
// writes volume.ts. wire.ts buffers the socket for both.
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { asWearwellError } from '../../../devices/error.js';
import { negotiate } from './handshake.js';
import { Transmission } from './transmission.js';
import type { Volume } from './volume.js';
import { Wire } from './wire.js';

export type Address = { readonly path: string } | { readonly host: string; readonly port: number };

/** Each may hold a request and a reply of the largest size. */
const MAX_CONNECTIONS = 64;
/** So that clients which never choose an export cannot keep the others out. */
const HANDSHAKE_MILLIS = 30_000;
/** How long a closing server lets a client take its last replies. */
const FAREWELL_MILLIS = 2000;
/** A TCP client that vanishes must give up its place in the end. */
const KEEP_ALIVE = { keepAlive: true, keepAliveInitialDelay: 60_000 };

/** Exports one volume over NBD. The store stays the caller's, to close after the server. */
export class NbdServer {
  readonly #volume: Volume;
  readonly #report: (message: string) => void;
  readonly #server = createServer({ allowHalfOpen: true, noDelay: true, ...KEEP_ALIVE });
  readonly #sessions = new Map<Socket, { wire: Wire; ended: Promise<unknown> }>();
  #lastFailure: string | undefined;

  /** `report` hears why a client was dropped, and what failed in the store. */
  constructor(volume: Volume, report: (message: string) => void) {
    this.#volume = volume;
    this.#report = report;
    this.#server.maxConnections = MAX_CONNECTIONS;
    this.#server.on('connection', (socket) => this.#accept(socket));
  }

  /** Returns the address in use, which for port 0 the host chose. */
  async listen(address: Address): Promise<Address> {
    try {
      await once(this.#server.listen(address), 'listening');
    } catch (error) {
      const failure = asWearwellError(error, 'serve');
      failure.message += `; choose another ${'path' in address ? 'path' : 'port or host'}`;
      throw failure;
    }
    this.#server.on('error', (error) => this.#report(`cannot accept a client: ${error.message}`));
    const bound = this.#server.address();
    return bound instanceof Object ? { host: bound.address, port: bound.port } : address;
  }

  /** Answers the requests that have arrived, ends every connection and removes a Unix socket. */
  async close(): Promise<void> {
    this.#server.close();
    const sessions = [...this.#sessions.values()];
    for (const { wire } of sessions) wire.stop();
    const timer = setTimeout(() => {
      for (const socket of this.#sessions.keys()) socket.destroy();
    }, FAREWELL_MILLIS);
    await Promise.all(sessions.map(({ ended }) => ended));
    clearTimeout(timer);
  }

  #accept(socket: Socket): void {
    const wire = new Wire(socket);
    const closed = new Promise((done) => socket.once('close', done));
    const ended = Promise.all([this.#converse(socket, wire), closed]);
    this.#sessions.set(socket, { wire, ended });
    void ended.then(() => this.#sessions.delete(socket));
  }

  async #converse(socket: Socket, wire: Wire): Promise<void> {
    const timer = setTimeout(() => socket.destroy(), HANDSHAKE_MILLIS);
    try {
      if (!(await negotiate(wire, this.#volume).finally(() => clearTimeout(timer)))) return;
      await new Transmission(wire, this.#volume, ({ code, message }) => {
        // A full or failed store fails every write in the same way, and once is enough to say so.
        if (code !== this.#lastFailure) this.#report(message);
        this.#lastFailure = code;
      }).run();
    } catch (cause) {
      const { code, message } = asWearwellError(cause, 'serve it');
      if (code !== 'CLOSED') this.#report(`dropped a client: ${message}`);
    } finally {
      wire.send();
      socket.destroySoon();
    }
  }
}
