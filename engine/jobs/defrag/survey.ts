import type { LogicalPage } from '../../../ftl/page-tag.js';
import type { Slot } from '../../store/index/entries.js';
import type { Inspection } from '../../store/inspection.js';
import { BLOB_PAGES } from '../../store/key-heat.js';
import { BlobTrace } from './blob.js';
import type { BlockLayout } from './layout.js';
import { SLICE_LOOKUPS, type Slicer } from './slicer.js';

/** Totals over the blobs that a job covers. */
export interface Fragmentation {
  /** Blobs in more pieces than one above the blocks that they need. */
  readonly fragmented: number;
  readonly blocksTouched: number;
  /** Simulated time to read each body once. */
  readonly readMicros: number;
}

/**
 * The blob and rank of every body page. Writers go on while it is taken and used, so it is only a
 * hint: it decides which pages are put together, never which are kept.
 */
export class Survey {
  /** The blobs whose keys have the prefix. */
  readonly covered: BlobTrace[] = [];
  readonly #blobs: BlobTrace[] = [];
  /** For each logical page, its blob's place in `#blobs`, plus one. */
  readonly #owners: Int32Array;
  readonly #ranks: Int32Array;

  private constructor(logicalPageCount: number) {
    this.#owners = new Int32Array(logicalPageCount);
    this.#ranks = new Int32Array(logicalPageCount);
  }

  static async of(
    inspection: Inspection,
    layout: BlockLayout,
    prefix: Buffer,
    slicer: Slicer,
  ): Promise<Survey> {
    const { entries } = inspection;
    const survey = new Survey(inspection.flash.logicalPageCount);
    for (let slot = 0; slot < entries.slotCount; slot++) {
      const blob = blobIn(inspection, slot);
      if (blob) {
        const isCovered = hasPrefix(entries, slot, prefix);
        await survey.#trace(blob, inspection, layout, slicer);
        if (isCovered && blob.isComplete) survey.covered.push(blob);
      }
      if (slicer.isDueAfter(1)) await slicer.pause();
    }
    return survey;
  }

  get totals(): Fragmentation {
    const totals = { fragmented: 0, blocksTouched: 0, readMicros: 0 };
    for (const blob of this.covered) {
      if (blob.isFragmented) totals.fragmented++;
      totals.blocksTouched += blob.blocksTouched;
      totals.readMicros += blob.readMicros;
    }
    return totals;
  }

  blobOf(page: LogicalPage): BlobTrace | undefined {
    // The store may have grown since.
    const owner = page < this.#owners.length ? this.#owners[page] : 0;
    return owner === 0 ? undefined : this.#blobs[owner - 1];
  }

  rankOf(page: LogicalPage): number {
    return this.#ranks[page];
  }

  async #trace(
    blob: BlobTrace,
    inspection: Inspection,
    layout: BlockLayout,
    slicer: Slicer,
  ): Promise<void> {
    const owner = this.#blobs.push(blob);
    while (!blob.isComplete) {
      const start = blob.tracedPages;
      if (!blob.advance(inspection.flash, layout, SLICE_LOOKUPS)) return;
      for (let rank = start; rank < blob.tracedPages; rank++) {
        this.#owners[blob.pages[rank]] = owner;
        this.#ranks[blob.pages[rank]] = rank;
      }
      if (slicer.isDueAfter(blob.tracedPages - start)) await slicer.pause();
    }
  }
}

/** A trace, not yet begun, of the slot's value, if that is a blob. */
function blobIn(inspection: Inspection, slot: Slot): BlobTrace | undefined {
  const placement = inspection.entries.placement(slot);
  if (!placement) return undefined;
  const pageCount = inspection.format.bodyPages(placement.sizeBytes);
  if (pageCount < BLOB_PAGES) return undefined;
  return new BlobTrace(inspection.flash.part, placement.body, pageCount);
}

function hasPrefix(entries: Inspection['entries'], slot: Slot, prefix: Buffer): boolean {
  return prefix.equals(entries.key(slot).subarray(0, prefix.length));
}
