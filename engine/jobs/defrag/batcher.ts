import type { BlobTrace, Extent } from './blob.js';
import { type BlockLayout, blockOf, NO_BLOCK } from './layout.js';
import type { Slicer } from './slicer.js';
import type { Survey } from './survey.js';

/** Goes once through the chosen blobs, and picks blocks that are worth regrouping together. */
export class Batcher {
  /** How many of the chosen blobs it has finished with. */
  doneBlobs = 0;
  readonly #blobs: readonly BlobTrace[];
  readonly #survey: Survey;
  readonly #layout: BlockLayout;
  readonly #mostBlocks: number;
  /** Where the next extent starts in the current blob, in pages. */
  #rank = 0;

  constructor(survey: Survey, layout: BlockLayout, mostBlocks: number) {
    this.#blobs = survey.covered.filter((blob) => blob.isChosen);
    this.#survey = survey;
    this.#layout = layout;
    this.#mostBlocks = mostBlocks;
  }

  get blobCount(): number {
    return this.#blobs.length;
  }

  get isDone(): boolean {
    return this.doneBlobs === this.#blobs.length;
  }

  /**
   * The blocks of the next batch. It takes those of the next extent that is split over blocks, then
   * those of the other extents in these blocks, and so on. A block is rewritten whole, so it pays
   * to gather all its extents in the same move.
   */
  async next(slicer: Slicer): Promise<number[]> {
    const batch = new Set<number>();
    const neighbours = new Map<number, Extent>();
    // A map's iterator also visits what is added to it later, unless it has been run dry.
    const queue = neighbours.values();
    let taken = 0;
    while (batch.size < this.#mostBlocks) {
      const neighbour = taken < neighbours.size ? queue.next().value : undefined;
      if (neighbour) taken++;
      const extent = neighbour ?? this.#nextExtent();
      if (!extent) break;
      const fresh = this.#blocksSplitting(extent).filter((block) => !batch.has(block));
      const fits = batch.size === 0 || batch.size + fresh.length <= this.#mostBlocks;
      if (!fits && !neighbour) break;
      if (!neighbour) this.#advancePast(extent);
      const added = fits ? fresh.slice(0, this.#mostBlocks) : [];
      for (const block of added) this.#noteExtentsIn(block, neighbours);
      for (const block of added) batch.add(block);
      const lookups = (1 + added.length) * this.#layout.part.pagesPerBlock;
      if (slicer.isDueAfter(lookups)) await slicer.pause();
    }
    return [...batch];
  }

  #nextExtent(): Extent | undefined {
    return this.#blobs.at(this.doneBlobs)?.extentAt(this.#rank);
  }

  #advancePast({ blob, end }: Extent): void {
    this.#rank = end % blob.pages.length;
    if (this.#rank === 0) this.doneBlobs++;
  }

  /**
   * The movable blocks that hold the extent, if there are several. For a blob whose reads lose time
   * one is enough, since it may be on the wrong die.
   */
  #blocksSplitting({ blob, start, end }: Extent): number[] {
    const blocks = new Set<number>();
    for (let rank = start; rank < end; rank++) blocks.add(blockOf(this.#layout, blob.pages[rank]));
    blocks.delete(NO_BLOCK);
    const movable = [...blocks].filter((block) => this.#layout.isMovable(block));
    return movable.length > 1 || blob.lostMicros > 0 ? movable : [];
  }

  /** Adds the chosen blobs' extents that have a page in `block`, each keyed by its first page. */
  #noteExtentsIn(block: number, extents: Map<number, Extent>): void {
    for (const page of this.#layout.pagesIn(block)) {
      const blob = this.#survey.blobOf(page);
      if (!blob?.isChosen) continue;
      const extent = blob.extentAt(this.#survey.rankOf(page));
      extents.set(blob.pages[extent.start], extent);
    }
  }
}
