import type { NandCounts } from '../devices/nand/nand.js';
import type { NandPart, PhysicalPage } from '../devices/nand/part.js';
import type { Outlook } from './life.js';
import type { LogicalPage, PageKind } from './page-tag.js';
import type { Wear } from './wear.js';

/** Where pages lie, and how the blocks have worn. Nothing here changes the flash. */
export interface FlashInspection {
  /** Growing replaces it, and `eraseCounts`. */
  readonly part: NandPart;
  /** The device's operations and its emulated clock, since opening. */
  readonly counts: Readonly<NandCounts>;
  readonly elapsedMicros: number;
  /** Over the life of the device. */
  readonly pagesProgrammed: number;
  /** The sequence number that the next page will get. */
  readonly sequence: number;

  readonly eraseCounts: Readonly<Uint32Array>;
  /** Over the good blocks. */
  readonly wear: Wear;
  /** The erasures expected before a block reaches its rated cycles: now, or after some moves. */
  remainingErasures(outlook?: Outlook): number;
  /** The blocks that are never used again. */
  readonly badBlocks: ReadonlySet<number>;
  /** Blocks that failed a program. They keep their data until collected, and then turn bad. */
  readonly failingBlocks: ReadonlySet<number>;
  /** How many more blocks can fail before the part is worn out; negative once it is. */
  readonly spareBlocks: number;

  /** Pages that can be written before a write has to wait for collection. */
  readonly readyPages: number;
  /** Whether the image is longer than the store's `spaceFactor` allows. */
  readonly isOversized: boolean;
  /** Before any write: whether the block holds live pages, or any that the next opening will read. */
  isNeeded(block: number): boolean;
  /** The blocks that are full or were left part full, in no particular order. */
  closedBlocks(): number[];
  /** Blocks with data that have failed, or whose reads have used half of ECC's strength. */
  weakBlocks(): number[];
  /** Whether the block holds nothing live. It may still need erasing. */
  isFree(block: number): boolean;
  needsErasing(block: number): boolean;
  /** Whether a move may take the block: it is closed, and has not failed. */
  isMovable(block: number): boolean;
  liveBytesIn(block: number): number;
  /** The block's valid pages, in physical order. */
  pagesIn(block: number): LogicalPage[];

  /** Logical pages are numbered from 0 up to this. */
  readonly logicalPageCount: number;
  /** No page from this number on has ever been written. */
  readonly neverWrittenFrom: LogicalPage;
  /** `NO_PAGE` for a page that is not on the flash. */
  physical(page: LogicalPage): PhysicalPage;
  /** Programs since the page's contents were first written; 0 if it is not on the flash. */
  ageOf(page: LogicalPage): number;
  link(page: LogicalPage): LogicalPage;
  kind(page: LogicalPage): PageKind;
  liveBytes(page: LogicalPage): number;

  /** Reads the valid ones of `count` physical pages, and counts them and those that are damaged. */
  patrol(first: PhysicalPage, count: number): { pagesRead: number; unreadablePages: number };
  /** False if the page's tag contradicts the map. Otherwise throws `CORRUPT` if the page is damaged. */
  verify(page: LogicalPage): boolean;
  /** Whether the block holds pages that were written after all that the FTL knows of. */
  isAheadOfCheckpoint(block: number): boolean;
  /** Recounts each block's live bytes and collection's reserve, and describes what differs. */
  accountErrors(): Iterable<string>;
}
