import { attempt, invalidArgument } from '../../devices/error.js';
import {
  MAX_BLOCK_COUNT,
  MAX_PAGE_COUNT,
  type NandPart,
  nandPart,
  rawCapacityBytes,
} from '../../devices/nand/part.js';
import { parseSize, type Size } from '../schema/size.js';
import type { Core } from './core.js';

/**
 * Gives the flash as many blocks as fit `capacity`. No page moves or changes its number, and it all
 * happens in one turn of the event loop, so readers, writers and jobs need not be told.
 */
export function grow(core: Core, capacity: Size): void {
  core.checkOpenToWrite();
  if (typeof capacity !== 'number' && typeof capacity !== 'string') {
    throw invalidArgument('the capacity must be bytes, or a size such as "2GiB"');
  }
  const capacityBytes = parseSize(capacity, 'capacity');
  const present = core.ftl.nand.part;
  if (capacityBytes < rawCapacityBytes(present)) {
    throw invalidArgument(
      `a store cannot shrink; give a capacity above its ${rawCapacityBytes(present)} bytes, not ${capacityBytes}`,
    );
  }
  const part = nandPart({ ...present, blockCount: undefined }, capacityBytes);
  if (part.blockCount > present.blockCount) enlarge(core, part);
}

/** The most blocks that the flash may reach by itself: those of `maxCapacity`, or its present ones. */
export function maxBlockCount({ ftl, settings }: Core): number {
  const { pageSizeBytes, pagesPerBlock, blockCount } = ftl.nand.part;
  const pageCount = Math.min(MAX_PAGE_COUNT, settings.maxCapacityBytes / pageSizeBytes);
  return Math.max(blockCount, Math.min(MAX_BLOCK_COUNT, Math.floor(pageCount / pagesPerBlock)));
}

/** Doubles the flash, or takes it to `maxCapacity` if that is less. False if it is there already. */
export function growForWrite(core: Core): boolean {
  const present = core.ftl.nand.part;
  const blockCount = Math.min(2 * present.blockCount, maxBlockCount(core));
  if (blockCount === present.blockCount) return false;
  enlarge(core, { ...present, blockCount });
  return true;
}

function enlarge({ ftl, files, cache }: Core, part: NandPart): void {
  const pageCount = part.blockCount * part.pagesPerBlock;
  attempt(`grow ${files.directory}`, () => {
    cache.grow(pageCount);
    ftl.grow(part.blockCount, pageCount, () => files.catalog.savePart(part));
  });
}
