import { BlockFailure } from '../devices/nand/faults.js';
import type { Nand } from '../devices/nand/nand.js';
import { BlockHeap } from './block-heap.js';
import { BlockState, type BlockTable } from './block-table.js';
import type { Footprint } from './footprint.js';
import type { Sequencer } from './sequencer.js';

/** A die is passed over only if its best block has this many more erasures than another's. */
export const WEAR_TRADED_FOR_PARALLELISM = 4;
/** In a larger pool the most worn block is sought among this many, so the search stays short. */
const MAX_BLOCKS_SEARCHED = 256;

/** Erasing several blocks together writes their counts to one page of the host, once. */
const BLOCKS_RELEASED_AT_ONCE = 16;

export type WearChoice = 'least-worn' | 'most-worn';

/**
 * The blocks that hold nothing live. A block is erased only once all that was written before it
 * was emptied is durable, since that is what replaced its contents. It is erased when it is needed
 * again, or when another block needs its slot in the image.
 */
export class FreePool {
  count = 0;
  /** Called before a block is handed out with no erasure, which would have left a trace of it. */
  beforeTakingErased: ((block: number) => void) | undefined;
  afterErasing: ((block: number) => void) | undefined;
  readonly #nand: Nand;
  readonly #footprint: Footprint;
  readonly #blocks: BlockTable;
  readonly #sequencer: Sequencer;
  readonly #byDie: BlockHeap[];
  /** Oldest first. */
  readonly #awaitingSync: { block: number; emptiedAt: number }[] = [];
  /** The pool's blocks that still hold a slot, in the order in which they were emptied. */
  readonly #holdingSlots = new Set<number>();
  #nextDie = 0;

