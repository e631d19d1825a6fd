import { enlarged } from '../devices/enlarged.js';
import type { Nand } from '../devices/nand/nand.js';
import type { PhysicalPage } from '../devices/nand/part.js';
import type { BlockTable } from './block-table.js';
import type { ByteReader, ByteWriter } from './checkpoint/packed-bytes.js';
import { Series, type SeriesTable } from './checkpoint/series.js';
import { type LogicalPage, NO_PAGE, PageKind } from './page-tag.js';

/** The tables begin with room for this many pages, which is all that a small store needs. */
const FIRST_PAGE_COUNT = 1024;

/**
 * Logical to physical and back, with each page's kind, link, age and live bytes. It keeps each block's
 * live bytes equal to the sum over the pages mapped into it.
 *
 * Addresses are stored plus one, so that zero means none and the unused part of a table is never
 * touched or made resident. Past the end of a table, every entry counts as zero.
 */
export class PageMap implements SeriesTable {
  readonly series = new Series('pages', this);
  idCount = 0;
  readonly #nand: Nand;
  readonly #blocks: BlockTable;
  #physical = new Int32Array(0);
  #logical = new Int32Array(0);
  #links = new Int32Array(0);
  #kinds = new Uint8Array(0);
  #liveBytes = new Int32Array(0);
  /** When each page's contents were written, in blocks' worth of programs, modulo 2^32. */
  #births = new Uint32Array(0);

  constructor(
    nand: Nand,
    blocks: BlockTable,
    public logicalPageCount: number,
  ) {
    this.#nand = nand;
    this.#blocks = blocks;
  }

  /** Follows the NAND's growth. The tables follow when a page lies beyond them. */
  grow(logicalPageCount: number): void {
    this.logicalPageCount = logicalPageCount;
  }

