import type { Regrouping } from './movement/regrouping.js';
import type { LogicalPage } from './page-tag.js';
import type { FtlParts } from './parts.js';
import { goodWear } from './wear.js';

/** Data is cold once it has outlived this many writings of the whole part. */
const COLD_AFTER_PART_WRITES = 2;
/** A block with less cold data than this share will be emptied by collection soon enough. */
export const MIN_COLD_SHARE = 0.25;
/** A move erases a block at most twice, so blocks this far below the most worn never pass it. */
const HEADROOM_ERASURES = 2;

/**
 * Blocks whose contents are worth exchanging, in batches: little-worn blocks that cold data keeps
 * out of use, each with a worn block that holds hot data or none. No block is named twice.
 * With `sparesMostWorn`, none is so worn that the move could take it past the most worn.
 */
export function exchangeBatches(
  parts: FtlParts,
  threshold: number,
  batchBlockCount: number,
  { sparesMostWorn = false } = {},
): number[][] {
  const { nand, blocks } = parts;
  const { eraseCounts } = nand;
  const { max } = goodWear(eraseCounts, blocks.bad);
  const closed = blocks.closed();
  const laggards = closed
    .filter((block) => eraseCounts[block] < max - threshold)
    .filter((block) => coldShare(parts, block) >= MIN_COLD_SHARE)
    .sort((a, b) => eraseCounts[a] - eraseCounts[b]);
  if (laggards.length === 0) return [];

  const capped = (block: number): number => Math.min(eraseCounts[block], max - HEADROOM_ERASURES);
  const worn = closed
    .filter((block) => !sparesMostWorn || eraseCounts[block] <= max - HEADROOM_ERASURES)
    .filter((block) => eraseCounts[block] >= max - Math.max(threshold, 2 * HEADROOM_ERASURES))
    .filter(
      (block) => eraseCounts[block] >= max - threshold || coldShare(parts, block) < MIN_COLD_SHARE,
    )
    .sort((a, b) => capped(b) - capped(a) || eraseCounts[a] - eraseCounts[b]);
  const batches: number[][] = [];
  let paired = 0;
  for (const partner of worn) {
    if (paired === laggards.length) break;
    const laggard = laggards[paired];
    const isFarAhead = eraseCounts[partner] - eraseCounts[laggard] > threshold / 2;
    if (!isFarAhead || 2 * coldShare(parts, partner) > coldShare(parts, laggard)) continue;
    if (paired++ % (batchBlockCount >> 1) === 0) batches.push([]);
    batches[batches.length - 1].push(laggard, partner);
  }
  return batches;
}

/**
 * Cold pages into the most worn of the blocks, hot pages into the least worn, and the blocks left
 * over free. Pages keep their order within each class, which keeps blobs together and plans cheap.
 */
export function regroupByHeat(parts: FtlParts, batch: readonly number[]): Regrouping {
  const { eraseCounts, part } = parts.nand;
  const blocks = batch.toSorted((a, b) => eraseCounts[b] - eraseCounts[a]);
  const contents = blocks.map((block) => parts.map.pagesIn(block));
  const cold = contents.map((pages) => pages.filter((page) => isCold(parts, page)));
  const hot = contents.map((pages) => pages.filter((page) => !isCold(parts, page)));
  const [coldGroups, hotGroups] = [cold, hot].map((lists) => pack(lists, part.pagesPerBlock));
  const freeCount = blocks.length - coldGroups.length - hotGroups.length;
  const groups =
    freeCount >= 0
      ? [...coldGroups, ...hotGroups]
      : cut([...coldGroups.flat(), ...hotGroups.flat()], part.pagesPerBlock);
  return { blocks, groups, labels: 'fixed' };
}

export function isCold({ nand, map, sequencer }: FtlParts, page: LogicalPage): boolean {
  return map.age(page, sequencer.sequence) >= COLD_AFTER_PART_WRITES * nand.pageCount;
}

/** Full blocks first, so that they stay whole. */
function pack(lists: readonly LogicalPage[][], pagesPerBlock: number): LogicalPage[][] {
  const isFull = (pages: readonly LogicalPage[]): boolean => pages.length === pagesPerBlock;
  const rest = lists.filter((pages) => !isFull(pages));
  return [...lists.filter(isFull), ...cut(rest.flat(), pagesPerBlock)];
}

function cut(pages: readonly LogicalPage[], length: number): LogicalPage[][] {
  return Array.from({ length: Math.ceil(pages.length / length) }, (_, group) =>
    pages.slice(group * length, (group + 1) * length),
  );
}

/** The share of the block that cold data fills. */
export function coldShare(parts: FtlParts, block: number): number {
  const { pagesPerBlock, pageSizeBytes } = parts.nand.part;
  const cold = parts.map.pagesIn(block).filter((page) => isCold(parts, page));
  const bytes = cold.reduce((sum, page) => sum + parts.map.liveBytes(page), 0);
  return bytes / (pagesPerBlock * pageSizeBytes);
}
