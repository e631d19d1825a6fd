import { Readable } from 'node:stream';
import { asWearwellError } from '../../devices/error.js';
import type { Geometry } from '../../devices/nand/part.js';
import { nextTurn } from '../../devices/timers.js';
import type { LogicalPage } from '../../ftl/page-tag.js';
import { boundsOf, type ByteRange } from './byte-range.js';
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
  readonly #bodyBytes: number;
  /** Read at the outset, since collection moves records; a body's pages keep their numbers. */
  readonly #remainder: Buffer;
  readonly #end: number;
  #position: number;
  /** The body page that holds `#position`. */
  #page: LogicalPage;

  constructor(parts: ReadParts, keyBytes: number, placement: Placement, range?: ByteRange) {
    const { start, end } = boundsOf(range, placement.sizeBytes);
    super();
    const { format, reader, space, ftl } = parts;
    this.#parts = parts;
    this.#remainder = resultBuffer(format.remainderBytes(placement.sizeBytes));
    reader.readRemainder(keyBytes, placement, this.#remainder, 0);
    this.#bodyBytes = placement.sizeBytes - this.#remainder.length;
    this.#position = start;
    this.#end = end;
    this.#page = placement.body;
    const skippedPages = start < this.#bodyBytes ? format.bodyPages(start) : 0;
    for (let page = 0; page < skippedPages; page++) this.#page = ftl.link(this.#page);
    this.#lease = new Lease(this, space.pin(placement.body));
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

  #nextChunk(): Buffer {
    const { format, reader, ftl } = this.#parts;
    const { pageSizeBytes } = format;
    if (this.#position >= this.#bodyBytes) {
      return this.#remainder.subarray(
        this.#position - this.#bodyBytes,
        this.#end - this.#bodyBytes,
      );
    }
    const skipped = this.#position % pageSizeBytes;
    const wanted = Math.min(this.#end, this.#bodyBytes) - this.#position + skipped;
    const pageCount = Math.ceil(Math.min(wanted, chunkBytes(ftl.part)) / pageSizeBytes);
    const pages = resultBuffer(pageCount * pageSizeBytes);
    this.#page = reader.readBody(this.#page, pageCount, pages, false);
    return pages.subarray(skipped, wanted);
  }
}