  physical(logical: LogicalPage): PhysicalPage {
    return (this.#physical[logical] ?? 0) - 1;
  }

  /** `NO_PAGE` where the physical page is invalid. */
  logical(physical: PhysicalPage): LogicalPage {
    return (this.#logical[physical] ?? 0) - 1;
  }

  /** The valid ones among `count` physical pages, in order. */
  validPages(first: PhysicalPage, count: number): LogicalPage[] {
    const pages: LogicalPage[] = [];
    for (let physical = first; physical < first + count; physical++) {
      if (this.#logical[physical]) pages.push(this.logical(physical));
    }
    return pages;
  }

  pagesIn(block: number): LogicalPage[] {
    const { pagesPerBlock } = this.#nand.part;
    return this.validPages(block * pagesPerBlock, pagesPerBlock);
  }

  /** Programs from the writing of a page's contents to `sequence`, to within a block. */
  age(logical: LogicalPage, sequence: number): number {
    const { pagesPerBlock } = this.#nand.part;
    return (
      ((Math.floor(sequence / pagesPerBlock) - (this.#births[logical] ?? 0)) >>> 0) * pagesPerBlock
    );
  }

  /** Goes with `map`, for contents that are not just a copy. */
  setBirth(logical: LogicalPage, sequence: number): void {
    if (logical >= this.#physical.length) this.#extendTo(logical);
    this.#births[logical] = sequence / this.#nand.part.pagesPerBlock;
  }

  link(logical: LogicalPage): LogicalPage {
    return (this.#links[logical] ?? 0) - 1;
  }

  kind(logical: LogicalPage): PageKind {
    return this.#kinds[logical] === PageKind.packed ? PageKind.packed : PageKind.whole;
  }

  liveBytes(logical: LogicalPage): number {
    return this.#liveBytes[logical] ?? 0;
  }

  /** A packed page's owner counts its live bytes, and may start before the page is written. */
  addLiveBytes(logical: LogicalPage, bytes: number): void {
    if (logical >= this.#physical.length) this.#extendTo(logical);
    this.#liveBytes[logical] += bytes;
    const physical = this.physical(logical);
    if (physical !== NO_PAGE) this.#blocks.addLiveBytes(this.#nand.blockOf(physical), bytes);
  }

  map(logical: LogicalPage, physical: PhysicalPage, kind: PageKind, link: LogicalPage): void {
    // Replay meets a reused page with no discard between its lives, and must not inherit a weight.
    if (!this.isVacant(logical) && this.kind(logical) !== kind) this.unmap(logical);
    this.#assign(logical, physical, kind, link);
    this.#weigh(logical);
    this.series.markChanged(logical);
  }

  /** Gives pages new addresses all at once, so that one may take the address that another leaves. */
  relocate(arrivals: readonly (readonly [LogicalPage, PhysicalPage])[]): void {
    for (const [logical] of arrivals) this.#detach(logical);
    for (const [logical, physical] of arrivals) {
      this.map(logical, physical, this.kind(logical), this.link(logical));
    }
  }

  unmap(logical: LogicalPage): void {
    if (this.physical(logical) !== NO_PAGE) this.series.markChanged(logical);
    this.#detach(logical);
    this.#liveBytes[logical] = 0;
  }

  /** Builds the reverse map and the blocks' live bytes, once all rows are loaded. */
  finishLoading(): void {
    for (let logical = 0; logical < this.idCount; logical++) {
      if (this.physical(logical) !== NO_PAGE) this.#weigh(logical);
    }
  }

  isVacant(logical: LogicalPage): boolean {
    return !this.#physical[logical];
  }

  writeEntry(logical: LogicalPage, row: ByteWriter): void {
    row.varint(this.physical(logical) + 1);
    if (this.isVacant(logical)) return;
    row.varint(this.#links[logical] * 2 + this.#kinds[logical]);
    row.varint(this.#births[logical]);
  }

  readEntry(logical: LogicalPage, row: ByteReader): void {
    const limit = logical < this.logicalPageCount ? this.#nand.pageCount + 1 : 0;
    const stored = row.below(limit);
    if (logical >= this.#physical.length) this.#extendTo(logical);
    this.#physical[logical] = stored;
    this.idCount = Math.max(this.idCount, logical + 1);
    if (this.isVacant(logical)) return;
    const linkAndKind = row.below(2 * (this.logicalPageCount + 1));
    this.#links[logical] = linkAndKind >>> 1;
    this.#kinds[logical] = linkAndKind & 1;
    this.#births[logical] = row.varint();
  }

  #extendTo(logical: LogicalPage): void {
    const length = lengthFor(logical, this.logicalPageCount);
    this.#physical = enlarged(this.#physical, new Int32Array(length));
    this.#links = enlarged(this.#links, new Int32Array(length));
    this.#kinds = enlarged(this.#kinds, new Uint8Array(length));
    this.#liveBytes = enlarged(this.#liveBytes, new Int32Array(length));
    this.#births = enlarged(this.#births, new Uint32Array(length));
  }

  #assign(logical: LogicalPage, physical: PhysicalPage, kind: PageKind, link: LogicalPage): void {
    if (logical >= this.#physical.length) this.#extendTo(logical);
    this.#detach(logical);
    this.#physical[logical] = physical + 1;
    this.#links[logical] = link + 1;
    this.#kinds[logical] = kind;
    if (logical >= this.idCount) this.idCount = logical + 1;
  }

  /** Enters a mapped page in the reverse map and in its block's live bytes. */
  #weigh(logical: LogicalPage): void {
    const physical = this.physical(logical);
    if (this.#kinds[logical] === PageKind.whole) {
      this.#liveBytes[logical] = this.#nand.part.pageSizeBytes;
    }
    if (physical >= this.#logical.length)
      this.#logical = enlarged(
        this.#logical,
        new Int32Array(lengthFor(physical, this.#nand.pageCount)),
      );
    this.#logical[physical] = logical + 1;
    this.#blocks.addLiveBytes(this.#nand.blockOf(physical), this.#liveBytes[logical]);
  }

  #detach(logical: LogicalPage): void {
    const physical = this.physical(logical);
    if (physical === NO_PAGE) return;
    this.#physical[logical] = 0;
    this.#logical[physical] = 0;
    this.#blocks.addLiveBytes(this.#nand.blockOf(physical), -this.#liveBytes[logical]);
  }
}

/** A table takes its whole length in one step, since copying makes the unused entries resident. */
function lengthFor(index: number, wholeLength: number): number {
  return index < FIRST_PAGE_COUNT ? Math.min(FIRST_PAGE_COUNT, wholeLength) : wholeLength;
}
