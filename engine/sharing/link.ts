import { once } from 'node:events';
import { createConnection } from 'node:net';
import { WearwellError } from '../../devices/error.js';
import { nowMillis, startTimer, type Timer } from '../../devices/timers.js';
import type { Holder } from '../catalog/notice.js';
import type { JobProgress } from '../schema/progress.js';
import { decodeFrame, encodeFrame } from './frames.js';
import {
  MAX_BYTES_IN_FLIGHT,
  MAX_REQUESTS_IN_FLIGHT,
  NOTICE,
  PING_MILLIS,
  receivedError,
  type SentError,
  VERSION,
  Wire,
} from './protocol.js';
import type { Method } from './session.js';

/** A request, kept until it is answered so that it can go to the next owner too. */
export interface Call {
  readonly id: number;
  readonly method: Method | 'hello';
  readonly frame: Buffer;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
  readonly onProgress?: (progress: JobProgress) => void;
  /** When it first went to an owner. */
  sentAtMillis?: number;
}

const HELLO_ID = 1;
/** An owner that is stopped still accepts a connection, and never answers. */
const HELLO_MILLIS = 10_000;
export const FIRST_CALL_ID = 2;

/** A client's socket to one owner. It keeps the process alive only while a call is under way. */
export class Link {
  readonly #wire: Wire;
  readonly #sent = new Map<number, Call>();
  #sentBytes = 0;
  /** Calls beyond the limits, in order from `#firstWaiting`. */
  #waiting: Call[] = [];
  #firstWaiting = 0;
  /** Gets the unanswered calls, in order. */
  onLost: ((calls: Call[]) => void) | undefined;

  private constructor(socketPath: string) {
    const socket = createConnection(socketPath);
    this.#wire = new Wire(socket, (frame) => this.#receive(frame));
    socket.on('close', () =>
      this.onLost?.([...this.#sent.values(), ...this.#waiting.slice(this.#firstWaiting)]),
    );
  }

  /** Undefined if nobody answers there. Throws if the owner refuses. */
  static async open(
    { socketPath, processId }: Holder & { readonly socketPath: string },
    client: number,
    isReadOnly: boolean,
  ): Promise<Link | undefined> {
    const link = new Link(socketPath);
    const frame = encodeFrame([HELLO_ID, 'hello', VERSION, client, isReadOnly]);
    let timer: Timer | undefined;
    const isAnswered = await new Promise<boolean>((done, reject) => {
      link.onLost = () => done(false);
      timer = startTimer(HELLO_MILLIS, () => {
        reject(
          new WearwellError(
            'LOCKED',
            `process ${processId} has the store open, and does not answer`,
          ),
        );
        link.#wire.socket.destroy();
      });
      link.send({ id: HELLO_ID, method: 'hello', frame, resolve: () => done(true), reject });
    }).finally(() => timer?.cancel());
    if (!isAnswered || link.#wire.socket.destroyed) return undefined;
    link.#ping();
    return link;
  }

  send(call: Call): void {
    this.#waiting.push(call);
    this.#sendWaiting();
  }

  notify(kind: 'seen' | 'ping' | 'abort' | 'bye', id?: number): void {
    this.#wire.send(encodeFrame([NOTICE, kind, id]));
  }

  /** Unanswered calls go to `onLost`. */
  async close(): Promise<void> {
    const { socket } = this.#wire;
    if (socket.destroyed) return;
    this.notify('bye');
    this.#wire.flush();
    socket.ref().destroySoon();
    await once(socket, 'close').catch(() => {});
  }

  #sendWaiting(): void {
    for (let call; (call = this.#waiting.at(this.#firstWaiting)); this.#firstWaiting++) {
      const bytes = this.#sentBytes + call.frame.length;
      if (this.#sent.size === MAX_REQUESTS_IN_FLIGHT || bytes > MAX_BYTES_IN_FLIGHT) break;
      if (this.#sent.size === 0) this.#wire.socket.ref();
      this.#sent.set(call.id, call);
      this.#sentBytes = bytes;
      call.sentAtMillis ??= nowMillis();
      this.#wire.send(call.frame);
    }
    if (2 * this.#firstWaiting < this.#waiting.length) return;
    [this.#waiting, this.#firstWaiting] = [this.#waiting.slice(this.#firstWaiting), 0];
  }

  #receive(frame: Buffer): void {
    const [id, kind, body, mustBeSeen] = decodeFrame(frame) as [number, string, unknown, boolean?];
    const call = this.#sent.get(id);
    if (!call) return;
    if (kind === 'progress') return call.onProgress?.(body as JobProgress);
    this.#sent.delete(id);
    this.#sentBytes -= call.frame.length;
    if (mustBeSeen) this.notify('seen', id);
    if (kind === 'error') call.reject(receivedError(body as SentError));
    else call.resolve(body);
    if (this.#waiting.length > 0) this.#sendWaiting();
    if (this.#sent.size === 0) this.#wire.socket.unref();
  }

  #ping(): void {
    startTimer(PING_MILLIS, () => {
      if (this.#wire.socket.destroyed) return;
      this.notify('ping');
      this.#ping();
    });
  }
}
