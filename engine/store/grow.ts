import { attempt, invalidArgument } from '../../devices/error.js';
import { nandPart, rawCapacityBytes } from '../../devices/nand/part.js';
import { parseSize, type Size } from '../size.js';
import type { Core } from './core.js';

/**
 * Gives the flash as many blocks as fit `capacity`. No page moves or changes its number, and it all
 * happens in one turn of the event loop, so readers, writers and jobs need not be told.
 */
export function grow(core: Core, capacity: Size): void {
  const { ftl, files, cache } = core;
  core.checkOpenToWrite();
  if (typeof capacity !== 'number' && typeof capacity !== 'string') {
    throw invalidArgument('the capacity must be bytes, or a size such as "2GiB"');
  }
  const capacityBytes = parseSize(capacity, 'capacity');
  const present = ftl.nand.part;
  if (capacityBytes < rawCapacityBytes(present)) {
    throw invalidArgument(
      `a store cannot shrink; give a capacity above its ${rawCapacityBytes(present)} bytes, not ${capacityBytes}`,
    );
  }
  const part = nandPart({ ...present, blockCount: undefined }, capacityBytes);
  if (part.blockCount === present.blockCount) return;
  const pageCount = part.blockCount * part.pagesPerBlock;
  attempt(`grow ${files.directory}`, () => {
    cache.grow(pageCount);
    ftl.grow(part.blockCount, pageCount, () => files.catalog.savePart(part));
  });
}
