import { Readable } from 'node:stream';
import { asWearwellError } from '../../devices/error.js';
import type { Geometry } from '../../devices/nand/part.js';
import { nextTurn } from '../../devices/timers.js';
import { boundsOf, type ByteRange } from './byte-range.js';
import type { Positioned } from './compression/chunks.js';
import { Lease } from './lease.js';
import type { Placement } from './placement.js';
import type { ReadParts } from './read-parts.js';
import { resultBuffer } from './result-buffers.js';

const MIN_CHUNK_BYTES = 256 * 1024;
const MAX_CHUNK_BYTES = 4 * 2 ** 20;

/** A block for each die, within limits: a body's blocks go round the dies, which then overlap. */
function chunkBytes({ pageSizeBytes, pagesPerBlock, dieCount }: Geometry): number {
  const stripeBytes = pageSizeBytes * pagesPerBlock * dieCount;
  return Math.min(Math.max(stripeBytes, MIN_CHUNK_BYTES), MAX_CHUNK_BYTES);
}

/** Streams one version of a value. It keeps that value alone, not a snapshot of the whole store. */
export class ValueStream extends Readable {
  readonly #parts: ReadParts;
  readonly #lease: Lease;
  readonly #value: Positioned;
  readonly #end: number;
  #position: number;

  constructor(parts: ReadParts, keyBytes: number, placement: Placement, range?: ByteRange) {
    const { start, end } = boundsOf(range, placement.plainBytes);
    super();
    this.#parts = parts;
    this.#value = parts.reader.open(keyBytes, placement);
    this.#position = start;
    this.#end = end;
    this.#lease = new Lease(this, parts.space.pin(placement.body));
  }

  override _read(): void {
    try {
      this.#parts.lifecycle.checkOpen();
      const chunk = this.#position < this.#end ? this.#nextChunk() : null;
      this.#position += chunk?.length ?? 0;
      if (this.#position >= this.#end) this.#lease.end();
      // A consumer that never pushes back would otherwise keep the event loop from turning.
      if (this.#lease.isEnded) this.push(chunk);
      else void nextTurn().then(() => this.push(chunk));
    } catch (error) {
      this.destroy(asWearwellError(error, 'read the value'));
    }
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#lease.end();
    done(error);
  }

  /** Ends at a multiple of the chunk size, so that no page is read or decoded for two chunks. */
  #nextChunk(): Buffer {
    const mostBytes = chunkBytes(this.#parts.ftl.part);
    const position = this.#position;
    const chunk = resultBuffer(Math.min(this.#end - position, mostBytes - (position % mostBytes)));
    this.#value.read(chunk, position);
    return chunk;
  }
}
