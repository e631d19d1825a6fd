import { nextTurn } from '../../devices/timers.js';
import type { Core } from './core.js';
import { BodyWriter } from './log/body-writer.js';

/** Calls `assign`, which gives a key its value, at once; or returns false to drop the value. */
export type Publish = (assign: () => void) => boolean;

export const ALWAYS: Publish = (assign) => {
  assign();
  return true;
};

/**
 * Takes one value of any size, a call at a time. What it has written belongs to no key until
 * `finish`, so a failure or a crash leaves the old value.
 */
export interface ValueSink {
  /** The caller may reuse `bytes` once this settles. */
  write(bytes: Uint8Array): Promise<void>;
  /** Gives the key its value, which the next commit makes durable. A dropped value frees its space. */
  finish(publish?: Publish): Promise<void>;
  /** Gives the space back, in place of `finish` or after its failure. It never fails. */
  abandon(): Promise<void>;
}

/** Chunks are gathered to this size: it bounds memory, and the work of one turn of the loop. */
const SLICE_BYTES = 256 * 1024;

export class FlashSink implements ValueSink {
  readonly #core: Core;
  readonly #key: Buffer;
  readonly #body: BodyWriter;
  readonly #slice: Buffer;
  #filled = 0;

  constructor(core: Core, key: Buffer) {
    const { pageSizeBytes } = core.format;
    this.#core = core;
    this.#key = key;
    this.#body = new BodyWriter(core.ftl, core.space);
    this.#slice = Buffer.allocUnsafeSlow(Math.ceil(SLICE_BYTES / pageSizeBytes) * pageSizeBytes);
    core.writer.openBodies++;
  }

  async write(bytes: Uint8Array): Promise<void> {
    const slice = this.#slice;
    for (let at = 0; at < bytes.length;) {
      const taken = bytes.subarray(at, at + slice.length - this.#filled);
      slice.set(taken, this.#filled);
      at += taken.length;
      if ((this.#filled += taken.length) < slice.length) break;
      this.#core.checkWritable();
      this.#core.writer.extendBody(this.#body, this.#key, slice);
      this.#filled = 0;
      await nextTurn();
    }
  }

  finish(publish = ALWAYS): Promise<void> {
    const { writer, format } = this.#core;
    const last = this.#slice.subarray(0, this.#filled);
    this.#core.checkWritable();
    writer.extendBody(this.#body, this.#key, last);
    const tail = last.subarray(last.length - format.tailBytes(last.length));
    if (!publish(() => writer.finishBody(this.#body, this.#key, tail))) return this.abandon();
    writer.openBodies--;
    return Promise.resolve();
  }

  abandon(): Promise<void> {
    this.#body.abandon();
    this.#core.writer.openBodies--;
    return Promise.resolve();
  }
}
