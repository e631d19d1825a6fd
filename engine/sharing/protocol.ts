// What a client and the owner say to each other. Each message is an array in a frame.
//
//   client:  [id, 'hello', version, clientId, isReadOnly]   first, and once
//            [id, method, ...arguments]                     a request; session.ts has the methods
//            [NOTICE, 'seen' | 'ping' | 'abort' | 'bye', id]   has no reply, and waits in no queue
//   owner:   [id, 'result' | 'error', body, mustBeSeen]     ends a request
//            [id, 'progress', body]
import type { Socket } from 'node:net';
import {
  asWearwellError,
  DetailedError,
  detailsOf,
  type Diagnosis,
  type ErrorCode,
  systemCode,
} from '../../devices/error.js';
import { onNextTick } from '../../devices/timers.js';
import { FrameSplitter, MAX_FRAME_BYTES } from './frames.js';

export const VERSION = 1;
export const NOTICE = 0;

/** A client keeps further requests back. One that does not is dropped. */
export const MAX_REQUESTS_IN_FLIGHT = 1024;
export const MAX_BYTES_IN_FLIGHT = MAX_FRAME_BYTES;
/** A larger value travels as a stream. */
export const MAX_WHOLE_VALUE_BYTES = 16 * 2 ** 20;
/** A client says something this often. After three such silences, one that holds anything is dropped. */
export const PING_MILLIS = 10_000;

const MAX_PROBLEM_LENGTH = 100_000;

export interface SentError extends Diagnosis {
  readonly code: ErrorCode;
  /** Of its cause, such as `ENOSPC`. */
  readonly causeCode?: string;
}

export function errorToSend(thrown: unknown): SentError {
  const error = asWearwellError(thrown, 'serve a request');
  const { problem, ...details } = detailsOf(error);
  return {
    ...details,
    problem: problem.slice(0, MAX_PROBLEM_LENGTH),
    code: error.code,
    causeCode: systemCode(error.cause),
  };
}

export function receivedError({ code, problem, causeCode, ...details }: SentError): DetailedError {
  const cause = causeCode && Object.assign(new Error(causeCode), { code: causeCode });
  return new DetailedError(code, problem, details, cause ? { cause } : undefined);
}

/** A socket as a stream of frames. Those sent in one tick go out in one write. */
export class Wire {
  readonly splitter = new FrameSplitter();
  #unsent: Buffer[] = [];
  #unsentBytes = 0;

  /** If `onFrame` throws, the socket is closed. */
  constructor(
    readonly socket: Socket,
    onFrame: (frame: Buffer) => void,
  ) {
    // Every failure also closes the socket, which is what both ends listen for.
    socket.on('error', () => {});
    socket.on('data', (chunk: Buffer) => {
      try {
        for (const frame of this.splitter.add(chunk)) if (!socket.destroyed) onFrame(frame);
      } catch {
        socket.destroy();
      }
    });
  }

  /** What the other end has yet to take. */
  get backlogBytes(): number {
    return this.#unsentBytes + this.socket.writableLength;
  }

  send(frame: Buffer): void {
    if (this.#unsent.push(frame) === 1) onNextTick(() => this.flush());
    this.#unsentBytes += frame.length;
  }

  flush(): void {
    const frames = this.#unsent;
    [this.#unsent, this.#unsentBytes] = [[], 0];
    if (frames.length > 0 && this.socket.writable)
      this.socket.write(frames.length === 1 ? frames[0] : Buffer.concat(frames));
  }
}