  constructor(nand: Nand, blocks: BlockTable, sequencer: Sequencer, footprint: Footprint) {
    this.#footprint = footprint;
    this.#nand = nand;
    this.#blocks = blocks;
    this.#sequencer = sequencer;
    const places = new Int32Array(nand.part.blockCount);
    this.#byDie = Array.from(
      { length: nand.part.dieCount },
      () => new BlockHeap(nand.eraseCounts, places),
    );
  }

  /** Slots of the image that erasing the pool's blocks would vacate. */
  get emptiedSlots(): number {
    return this.#holdingSlots.size;
  }

  /** Follows the NAND's growth, and takes in the blocks from `firstNewBlock` on. */
  grow(firstNewBlock: number): void {
    const { part, eraseCounts } = this.#nand;
    const places = new Int32Array(part.blockCount);
    for (const heap of this.#byDie) heap.grow(eraseCounts, places);
    for (let block = firstNewBlock; block < part.blockCount; block++) this.add(block);
  }

  /** Adds a block that is erased, or stale and safe to erase. */
  add(block: number): void {
    this.#byDie[this.#nand.dieOf(block)].add(block);
    this.#count(block);
  }

  /** Takes back a block that its borrower has left erased. */
  addErased(block: number): void {
    this.#blocks.setState(block, BlockState.erased);
    this.add(block);
  }

  /** Adds a block whose last live page has just been replaced. */
  addEmptied(block: number): void {
    if (this.#blocks.failing.has(block)) return this.#blocks.setState(block, BlockState.bad);
    this.#blocks.setState(block, BlockState.stale);
    this.#awaitingSync.push({ block, emptiedAt: this.#sequencer.changes });
    this.#count(block);
  }

  /** Takes a block out and erases it if need be. It syncs first if no block is safe yet. */
  take(choice: WearChoice): number | undefined {
    while (this.count > 0) {
      this.#admitDurable();
      if (this.#awaitingSync.length === this.count) this.#syncAndAdmit();
      const block = choice === 'least-worn' ? this.#leastWorn() : this.#mostWorn();
      if (this.#footprint.lacksVacantSlot && !this.#holdingSlots.has(block) && this.#vacateSlots())
        continue;
      if (this.#blocks.state(block) === BlockState.erased) this.beforeTakingErased?.(block);
      this.#remove(block);
      this.#nextDie = (this.#nand.dieOf(block) + 1) % this.#byDie.length;
      if (this.#blocks.state(block) !== BlockState.stale || this.#erases(block)) return block;
    }
    return undefined;
  }

  /** The erased ones among about this many blocks that `take` is likely to choose next. */
  upcomingErased(count: number): number[] {
    return this.#byDie
      .flatMap((heap) => heap.first(Math.ceil(count / this.#byDie.length)))
      .filter((block) => this.#blocks.state(block) === BlockState.erased);
  }

  /** Takes out and erases this many blocks, or all there are. A crash would find them free. */
  borrow(count: number): number[] {
    const borrowed: number[] = [];
    while (borrowed.length < count) {
      const block = this.take('least-worn');
      if (block === undefined) break;
      this.#blocks.setState(block, BlockState.erased);
      borrowed.push(block);
    }
    return borrowed;
  }

  awaitsSync(block: number): boolean {
    this.#admitDurable();
    return this.#awaitingSync.some((waiting) => waiting.block === block);
  }

  /** Erases one of the pool's blocks ahead of its use. It syncs first if that is not yet safe. */
  erase(block: number): void {
    if (this.awaitsSync(block)) this.#syncAndAdmit();
    this.#remove(block);
    if (this.#erases(block)) this.addErased(block);
  }

  /** Erases a few blocks for the sake of their slots. False if none holds one and is safe to erase. */
  releaseSlots(): boolean {
    this.#admitDurable();
    const waiting = new Set(this.#awaitingSync.map(({ block }) => block));
    let released = 0;
    for (const block of this.#holdingSlots) {
      if (waiting.has(block) || released === BLOCKS_RELEASED_AT_ONCE) break;
      this.erase(block);
      released++;
    }
    return released > 0;
  }

  /** As `releaseSlots`, but rather than let the file pass its limit, it syncs first. */
  #vacateSlots(): boolean {
    if (this.releaseSlots()) return true;
    if (this.#holdingSlots.size === 0 || !this.#footprint.isAtLimit) return false;
    this.#syncAndAdmit();
    return this.releaseSlots();
  }

  #syncAndAdmit(): void {
    this.#sequencer.sync();
    this.#admitDurable();
  }

  #count(block: number): void {
    this.count++;
    if (this.#nand.space?.holds(block)) this.#holdingSlots.add(block);
  }

  #remove(block: number): void {
    this.#holdingSlots.delete(block);
    this.#byDie[this.#nand.dieOf(block)].remove(block);
    this.count--;
  }

  /** False if the block fails, and is retired. */
  #erases(block: number): boolean {
    try {
      this.#sequencer.erase(block);
      this.afterErasing?.(block);
      return true;
    } catch (error) {
      if (!(error instanceof BlockFailure)) throw error;
      this.#blocks.setState(block, BlockState.bad);
      return false;
    }
  }

  #admitDurable(): void {
    const waiting = this.#awaitingSync;
    let admitted = 0;
    for (const { block, emptiedAt } of waiting) {
      if (emptiedAt > this.#sequencer.durableChanges) break;
      this.#byDie[this.#nand.dieOf(block)].add(block);
      admitted++;
    }
    if (admitted > 0) waiting.splice(0, admitted);
  }

  /** Goes round the dies, so that consecutive blocks can be programmed and read in parallel. */
  #leastWorn(): number {
    const { eraseCounts } = this.#nand;
    let best = -1;
    for (let turn = 0; turn < this.#byDie.length; turn++) {
      const block = this.#byDie[(this.#nextDie + turn) % this.#byDie.length].least;
      if (block === undefined) continue;
      if (best < 0 || eraseCounts[block] + WEAR_TRADED_FOR_PARALLELISM <= eraseCounts[best]) {
        best = block;
      }
    }
    return best;
  }

  #mostWorn(): number {
    const { eraseCounts } = this.#nand;
    let best = this.#leastWorn();
    for (const { blocks } of this.#byDie) {
      // The far end of a heap holds its largest keys.
      for (const block of blocks.slice(-MAX_BLOCKS_SEARCHED)) {
        if (eraseCounts[block] > eraseCounts[best]) best = block;
      }
    }
    return best;
  }
}
