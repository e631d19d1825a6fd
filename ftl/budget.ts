import { type ErrorDetails, invalidArgument } from '../devices/error.js';
import type { Geometry } from '../devices/nand/part.js';
import { TAG_BYTES } from './page-tag.js';
import { affordableStreams } from './parts.js';

/** How a part's pages are shared between data and collection's needs. */
export interface Budget {
  /** Collection runs when fewer pages than this are free, if every stream has just opened a block. */
  readonly reservePages: number;
  /** The same, with only one stream in use. */
  readonly leastReservePages: number;
  /** The most live data, in pages, at which collection is sure to make progress. */
  readonly usablePages: number;
  /** With more bad blocks than this the part is worn out. */
  readonly maxBadBlocks: number;
}

const MIN_BLOCK_COUNT = 6;
const MIN_PAGES_PER_BLOCK = 4;
/** One block in this many stays free, so a commit finds blocks that the last sync made safe. */
const BLOCKS_PER_SYNC_RESERVE = 192;
const MAX_SYNC_RESERVE_BLOCKS = 64;
/** At the fullest, the average block has this share dead; and at least one page and a half. */
const SLACK_FRACTION = 0.08;
const MIN_SLACK_PAGES = 1.5;
/** A part that can fail keeps this share of its blocks to replace those that do. */
const BAD_BLOCK_FRACTION = 0.04;
const MIN_BAD_BLOCKS = 2;
/** And this many more free, to see a write through the failures that it meets. */
const FAILURE_RESERVE_BLOCKS = 3;

/** Throws if an FTL cannot run on the geometry. Only a part that can fail has `factoryBadCount`. */
export function budgetFor(
  geometry: Geometry,
  wantedStreams: number,
  factoryBadCount?: number,
): Budget {
  const { blockCount, pagesPerBlock, spareSizeBytes } = geometry;
  const canFail = factoryBadCount !== undefined;
  const grownBadBlocks = Math.max(MIN_BAD_BLOCKS, Math.floor(BAD_BLOCK_FRACTION * blockCount));
  const maxBadBlocks = canFail ? factoryBadCount + grownBadBlocks : 0;
  const failureReserve = canFail ? FAILURE_RESERVE_BLOCKS : 0;
  requireAtLeast(blockCount, MIN_BLOCK_COUNT + maxBadBlocks + failureReserve, 'blocks', {
    options: ['capacity'],
    remedy: 'raise the capacity',
  });
  requireAtLeast(pagesPerBlock, MIN_PAGES_PER_BLOCK, 'pages to a block', {
    options: ['pagesPerBlock'],
    remedy: 'use larger blocks',
  });
  requireAtLeast(spareSizeBytes, TAG_BYTES, 'spare bytes to a page', {
    remedy: 'use a larger spare area',
  });

  const streamCount = affordableStreams(geometry, wantedStreams);
  const reserveBlocks =
    streamCount +
    1 +
    failureReserve +
    Math.min(MAX_SYNC_RESERVE_BLOCKS, Math.floor(blockCount / BLOCKS_PER_SYNC_RESERVE));
  const slackPages = Math.max(MIN_SLACK_PAGES, SLACK_FRACTION * pagesPerBlock);
  return {
    reservePages: reserveBlocks * pagesPerBlock,
    leastReservePages: (reserveBlocks - streamCount + 1) * pagesPerBlock,
    usablePages: Math.floor(
      (blockCount - maxBadBlocks - reserveBlocks - 1) * (pagesPerBlock - slackPages),
    ),
    maxBadBlocks,
  };
}

function requireAtLeast(found: number, least: number, what: string, details: ErrorDetails): void {
  if (found >= least) return;
  throw invalidArgument(`the flash needs at least ${least} ${what} and has ${found}`, details);
}
