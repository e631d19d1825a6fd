import type { OwnerState } from './write-buffer-entry.js';
import type { SeriesUpdate } from './checkpoint/series.js';
import type { SpaceBudget } from './footprint.js';
import type { LogicalPage } from './page-tag.js';
import type { Destination } from './streams.js';
import type { OpenPage } from './write-buffer-entry.js';

/**
 * The layer above, where it packs records into pages. Collection asks it to move the live records
 * and so never copies dead ones: there is one collection, not two stacked.
 */
export interface PageOwner extends OwnerState {
  /**
   * Appends the live records of these packed pages anew, in at most `mostPages`, and discards the
   * pages. `destination` binds it only if it asks for worn blocks. It may decline any; the FTL then copies them as they are.
   */
  repack(pages: readonly LogicalPage[], destination: Destination, mostPages: number): void;
  /** The stream for one of its pages that the FTL copies. */
  streamForCopy(page: LogicalPage): number;
  /** The packed pages that it is filling, at most four. The write buffer keeps them across a crash. */
  readonly openPages: readonly OpenPage[];
  /** Appends those pages as they are. The FTL calls it on closing, and only if they fit. */
  drain(): void;
  /** Discards the pages that nothing needs any more. The FTL calls it between batches. */
  discardDead(): void;
  /** How long the image may be. */
  readonly budget: SpaceBudget;
  /** Whether its state has changed so much that a later checkpoint would take too long. */
  readonly wantsCheckpoint: boolean;
  /** State to save atomically with the FTL's. */
  checkpoint(): { updates: SeriesUpdate[]; counters: Record<string, number> };
}
