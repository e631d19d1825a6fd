import { attempt, DetailedError, invalidArgument } from '../../devices/error.js';
import { isOutOfSpace } from '../../devices/host/out-of-space.js';
import {
  MAX_BLOCK_COUNT,
  MAX_PAGE_COUNT,
  type NandPart,
  nandPart,
  rawCapacityBytes,
} from '../../devices/nand/part.js';
import { isError } from '../../devices/realm.js';
import type { PageLog } from '../../ftl/page-log.js';
import { parseSize, type Size } from '../schema/size.js';
import type { StoreFiles } from './files.js';
import type { Lifecycle } from './lifecycle.js';
import type { RecordFormat } from './log/format.js';
import type { PageCache } from './log/page-cache.js';

interface Parts {
  readonly ftl: PageLog;
  readonly format: RecordFormat;
  readonly cache: PageCache;
  readonly files: StoreFiles;
  readonly lifecycle: Lifecycle;
}

/**
 * How much the flash can hold, and its growth. Growing moves and renumbers no page, and happens in
 * one turn of the event loop, so readers, writers and jobs need not be told.
 */
export class Capacity {
  readonly #parts: Parts;
  readonly #maxCapacityBytes: number;

  constructor(parts: Parts, maxCapacityBytes: number) {
    this.#parts = parts;
    this.#maxCapacityBytes = maxCapacityBytes;
  }

  /** The most bytes that values may take now, with their keys and headers. */
  get usableBytes(): number {
    const { ftl, format } = this.#parts;
    return ftl.usablePages * format.payloadBytes;
  }

  /** What `usableBytes` would be if the flash had grown by itself as far as it may. */
  get mostUsableBytes(): number {
    const { ftl, format } = this.#parts;
    return ftl.usablePagesAt(this.#maxBlockCount) * format.payloadBytes;
  }

  get canGrowByItself(): boolean {
    return this.#maxBlockCount > this.#parts.ftl.part.blockCount;
  }

  /** Throws, having changed nothing, if the host's disk has no room for a put of `pages`. */
  checkHostRoom(pages: number): void {
    const { ftl, files } = this.#parts;
    const { pageSizeBytes, spareSizeBytes } = ftl.part;
    try {
      files.room?.admit(pages * (pageSizeBytes + spareSizeBytes), () => ftl.hasRoomInImage(pages));
    } catch (error) {
      if (!isOutOfSpace(error)) throw error;
      const remedy = 'delete some keys, or free space on it';
      const cause = isError(error) ? error.cause : undefined;
      throw new DetailedError(
        'IO',
        `the disk that holds ${files.directory} has no space left`,
        { remedy },
        { cause },
      );
    }
  }

  /** Gives the flash as many blocks as fit `capacity`. */
  grow(capacity: Size): void {
    this.#parts.lifecycle.checkOpenToWrite();
    if (typeof capacity !== 'number' && typeof capacity !== 'string') {
      throw invalidArgument('the capacity must be bytes, or a size such as "2GiB"');
    }
    const capacityBytes = parseSize(capacity, 'capacity');
    const present = this.#parts.ftl.part;
    if (capacityBytes < rawCapacityBytes(present)) {
      throw invalidArgument(
        `a store cannot shrink; give a capacity above its ${rawCapacityBytes(present)} bytes, not ${capacityBytes}`,
        { options: ['capacity'] },
      );
    }
    const part = nandPart({ ...present, blockCount: undefined }, capacityBytes);
    if (part.blockCount > present.blockCount) this.#enlarge(part);
  }

  /** Doubles the flash, or takes it to `maxCapacity` if that is less. False if it is there already. */
  growForWrite(): boolean {
    if (!this.canGrowByItself) return false;
    const present = this.#parts.ftl.part;
    this.#enlarge({
      ...present,
      blockCount: Math.min(2 * present.blockCount, this.#maxBlockCount),
    });
    return true;
  }

  /** The blocks of `maxCapacity`, or the present ones if they are more. */
  get #maxBlockCount(): number {
    const { pageSizeBytes, pagesPerBlock, blockCount } = this.#parts.ftl.part;
    const pageCount = Math.min(MAX_PAGE_COUNT, this.#maxCapacityBytes / pageSizeBytes);
    return Math.max(blockCount, Math.min(MAX_BLOCK_COUNT, Math.floor(pageCount / pagesPerBlock)));
  }

  #enlarge(part: NandPart): void {
    const { ftl, files, cache } = this.#parts;
    const pageCount = part.blockCount * part.pagesPerBlock;
    attempt(`grow ${files.directory}`, () => {
      cache.grow(pageCount);
      ftl.grow(part.blockCount, pageCount, () => files.catalog.savePart(part));
    });
  }
}
