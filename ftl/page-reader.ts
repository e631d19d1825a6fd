import { WearwellError } from '../devices/error.js';
import { MAX_RUN_PAGES, type Page } from '../devices/nand/medium.js';
import type { Nand } from '../devices/nand/nand.js';
import type { PhysicalPage } from '../devices/nand/part.js';
import { lazyPrefetching } from '../devices/scheduling/write-once.js';
import type { PageMap } from './page-map.js';
import { type LogicalPage, NO_PAGE, isIntact } from './page-tag.js';

type PageVisitor = (page: Page, index: number) => void;

/** How far the schedule may stray from the order given. */
const RUN_BUFFERS_PER_DIE = 4;

/** Finds logical pages on the device. What it hands out is valid until the device's next read. */
export class PageReader {
  /** Set during a move, to answer for the addresses in its blocks. */
  detour: ((physical: PhysicalPage) => Page | undefined) | undefined;
  /** Told of the pages of each `readEach`, so that maintenance knows what is read. */
  onRead: ((pages: ArrayLike<LogicalPage>) => void) | undefined;
  readonly #nand: Nand;
  readonly #map: PageMap;

  constructor(nand: Nand, map: PageMap) {
    this.#nand = nand;
    this.#map = map;
  }

  /** One page's data, verified. */
  read(logical: LogicalPage): Buffer {
    const physical = this.#locate(logical);
    return this.#verified(logical, this.detour?.(physical) ?? this.#nand.read(physical));
  }

  /**
   * Calls `visit` with each page's verified data and its index in `pages`, in the order in which
   * lazy prefetching fetches them from the dies. It must not read. No step waits for a buffer, since
   * the caller has room for every page; a caller that needs them all waits on the device's clock.
   */
  readEach(pages: ArrayLike<LogicalPage>, visit: (data: Buffer, index: number) => void): void {
    const verify: PageVisitor = (page, index) => visit(this.#verified(pages[index], page), index);
    const { starts, dies } = this.#runsOf(pages);
    this.onRead?.(pages);
    if (dies.every((die) => die === dies[0])) return this.fetchEach(pages, verify);
    const bufferCount = RUN_BUFFERS_PER_DIE * this.#nand.part.dieCount;
    for (const step of lazyPrefetching(dies, bufferCount)) {
      for (const run of step) this.#fetch(pages, starts[run], starts[run + 1], verify);
    }
  }

  /** As `readEach`, unverified and in the order given, which is the schedule for a single die. */
  fetchEach(pages: ArrayLike<LogicalPage>, visit: PageVisitor): void {
    this.#fetch(pages, 0, pages.length, visit);
  }

  /** Run i is from `starts[i]` up to `starts[i + 1]`. */
  #runsOf(pages: ArrayLike<LogicalPage>): { starts: number[]; dies: number[] } {
    const starts = [0];
    const dies: number[] = [];
    for (let start = 0; start < pages.length;) {
      const first = this.#locate(pages[start]);
      start += this.#runLength(pages, start, first);
      starts.push(start);
      dies.push(this.#nand.dieOf(this.#nand.blockOf(first)));
    }
    return { starts, dies };
  }

  /** Pages that lie side by side come in one transfer. */
  #fetch(pages: ArrayLike<LogicalPage>, start: number, end: number, visit: PageVisitor): void {
    while (start < end) {
      const first = this.#locate(pages[start]);
      const moving = this.detour?.(first);
      if (moving) {
        visit(moving, start++);
        continue;
      }
      const count = this.#runLength(pages, start, first);
      const run = this.#nand.readRun(first, count);
      for (let index = 0; index < count; index++) visit(run[index], start + index);
      start += count;
    }
  }

  #runLength(pages: ArrayLike<LogicalPage>, start: number, first: PhysicalPage): number {
    const { pagesPerBlock } = this.#nand.part;
    const most = Math.min(
      MAX_RUN_PAGES,
      pages.length - start,
      pagesPerBlock - (first % pagesPerBlock),
    );
    let count = 1;
    while (count < most && this.#map.physical(pages[start + count]) === first + count) count++;
    return count;
  }

  #locate(logical: LogicalPage): PhysicalPage {
    const physical = this.#map.physical(logical);
    if (physical > NO_PAGE) return physical;
    throw new WearwellError('CORRUPT', `logical page ${logical} is missing from the flash`);
  }

  #verified(logical: LogicalPage, page: Page): Buffer {
    if (isIntact(page, logical)) return page.data;
    const physical = this.#map.physical(logical);
    throw new WearwellError(
      'CORRUPT',
      `flash page ${physical} in block ${this.#nand.blockOf(physical)} fails its checksum`,
    );
  }
}
