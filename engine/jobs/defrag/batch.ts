import type { LogicalPage } from '../../../ftl/page-tag.js';
import type { BlobTrace } from './blob.js';
import type { BlockLayout } from './layout.js';
import { pack, type Piece } from './packing.js';
import type { Survey } from './survey.js';

/** How many pages each blob has in a block or a group. */
export type Shares = ReadonlyMap<BlobTrace, number>;

/**
 * The blocks of one move, with their pages regrouped so that each blob lies in fewer blocks, and
 * what that would gain. Making a batch changes nothing on the flash.
 */
export class Batch {
  readonly blocks: readonly number[];
  /** The pages that are to share a block. There are as many groups as blocks; some may be empty. */
  readonly groups: readonly (readonly LogicalPage[])[];
  readonly blockShares: readonly Shares[];
  readonly groupShares: readonly Shares[];
  /** How many fewer runs the blobs would have. */
  readonly savedRuns: number;
  /** The time that reads have lost on the batch's blobs, by the share of each that is in it. */
  readonly lostMicros: number;
  readonly #survey: Survey;

  constructor(blocks: readonly number[], survey: Survey, layout: BlockLayout) {
    this.#survey = survey;
    this.blocks = blocks.filter((block) => layout.isMovable(block));
    const contents = this.blocks.map((block) => layout.pagesIn(block));
    const loose = contents.flatMap((pages) => pages.filter((page) => !survey.blobOf(page)));
    this.groups = pack(this.#pieces(contents), loose, contents.length, layout.part.pagesPerBlock);
    this.blockShares = contents.map((pages) => this.#shares(pages));
    this.groupShares = this.groups.map((pages) => this.#shares(pages));
    this.lostMicros = this.blockShares
      .flatMap((shares) => [...shares])
      .reduce((sum, [blob, pages]) => sum + (blob.lostMicros * pages) / blob.pages.length, 0);
    this.savedRuns = this.#countJoins(this.groups) - this.#countJoins(contents);
  }

  /**
   * The pages to keep together: for a blob chosen for defragmenting, each extent; for any other,
   * what it now has in each block.
   */
  #pieces(contents: readonly (readonly LogicalPage[])[]): Piece[] {
    const survey = this.#survey;
    const byBlob = new Map<BlobTrace, Map<number, LogicalPage[]>>();
    contents.forEach((pages, place) => {
      for (const page of pages) {
        const blob = survey.blobOf(page);
        if (!blob) continue;
        const key = blob.isChosen ? blob.extentAt(survey.rankOf(page)).start : place;
        const pieces = byBlob.get(blob) ?? new Map<number, LogicalPage[]>();
        const piece = pieces.get(key) ?? [];
        if (piece.push(page) === 1) byBlob.set(blob, pieces.set(key, piece));
      }
    });
    return [...byBlob].flatMap(([blob, pieces]) =>
      [...pieces.values()].map((pages) => ({
        pages: pages.sort((one, other) => survey.rankOf(one) - survey.rankOf(other)),
        mayStraddle: (blob.isChosen ? blob.extentCount : blob.runCount) === blob.neededBlocks,
      })),
    );
  }

  #shares(pages: readonly LogicalPage[]): Shares {
    const shares = new Map<BlobTrace, number>();
    for (const page of pages) {
      const blob = this.#survey.blobOf(page);
      if (blob) shares.set(blob, (shares.get(blob) ?? 0) + 1);
    }
    return shares;
  }

  /** Counts the pages that share a block with the next page of their blob. */
  #countJoins(blocks: readonly (readonly LogicalPage[])[]): number {
    let joins = 0;
    for (const pages of blocks) {
      const members = new Set(pages);
      for (const page of pages) {
        const successor = this.#survey.blobOf(page)?.pages.at(this.#survey.rankOf(page) + 1);
        if (successor !== undefined && members.has(successor)) joins++;
      }
    }
    return joins;
  }
}
