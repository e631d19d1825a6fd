import type { NandPart } from '../../../devices/nand/part.js';
import type { FlashInspection } from '../../../ftl/flash-inspection.js';
import { type LogicalPage, NO_PAGE } from '../../../ftl/page-tag.js';
import { type BlockLayout, blockOf, NO_BLOCK } from './layout.js';

/** The ranks, from `start` up to `end`, of pages that belong in one block. */
export interface Extent {
  readonly blob: BlobTrace;
  readonly start: number;
  readonly end: number;
}

/**
 * Where the body of one blob lay when it was traced. A page's rank is its place in the body, and a
 * run is a stretch of ranks in one block.
 */
export class BlobTrace {
  /** By rank. */
  readonly pages: Int32Array;
  readonly pagesByDie: number[];
  /** The fewest blocks that could hold it. */
  readonly neededBlocks: number;
  tracedPages = 0;
  runCount = 0;
  blocksTouched = 0;
  /** Whether the job means to gather it. Other blobs' pieces are only kept from breaking. */
  isChosen = false;
  /** The time that reads of it have lost to its layout. Only the background job fills it in. */
  lostMicros = 0;
  readonly #part: NandPart;
  readonly #blocks = new Set<number>();
  #nextPage: LogicalPage;
  #runBlock = NO_BLOCK;
  #runStart = 0;
  /** Extents start at this rank modulo a block, so that most blocks already filled can stay. */
  #phase = 0;
  #phaseLead = 0;

  constructor(part: NandPart, body: LogicalPage, pageCount: number) {
    this.#part = part;
    this.#nextPage = body;
    this.pages = new Int32Array(pageCount);
    this.pagesByDie = new Array<number>(part.dieCount).fill(0);
    this.neededBlocks = Math.ceil(pageCount / part.pagesPerBlock);
  }

  get isComplete(): boolean {
    return this.tracedPages === this.pages.length;
  }

  /** A blob written in one go starts anywhere in a block, so one run too many is no fault. */
  get isFragmented(): boolean {
    return this.runCount > this.neededBlocks + 1;
  }

  get extentCount(): number {
    return 1 + Math.ceil((this.pages.length - this.extentAt(0).end) / this.#part.pagesPerBlock);
  }

  /** Dies read in parallel, so the busiest sets the time. */
  get readMicros(): number {
    return Math.max(...this.pagesByDie) * this.#part.readMicros;
  }

  /** Follows the chain for up to `count` more pages. False if it is broken: the blob has gone. */
  advance(flash: Pick<FlashInspection, 'link'>, layout: BlockLayout, count: number): boolean {
    const end = Math.min(this.pages.length, this.tracedPages + count);
    while (this.tracedPages < end) {
      const block = this.#nextPage === NO_PAGE ? NO_BLOCK : blockOf(layout, this.#nextPage);
      if (block === NO_BLOCK) return false;
      this.#add(this.#nextPage, block);
      this.#nextPage = flash.link(this.#nextPage);
    }
    this.blocksTouched = Math.max(this.blocksTouched, this.#blocks.size);
    if (this.isComplete) this.#blocks.clear();
    return true;
  }

  extentAt(rank: number): Extent {
    const { pagesPerBlock } = this.#part;
    const start = rank - ((rank + pagesPerBlock - this.#phase) % pagesPerBlock);
    const end = Math.min(this.pages.length, start + pagesPerBlock);
    return { blob: this, start: Math.max(0, start), end };
  }

  #add(page: LogicalPage, block: number): void {
    const { pagesPerBlock, dieCount } = this.#part;
    if (block !== this.#runBlock) {
      this.#runBlock = block;
      this.#runStart = this.tracedPages;
      this.#blocks.add(block);
      this.runCount++;
    }
    this.pages[this.tracedPages++] = page;
    this.pagesByDie[block % dieCount]++;
    if (this.tracedPages - this.#runStart === pagesPerBlock) {
      this.#voteFor(this.#runStart % pagesPerBlock);
    }
  }

  /** A majority vote in one pass. */
  #voteFor(phase: number): void {
    if (this.#phaseLead === 0) this.#phase = phase;
    this.#phaseLead += phase === this.#phase ? 1 : -1;
  }
}
