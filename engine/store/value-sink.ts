import type { Eviction } from './eviction.js';
import type { Target } from './mutation.js';
import type { Admission } from './admission.js';
import { nextTurn } from '../../devices/timers.js';
import type { PageLog } from '../../ftl/page-log.js';
import { CHUNK_BYTES, ChunkEncoder } from './compression/chunks.js';
import type { Compressor } from './compression/compressor.js';
import type { Lifecycle } from './lifecycle.js';
import { BodyWriter } from './log/body-writer.js';
import type { RecordFormat } from './log/format.js';
import type { PageSpace } from './log/page-space.js';
import type { Writer } from './writer.js';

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

/** Bytes are gathered to this size: it bounds memory, and the work of one turn of the loop. */
const SLICE_BYTES = 256 * 1024;

interface Parts {
  readonly lifecycle: Lifecycle;
  readonly format: RecordFormat;
  readonly ftl: PageLog;
  readonly space: PageSpace;
  readonly compressor: Compressor;
  readonly admission: Admission;
  readonly eviction: Pick<Eviction, 'checkFits'> | undefined;
  readonly writer: Writer;
}

/** Writes one value to the flash, a slice at a time. */
export class FlashSink implements ValueSink {
  readonly #parts: Parts;
  readonly #target: Target;
  readonly #body: BodyWriter;
  /** Undefined if compression is off. */
  readonly #encoder: ChunkEncoder | undefined;
  /** The latest chunk, as it was given. It waits for more, since a value of one chunk has another form. */
  readonly #chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  #chunkFilled = 0;
  #plainBytes = 0;
  /** What is to be stored next. */
  readonly #slice: Buffer;
  #filled = 0;

  constructor(parts: Parts, target: Target) {
    const { pageSizeBytes } = parts.format;
    this.#parts = parts;
    this.#target = target;
    this.#body = new BodyWriter(parts.ftl, parts.space);
    this.#encoder = parts.compressor.isOn ? new ChunkEncoder() : undefined;
    this.#slice = Buffer.allocUnsafeSlow(Math.ceil(SLICE_BYTES / pageSizeBytes) * pageSizeBytes);
    parts.admission.openBodies++;
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.#parts.eviction?.checkFits(this.#target.key.length + this.#plainBytes + bytes.length);
    for (let at = 0; at < bytes.length;) {
      if (this.#chunkFilled === CHUNK_BYTES) {
        this.#parts.lifecycle.checkWritable();
        this.#storeChunk(this.#chunk);
        this.#chunkFilled = 0;
        if (this.#plainBytes % SLICE_BYTES === 0) await nextTurn();
      }
      const taken = bytes.subarray(at, at + CHUNK_BYTES - this.#chunkFilled);
      this.#chunk.set(taken, this.#chunkFilled);
      at += taken.length;
      this.#chunkFilled += taken.length;
      this.#plainBytes += taken.length;
    }
  }

  finish(publish = ALWAYS): Promise<void> {
    const { writer, format, lifecycle, compressor } = this.#parts;
    lifecycle.checkWritable();
    const chunk = this.#chunk.subarray(0, this.#chunkFilled);
    if (this.#plainBytes <= CHUNK_BYTES) {
      this.#store(compressor.compress(chunk));
    } else {
      this.#storeChunk(chunk);
      if (this.#encoder) this.#store(this.#encoder.table());
    }
    const last = this.#slice.subarray(0, this.#filled);
    writer.extendBody(this.#body, this.#target, last);
    const remainder = last.subarray(last.length - format.remainderBytes(last.length));
    const assign = (): void =>
      writer.finishBody(this.#body, this.#target, remainder, this.#plainBytes);
    if (!publish(assign)) return this.abandon();
    this.#parts.admission.openBodies--;
    return Promise.resolve();
  }

  abandon(): Promise<void> {
    this.#body.abandon();
    this.#parts.admission.openBodies--;
    return Promise.resolve();
  }

  #storeChunk(chunk: Uint8Array): void {
    this.#store(this.#encoder?.encode(chunk) ?? chunk);
  }

  #store(bytes: Uint8Array): void {
    const slice = this.#slice;
    for (let at = 0; at < bytes.length;) {
      const taken = bytes.subarray(at, at + slice.length - this.#filled);
      slice.set(taken, this.#filled);
      at += taken.length;
      if ((this.#filled += taken.length) < slice.length) break;
      this.#parts.writer.extendBody(this.#body, this.#target, slice);
      this.#filled = 0;
    }
  }
}
