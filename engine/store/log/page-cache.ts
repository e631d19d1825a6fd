import { enlarged } from '../../../devices/enlarged.js';
import { copyBytes, SHORT_COPY_BYTES } from '../../../ftl/checkpoint/packed-bytes.js';
import { type LogicalPage, NO_PAGE } from '../../../ftl/page-tag.js';

export const NOT_CACHED = -1;
/** A store that reads no more pages than this never takes its whole slab. */
const FIRST_FRAME_COUNT = 4;
const FIRST_PAGE_COUNT = 1024;
const CACHE_LINE_BYTES = 64;
const WARM_GROUP_LINES = 256;

/**
 * Verified pages in one fixed slab, replaced by the clock algorithm. A logical page never changes
 * while it is in use, so a frame stays good through collection, until its page is discarded.
 */
export class PageCache {
  /** The host provides it only as frames are filled, but V8 counts it all, and collects garbage. */
  #slab: Buffer;
  /** All of the slab. Asking the slab for it costs more than copying a small value. */
  #memory: ArrayBufferLike;
  readonly limitPages: number;
  readonly #pageSizeBytes: number;
  #pageCount: number;
  /** Each page's frame, plus one. It is short until a later page is added. */
  #frames: Int32Array;
  #pages: Int32Array;
  #wasUsed: Uint8Array;
  #hand = 0;
  /** Places in the slab, for `warm`. */
  readonly #expected = new Uint32Array(WARM_GROUP_LINES);
  #expectedCount = 0;

  /** There is always one frame, since every small read goes through it. */
  constructor(limitBytes: number, pageSizeBytes: number, pageCount: number) {
    this.limitPages = Math.max(1, Math.floor(limitBytes / pageSizeBytes));
    const frameCount = Math.min(pageCount, this.limitPages, FIRST_FRAME_COUNT);
    this.#pageSizeBytes = pageSizeBytes;
    this.#slab = Buffer.allocUnsafeSlow(frameCount * pageSizeBytes);
    this.#memory = this.#slab.buffer;
    this.#pageCount = pageCount;
    this.#frames = new Int32Array(Math.min(pageCount, FIRST_PAGE_COUNT));
    this.#pages = new Int32Array(frameCount).fill(NO_PAGE);
    this.#wasUsed = new Uint8Array(frameCount);
  }

  /** Makes room for more logical pages. */
  grow(pageCount: number): void {
    this.#pageCount = pageCount;
  }

  #takeAllFrames(): void {
    const frameCount = Math.min(this.#pageCount, this.limitPages);
    if (frameCount === this.#pages.length) return;
    this.#hand = this.#pages.length;
    this.#slab = enlarged(this.#slab, Buffer.allocUnsafeSlow(frameCount * this.#pageSizeBytes));
    this.#memory = this.#slab.buffer;
    this.#pages = enlarged(this.#pages, new Int32Array(frameCount).fill(NO_PAGE));
    this.#wasUsed = enlarged(this.#wasUsed, new Uint8Array(frameCount));
  }

  /** Where the page lies in the slab until the next `add`; or `NOT_CACHED`. */
  find(page: LogicalPage): number {
    const frame = (this.#frames[page] ?? 0) - 1;
    if (frame < 0) return NOT_CACHED;
    this.#wasUsed[frame] = 1;
    return frame * this.#pageSizeBytes;
  }

  /** Copies bytes out of the slab, from a place in a page that `find` or `add` gave. */
  copy(from: number, bytes: number, target: Uint8Array, to: number): void {
    if (bytes <= SHORT_COPY_BYTES) copyBytes(this.#slab, from, bytes, target, to);
    else target.set(new Uint8Array(this.#memory, from, bytes), to);
  }

  /** Notes a part of a page that is about to be read, for `warm`. An absent page is ignored. */
  expect(page: LogicalPage, offset: number, bytes: number): void {
    const frame = (this.#frames[page] ?? 0) - 1;
    if (frame < 0) return;
    const pageAt = frame * this.#pageSizeBytes;
    const end = pageAt + Math.min(offset + bytes + CACHE_LINE_BYTES, this.#pageSizeBytes);
    for (let at = pageAt + offset; at < end; at += CACHE_LINE_BYTES) {
      this.#expected[this.#expectedCount++] = at;
      if (this.#expectedCount === WARM_GROUP_LINES) this.warm();
    }
  }

  /** Draws the expected bytes into the processor's cache, waiting for them all at once. */
  warm(): void {
    const slab = this.#slab;
    const expected = this.#expected;
    // The bytes are stored only so that the compiler cannot drop the reads.
    for (let at = 0; at < this.#expectedCount; at++) expected[at] = slab[expected[at]];
    this.#expectedCount = 0;
  }

  /** Copies the page in, and returns where it lies. */
  add(page: LogicalPage, data: Uint8Array): number {
    if (page >= this.#frames.length)
      this.#frames = enlarged(this.#frames, new Int32Array(this.#pageCount));
    if (this.#pages[this.#hand] !== NO_PAGE) this.#takeAllFrames();
    let frame = this.#hand;
    for (; this.#wasUsed[frame]; frame = (frame + 1) % this.#pages.length) this.#wasUsed[frame] = 0;
    this.#hand = (frame + 1) % this.#pages.length;
    if (this.#pages[frame] !== NO_PAGE) this.#frames[this.#pages[frame]] = 0;
    this.#pages[frame] = page;
    this.#frames[page] = frame + 1;
    this.#slab.set(data, frame * this.#pageSizeBytes);
    return frame * this.#pageSizeBytes;
  }

  evict(page: LogicalPage): void {
    const frame = (this.#frames[page] ?? 0) - 1;
    if (frame < 0) return;
    this.#frames[page] = 0;
    this.#pages[frame] = NO_PAGE;
    this.#wasUsed[frame] = 0;
  }
}
