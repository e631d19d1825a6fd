import type { SeriesUpdate } from './checkpoint/series.js';
import type { LogicalPage } from './page-tag.js';
import type { Destination } from './streams.js';

/**
 * The layer above, where it packs records into pages. Collection asks it to move the live records
 * and so never copies dead ones: there is one collection, not two stacked.
 */
export interface PageOwner {
  /**
   * Appends the live records of these packed pages to `destination`, in at most `mostPages`, and
   * discards the pages. It may decline any; the FTL then copies them as they are.
   */
  repack(pages: readonly LogicalPage[], destination: Destination, mostPages: number): void;
  /** False while it has a page in memory that it has not appended. */
  readonly isDrained: boolean;
  /** Appends that page, for which room has been made. The FTL calls it before it collects or syncs. */
  drain(): void;
  /** State to save atomically with the FTL's. The owner has been drained. */
  checkpoint(): { updates: SeriesUpdate[]; counters: Record<string, number> };
}
