import { ParallelClock } from '../clock.js';
import { invalidArgument } from '../error.js';
import { MAX_RUN_PAGES, type Medium, type Page } from './medium.js';
import { MemoryMedium } from './memory-medium.js';
import type { NandPart, PhysicalPage } from './part.js';

/** Operations since the device was opened. */
export interface NandCounts {
  reads: number;
  programs: number;
  erasures: number;
}

const NOT_YET_KNOWN = -1;

/**
 * An emulated NAND part. A page is programmed once between erasures, in ascending order within
 * its block, and an erased page reads as 0xFF. Breaking a rule throws. The device alone counts
 * operations and time.
 */
export class Nand {
  readonly counts: NandCounts = { reads: 0, programs: 0, erasures: 0 };
  readonly clock: ParallelClock;
  readonly pageCount: number;
  readonly #medium: Medium;
  /** For each block, the lowest page index that may still be programmed. */
  readonly #nextPageIndex: Int16Array;

  constructor(
    readonly part: NandPart,
    medium: Medium = new MemoryMedium(part),
  ) {
    this.#medium = medium;
    this.clock = new ParallelClock(part.dieCount);
    this.pageCount = part.blockCount * part.pagesPerBlock;
    this.#nextPageIndex = new Int16Array(part.blockCount).fill(NOT_YET_KNOWN);
  }

  /** Each block's erasures over the life of the medium. */
  get eraseCounts(): Readonly<Uint32Array> {
    return this.#medium.eraseCounts;
  }

  get hostBytesWritten(): number {
    return this.#medium.hostBytesWritten;
  }

  blockOf(page: PhysicalPage): number {
    return Math.floor(page / this.part.pagesPerBlock);
  }

  dieOf(block: number): number {
    return block % this.part.dieCount;
  }

  /** The device owns the result, which is valid until the next read. */
  read(page: PhysicalPage): Page {
    return this.readRun(page, 1)[0];
  }

  /** As `read`, for up to `MAX_RUN_PAGES` pages of one block: the first `count` of the result. */
  readRun(first: PhysicalPage, count: number): readonly Page[] {
    checkAddress('page', first, this.pageCount);
    const block = this.blockOf(first);
    if (!(count >= 1 && count <= MAX_RUN_PAGES) || this.blockOf(first + count - 1) !== block) {
      throw invalidArgument(
        `a run is 1 to ${MAX_RUN_PAGES} pages of one block, not ${count} at ${first}`,
      );
    }
    this.counts.reads += count;
    this.clock.occupy(this.dieOf(block), count * this.part.readMicros);
    return this.#medium.read(first, count);
  }

  /** Takes exactly a page of data and a spare area, and copies both. */
  program(page: PhysicalPage, data: Uint8Array, spare: Uint8Array): void {
    const { pageSizeBytes, spareSizeBytes, pagesPerBlock } = this.part;
    checkAddress('page', page, this.pageCount);
    if (data.length !== pageSizeBytes || spare.length !== spareSizeBytes) {
      throw invalidArgument(
        `a page takes ${pageSizeBytes} + ${spareSizeBytes} bytes, not ${data.length} + ${spare.length}`,
      );
    }
    const block = this.blockOf(page);
    const pageIndex = page % pagesPerBlock;
    const programmed = this.programmedPages(block);
    if (pageIndex < programmed) {
      throw invalidArgument(
        `page ${pageIndex} of block ${block} cannot be programmed after page ${programmed - 1}; erase the block first`,
      );
    }
    this.#medium.program(page, data, spare);
    this.#nextPageIndex[block] = pageIndex + 1;
    this.counts.programs++;
    this.clock.occupy(this.dieOf(block), this.part.programMicros);
  }

  erase(block: number): void {
    checkAddress('block', block, this.part.blockCount);
    this.#medium.erase(block);
    this.#nextPageIndex[block] = 0;
    this.counts.erasures++;
    this.clock.occupy(this.dieOf(block), this.part.eraseMicros);
  }

  /** One more than the index of the block's last programmed page. */
  programmedPages(block: number): number {
    if (this.#nextPageIndex[block] === NOT_YET_KNOWN) {
      this.#nextPageIndex[block] = this.#medium.programmedPages(block);
    }
    return this.#nextPageIndex[block];
  }

  /** Makes every earlier operation durable. Until then a crash may keep any part of them. */
  sync(): void {
    this.clock.wait();
    this.#medium.sync();
  }

  /** As `sync`, off the event loop. The device stays usable meanwhile. */
  syncAsync(): Promise<void> {
    this.clock.wait();
    return this.#medium.syncAsync();
  }

  close(): void {
    this.#medium.close();
  }
}

function checkAddress(unit: 'page' | 'block', address: number, count: number): void {
  if (address >>> 0 !== address || address >= count) {
    throw invalidArgument(`there is no ${unit} ${address}; the part has ${count}`);
  }
}
