import type { Steps } from '../devices/steps.js';
import type { FlashInspection } from './flash-inspection.js';
import type { MoveCounts, MoveOptions, PlannedMove } from './movement/mover.js';
import type { ReadLosses } from './movement/read-losses.js';
import type { Layout, Regrouping } from './movement/regrouping.js';
import type { LogicalPage } from './page-tag.js';

/**
 * The FTL as jobs see it. Every operation sees to the store's open pages itself, and leaves
 * the flash safe against a crash. Call them between batches, and for one job at a time.
 * The store may be written between two `Steps`. They may be dropped at any point: later writes then
 * finish the victim in hand.
 */
export interface FlashMaintenance extends FlashInspection {
  /** `listener` is called in mid-read when a block becomes weak, so it must not use the flash. */
  onWeakBlock(listener: () => void): void;
  /** The time that long reads lose to the way their pages lie. It counts only once watched. */
  readonly readLosses: ReadLosses;

  /**
   * Empties a block, `slicePages` at a time, and then a block that lags it too far in wear, if any.
   * False if it is no longer in use, or there is no room.
   */
  collect(block: number, slicePages: number): Steps<boolean>;
  /** Collects until this many blocks are free, or no more can be. No victim is left half emptied. */
  freeBlocks(count: number, slicePages: number): Steps;
  /**
   * Gives space back to the host. It collects the nearly empty blocks, and fuller ones until the
   * rest are within the store's budget, and then closes the gaps in the image and cuts it short.
   */
  shrink(slicePages: number): Steps;
  /** If erasing the block would have to wait for a sync, does that sync off the event loop. */
  syncBeforeErasing(block: number): Promise<void>;
  /** Erases a block ahead of its use. It does nothing to one that is not free. */
  erase(block: number): void;

  /** Batches of blocks in which cold data keeps little-worn blocks out of use. */
  exchangeBatches(threshold: number, batchBlockCount: number): number[][];
  /** As `exchangeBatches`, for the blocks that lag by more than the remaining life permits. */
  promisingBatches(batchBlockCount: number): number[][];
  /** Whether the move is expected to gain more erasures than it costs, and spares the most worn block. */
  pays(planned: PlannedMove): boolean;
  /** Puts a batch's cold pages in its most worn blocks, and its hot pages in the least worn. */
  regroupByHeat(batch: readonly number[]): Regrouping;
  isCold(page: LogicalPage): boolean;

  /** Only computes. `layout` stands in for the page map in a dry run. */
  planMove(regrouping: Regrouping, options: MoveOptions, layout?: Layout): PlannedMove;
  /** Plans to copy each group to a free block, round the dies. Undefined if spares are too few. */
  planCopies(regrouping: Regrouping, layout: Layout): PlannedMove | undefined;
  /** The spares that a move may borrow by default: free blocks for which the image has room. */
  readonly spareCount: number;
  /** Call it in the same turn as `planMove`. False, with nothing done, if too few blocks are free. */
  startMove(planned: PlannedMove): boolean;
  /** Does about `slicePages` of the move, after any sync that is due, which is off the event loop. */
  advanceMove(slicePages: number): Promise<void>;
  /** A write that needs the move's blocks finishes it, so this can turn false between slices. */
  readonly isMoving: boolean;
  /** Whether a victim is partly emptied. */
  readonly isCollecting: boolean;
  /** The device's work for moves since opening, whoever advanced them. */
  readonly moveCounts: Readonly<MoveCounts>;
}
