import { enlarged } from '../devices/enlarged.js';
import type { Nand } from '../devices/nand/nand.js';
import { BlockHeap } from './block-heap.js';
import type { ByteReader, ByteWriter } from './checkpoint/packed-bytes.js';
import { Series, type SeriesTable } from './checkpoint/series.js';
import type { CollectionPolicy } from './policies/policy.js';

/** A block goes round erased → open → closed → draining → stale → erased. */
export const BlockState = {
  /** Free, and ready to program. */
  erased: 0,
  /** Free, but must be erased first. */
  stale: 1,
  /** A stream is filling it. */
  open: 2,
  /** Holds data and can be chosen as a victim. */
  closed: 3,
  /** The collector is emptying it, or a move is about to. */
  draining: 4,
  /** Lent to a movement job, which may hold its pages elsewhere and in coded form. */
  moving: 5,
  /** Never used again. */
  bad: 6,
} as const;
export type BlockState = (typeof BlockState)[keyof typeof BlockState];

const STATES = Object.values(BlockState);
const MAX_BAND_COUNT = 64;

/**
 * What the FTL knows of each block. Closed blocks are also filed in bands of like live fraction,
 * each band ordered by age, so that choosing a victim looks at one block a band, not at them all.
 */
export class BlockTable implements SeriesTable {
  readonly series = new Series('blocks', this);
  idCount: number;
  /** The sequence number of each block's latest page. */
  writtenAt: Float64Array;
  /** Each block's erase count as loaded from the checkpoint. */
  checkpointedEraseCounts: Uint32Array;
  /** Blocks that failed a program. They keep their data until collected, and then turn bad. */
  readonly failing = new Set<number>();
  readonly bad = new Set<number>();
  readonly #nand: Nand;
  #states: Uint8Array;
  #liveBytes: Uint32Array;
  readonly #blockBytes: number;
  /** The last band holds the blocks that have less than a page to give back. */
  readonly #bands: BlockHeap[];
  readonly #bandBytes: number;
  readonly #closedByWear: BlockHeap;

  constructor(nand: Nand) {
    const { blockCount, pagesPerBlock, pageSizeBytes } = nand.part;
    this.#nand = nand;
    this.idCount = blockCount;
    this.writtenAt = new Float64Array(blockCount);
    this.checkpointedEraseCounts = new Uint32Array(blockCount);
    this.#states = new Uint8Array(blockCount);
    this.#liveBytes = new Uint32Array(blockCount);
    this.#blockBytes = pagesPerBlock * pageSizeBytes;

    const bandCount = Math.min(MAX_BAND_COUNT, pagesPerBlock);
    const places = new Int32Array(blockCount);
    this.#bands = Array.from(
      { length: bandCount + 1 },
      () => new BlockHeap(this.writtenAt, places),
    );
    this.#bandBytes = (this.#blockBytes - pageSizeBytes) / (bandCount - 1);
    this.#closedByWear = new BlockHeap(nand.eraseCounts);
  }

  /** Follows the NAND's growth. The new blocks are vacant, so no checkpoint need name them. */
  grow(): void {
    const { blockCount } = this.#nand.part;
    this.writtenAt = enlarged(this.writtenAt, new Float64Array(blockCount));
    this.checkpointedEraseCounts = enlarged(
      this.checkpointedEraseCounts,
      new Uint32Array(blockCount),
    );
    this.#states = enlarged(this.#states, new Uint8Array(blockCount));
    this.#liveBytes = enlarged(this.#liveBytes, new Uint32Array(blockCount));
    const places = new Int32Array(blockCount);
    for (const band of this.#bands) band.grow(this.writtenAt, places);
    this.#closedByWear.grow(this.#nand.eraseCounts);
    this.idCount = blockCount;
  }

  get leastWornClosed(): number | undefined {
    return this.#closedByWear.least;
  }

  /** A new list, in no particular order. */
  closed(): number[] {
    return [...this.#closedByWear.blocks];
  }

  state(block: number): BlockState {
    return STATES[this.#states[block]];
  }

  /** A free block that is not on loan to a move is in the pool. */
  isFree(block: number): boolean {
    return this.#states[block] === BlockState.erased || this.#states[block] === BlockState.stale;
  }

  setState(block: number, state: BlockState): void {
    this.#enter(block, state);
    this.series.markChanged(block);
  }

  markFailing(block: number): void {
    this.failing.add(block);
    this.series.markChanged(block);
  }

  liveBytes(block: number): number {
    return this.#liveBytes[block];
  }

  addLiveBytes(block: number, bytes: number): void {
    const before = this.#bandOf(block);
    this.#liveBytes[block] += bytes;
    if (this.#states[block] !== BlockState.closed) return;
    const after = this.#bandOf(block);
    if (after === before) return;
    before.remove(block);
    after.add(block);
  }

  /** The closed block that the policy rates highest, of those that would free a page. */
  bestVictim(policy: CollectionPolicy, sequence: number): number | undefined {
    let best: number | undefined;
    let bestScore = -Infinity;
    for (let band = 0; band < this.#bands.length - 1; band++) {
      const oldest = this.#bands[band].least;
      if (oldest === undefined) continue;
      const age = sequence - this.writtenAt[oldest];
      const score = policy.score(this.#liveBytes[oldest] / this.#blockBytes, age);
      if (score > bestScore) {
        best = oldest;
        bestScore = score;
      }
    }
    return best;
  }

  isVacant(block: number): boolean {
    return this.#states[block] === BlockState.erased && this.#nand.eraseCounts[block] === 0;
  }

  writeEntry(block: number, row: ByteWriter): void {
    row.varint(this.#states[block] + (this.failing.has(block) ? STATES.length : 0));
    row.varint(this.#nand.eraseCounts[block]);
    row.varint(this.writtenAt[block]);
  }

  readEntry(block: number, row: ByteReader): void {
    const marked = row.below(block < this.idCount ? 2 * STATES.length : 0);
    const state = STATES[marked % STATES.length];
    if (marked >= STATES.length) this.failing.add(block);
    this.#enter(block, BlockState.erased);
    this.checkpointedEraseCounts[block] = row.varint();
    this.writtenAt[block] = row.varint();
    // A collection in progress is not resumed; its victim can simply be chosen again.
    this.#enter(block, state === BlockState.draining ? BlockState.closed : state);
  }

  #enter(block: number, state: BlockState): void {
    if (this.#states[block] === BlockState.closed) {
      this.#bandOf(block).remove(block);
      this.#closedByWear.remove(block);
    }
    this.#states[block] = state;
    if (state === BlockState.bad) {
      this.failing.delete(block);
      this.bad.add(block);
    }
    if (state === BlockState.closed) {
      this.#bandOf(block).add(block);
      this.#closedByWear.add(block);
    }
  }

  #bandOf(block: number): BlockHeap {
    const band = Math.ceil(this.#liveBytes[block] / this.#bandBytes - 1e-9);
    return this.#bands[Math.max(0, Math.min(band, this.#bands.length - 1))];
  }
}
