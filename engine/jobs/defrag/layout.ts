import type { NandPart, PhysicalPage } from '../../../devices/nand/part.js';
import type { FlashInspection } from '../../../ftl/flash-inspection.js';
import type { PlannedMove } from '../../../ftl/movement/mover.js';
import { NO_HOME } from '../../../ftl/movement/plan.js';
import { type LogicalPage, NO_PAGE } from '../../../ftl/page-tag.js';
import type { Slicer } from './slicer.js';

export const NO_BLOCK = -1;

/** Where pages lie: on the flash, or in a dry run's forecast of it. */
export interface BlockLayout {
  readonly part: NandPart;
  physical(page: LogicalPage): PhysicalPage;
  isMovable(block: number): boolean;
  /** The valid pages of a movable block, in order. */
  pagesIn(block: number): readonly LogicalPage[];
  /** Takes note of a move that has been run. */
  follow(move: PlannedMove): void;
}

/** `NO_BLOCK` for a page that has been discarded. */
export function blockOf(layout: BlockLayout, page: LogicalPage): number {
  const physical = layout.physical(page);
  return physical > NO_PAGE ? Math.floor(physical / layout.part.pagesPerBlock) : NO_BLOCK;
}

export function liveLayout(flash: FlashInspection): BlockLayout {
  return {
    part: flash.part,
    physical: (page) => flash.physical(page),
    isMovable: (block) => flash.isMovable(block),
    pagesIn: (block) => flash.pagesIn(block),
    follow: () => {},
  };
}

/** A private copy of the layout, in which moves cost nothing. */
export class Forecast implements BlockLayout {
  readonly part: NandPart;
  /** Plus one, as in the page map. */
  readonly #physical: Int32Array;
  readonly #movable = new Map<number, readonly LogicalPage[]>();
  /** Which spares a move will borrow is not known, so they get numbers past the last block's. */
  #nextSpare: number;

  private constructor(flash: FlashInspection) {
    this.part = flash.part;
    this.#physical = new Int32Array(flash.logicalPageCount);
    this.#nextSpare = flash.part.blockCount;
  }

  /** Writers may move a page while the copy is made. It then stays where it was first seen. */
  static async of(flash: FlashInspection, slicer: Slicer): Promise<Forecast> {
    const forecast = new Forecast(flash);
    const { blockCount, pagesPerBlock } = flash.part;
    for (let block = 0; block < blockCount; block++) {
      const pages = flash.pagesIn(block).filter((page) => forecast.physical(page) === NO_PAGE);
      forecast.#place(block, pages);
      if (!flash.isMovable(block)) forecast.#movable.delete(block);
      if (slicer.isDueAfter(pagesPerBlock)) await slicer.pause();
    }
    return forecast;
  }

  physical(page: LogicalPage): PhysicalPage {
    // The store may have grown since.
    return page < this.#physical.length ? this.#physical[page] - 1 : NO_PAGE;
  }

  isMovable(block: number): boolean {
    return this.#movable.has(block);
  }

  pagesIn(block: number): readonly LogicalPage[] {
    return this.#movable.get(block) ?? [];
  }

  follow({ regrouping: { blocks, groups }, plan }: PlannedMove): void {
    for (const block of blocks) this.#movable.delete(block);
    groups.forEach((pages, group) => {
      const home = plan.homes[group];
      if (home !== NO_HOME) this.#place(blocks.at(home) ?? this.#nextSpare++, pages);
    });
  }

  #place(block: number, pages: readonly LogicalPage[]): void {
    this.#movable.set(block, pages);
    pages.forEach((page, index) => {
      this.#physical[page] = block * this.part.pagesPerBlock + index + 1;
    });
  }
}
