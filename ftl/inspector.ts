import type { NandCounts } from '../devices/nand/nand.js';
import type { NandPart, PhysicalPage } from '../devices/nand/part.js';
import { BlockState } from './block-table.js';
import type { FlashInspection } from './flash-inspection.js';
import type { Ftl } from './ftl.js';
import { type Outlook, remainingErasures } from './life.js';
import { isIntact, type LogicalPage, type PageKind, readTag } from './page-tag.js';
import type { Wear } from './wear.js';

/** `FlashInspection` of an FTL. The interface has the contracts. */
export class Inspector implements FlashInspection {
  constructor(protected readonly ftl: Ftl) {}

  get part(): NandPart {
    return this.ftl.part;
  }

  get counts(): Readonly<NandCounts> {
    return this.ftl.nand.counts;
  }

  get elapsedMicros(): number {
    return this.ftl.nand.clock.elapsedMicros;
  }

  get pagesProgrammed(): number {
    return this.ftl.counters.pagesProgrammed;
  }

  get sequence(): number {
    return this.ftl.sequence;
  }

  get eraseCounts(): Readonly<Uint32Array> {
    return this.ftl.nand.eraseCounts;
  }

  get wear(): Wear {
    return this.ftl.wear;
  }

  remainingErasures(outlook?: Outlook): number {
    return remainingErasures(this.ftl.parts, outlook);
  }

  get badBlocks(): ReadonlySet<number> {
    return this.ftl.parts.blocks.bad;
  }

  get failingBlocks(): ReadonlySet<number> {
    return this.ftl.parts.blocks.failing;
  }

  get spareBlocks(): number {
    return this.ftl.budget.maxBadBlocks - this.ftl.badBlockCount;
  }

  get readyPages(): number {
    return Math.max(0, this.ftl.parts.streams.freePages - this.ftl.reservePages);
  }

  get logicalPageCount(): number {
    return this.ftl.logicalPageCount;
  }

  get neverWrittenFrom(): LogicalPage {
    return this.ftl.neverWrittenFrom;
  }

  get isOversized(): boolean {
    return this.ftl.parts.footprint.isOversized;
  }

  isNeeded(block: number): boolean {
    const { blocks } = this.ftl.parts;
    const { sequence = 0, openBlocks = [] } = this.ftl.openingHead ?? {};
    if (blocks.liveBytes(block) > 0 || blocks.state(block) === BlockState.moving) return true;
    // Opening replays the tail, and looks for the pages just before it.
    const isRecent = !blocks.isFree(block) && blocks.writtenAt[block] >= sequence - 1;
    return isRecent || openBlocks.some((open) => open.block === block);
  }

  closedBlocks(): number[] {
    return this.ftl.parts.blocks.closed();
  }

  weakBlocks(): number[] {
    const { nand, blocks } = this.ftl.parts;
    return [...new Set([...blocks.failing, ...nand.weakBlocks])].filter((block) => {
      const state = blocks.state(block);
      return state === BlockState.open || state === BlockState.closed;
    });
  }

  isFree(block: number): boolean {
    return this.ftl.parts.blocks.isFree(block);
  }

  needsErasing(block: number): boolean {
    return this.ftl.parts.blocks.state(block) === BlockState.stale;
  }

  isMovable(block: number): boolean {
    return this.ftl.mover.isMovable(block);
  }

  liveBytesIn(block: number): number {
    return this.ftl.parts.blocks.liveBytes(block);
  }

  pagesIn(block: number): LogicalPage[] {
    return this.ftl.map.pagesIn(block);
  }

  physical(page: LogicalPage): PhysicalPage {
    return this.ftl.map.physical(page);
  }

  ageOf(page: LogicalPage): number {
    const { map, sequence } = this.ftl;
    return map.isVacant(page) ? 0 : map.age(page, sequence);
  }

  link(page: LogicalPage): LogicalPage {
    return this.ftl.link(page);
  }

  kind(page: LogicalPage): PageKind {
    return this.ftl.kind(page);
  }

  liveBytes(page: LogicalPage): number {
    return this.ftl.liveBytes(page);
  }

  patrol(first: PhysicalPage, count: number): { pagesRead: number; unreadablePages: number } {
    const pages = this.ftl.map.validPages(first, count);
    let unreadablePages = 0;
    this.ftl.reader.fetchEach(pages, (page, index) => {
      if (!isIntact(page, pages[index])) unreadablePages++;
    });
    return { pagesRead: pages.length, unreadablePages };
  }

  verify(page: LogicalPage): boolean {
    const { map, reader } = this.ftl;
    let agrees = true;
    reader.fetchEach([page], ({ spare }) => {
      // A damaged tag contradicts nothing.
      const tag = readTag(spare);
      agrees =
        !tag ||
        (tag.logical === page && tag.kind === map.kind(page) && tag.link === map.link(page));
    });
    if (agrees) reader.read(page);
    return agrees;
  }

  /** Such pages would start at the block's first page, or where an open block left off. */
  isAheadOfCheckpoint(block: number): boolean {
    const { nand, blocks, streams, sequencer } = this.ftl.parts;
    if (blocks.bad.has(block)) return false;
    const frontier = streams.open.find((open) => open.block === block)?.programmedPages ?? 0;
    return [...new Set([0, frontier])].some((index) => {
      const tag = readTag(nand.read(block * nand.part.pagesPerBlock + index).spare);
      return tag !== undefined && tag.sequence >= sequencer.sequence;
    });
  }

  *accountErrors(): Generator<string> {
    const { nand, map, blocks } = this.ftl.parts;
    const blockBytes = new Float64Array(nand.part.blockCount);
    for (let page = 0; page < map.idCount; page++) {
      if (!map.isVacant(page)) blockBytes[nand.blockOf(map.physical(page))] += map.liveBytes(page);
    }
    for (const [block, found] of blockBytes.entries()) {
      const counted = blocks.liveBytes(block);
      if (counted === found) continue;
      yield `block ${block} is counted as ${counted} live bytes and holds ${found}`;
    }
    const { missingReservePages } = this.ftl;
    if (missingReservePages > 0) yield `collection's reserve is ${missingReservePages} pages short`;
  }
}
