import type { SeriesUpdate } from './checkpoint/series.js';
import type { LogicalPage } from './page-tag.js';

/**
 * The layer above, where it packs records into pages. Collection asks it to move the live records
 * and so never copies dead ones: there is one collection, not two stacked.
 */
export interface PageOwner {
  /**
   * Appends the live records of these packed pages elsewhere and discards the pages, writing no more
   * pages than it was given. It may decline any; the FTL then copies them as they are.
   */
  repack(pages: readonly LogicalPage[]): void;
  /** Appends whatever it has buffered. Room for that has been made. */
  drain(): void;
  /** State to save atomically with the FTL's. All that it refers to must have been appended. */
  checkpoint(): { updates: SeriesUpdate[]; counters: Record<string, number> };
}
