import type { SpaceBudget } from '../../ftl/footprint.js';
import type { StoreFiles } from './files.js';
import { type Demand, MAX_WORKING_BYTES } from './host-room.js';
import type { KeyIndex } from './index/key-index.js';
import { MAX_RECORD_HEADER_BYTES } from './log/format.js';
import type { PageSpace } from './log/page-space.js';

/** Of the 16 MiB that files may take beside their share, the rest is for the array and the journal. */
const SLACK_BYTES = 14 * 2 ** 20;
/** What a full circle of checkpoints holds for a key, beside the key's own bytes, and for a page. */
const CATALOG_BYTES_PER_KEY = 23;
const CATALOG_BYTES_PER_PAGE = 32;
/**
 * Rows go a checkpoint at a time, and only after the new ones are in, so the file also holds about
 * two checkpoints. In a small store those are as large as the circle. docs/architecture.md has the
 * measurements.
 */
const MAX_CATALOG_OVERLAP_BYTES = 8 * 2 ** 20;

export interface BudgetParts {
  readonly files: StoreFiles;
  readonly index: KeyIndex;
  readonly space: Pick<PageSpace, 'heldBytes'>;
}

/** The image's share of `spaceFactor` × stored bytes + 16 MiB: what the other files leave of it. */
export class ImageBudget implements SpaceBudget {
  slackBytes = SLACK_BYTES;
  readonly #parts: BudgetParts;
  readonly #spaceFactor: number;

  constructor(parts: BudgetParts, spaceFactor: number) {
    this.#parts = parts;
    this.#spaceFactor = spaceFactor;
  }

  get heldBytes(): number {
    return this.#parts.space.heldBytes;
  }

  get imageBytes(): number {
    const { index, files } = this.#parts;
    // On a full disk, only the image can give the reserve back what it lacks.
    const missingBytes = files.room?.missingBytes ?? 0;
    const mostBytes =
      missingBytes > 0 ? (files.nand.space?.fileBytes ?? 0) - missingBytes : Infinity;
    if (this.#spaceFactor === Infinity) return mostBytes;
    // Old values that readers hold, and streams on their way in, count as if they were live.
    const storedBytes = Math.max(
      index.storedBytes,
      this.heldBytes - index.keyCount * MAX_RECORD_HEADER_BYTES,
    );
    return Math.min(
      mostBytes,
      this.#spaceFactor * storedBytes + this.slackBytes - this.#otherBytes,
    );
  }

  get isHostFull(): boolean {
    return this.#parts.files.room?.isShort ?? false;
  }

  /** The catalog grows only at checkpoints, by when the image would have taken the room. */
  get #otherBytes(): number {
    const { catalog, room } = this.#parts.files;
    const presentBytes = catalog.fileBytes + (room?.reserveBytes ?? 0);
    const workingBytes = room ? MAX_WORKING_BYTES : 0;
    return Math.max(expectedCatalogBytes(this.#parts) + workingBytes, presentBytes);
  }
}

export function demandOf(parts: BudgetParts): Demand {
  const { index, files } = parts;
  return {
    get imageBytes() {
      return files.nand.space?.fileBytes ?? 0;
    },
    get checkpointBytes() {
      const entryBytes = CATALOG_BYTES_PER_KEY + index.entries.meanKeyBytes;
      return Math.min(this.catalogRoomBytes, index.series.pendingEntries * entryBytes);
    },
    // Past its full length the catalog drops old rows as fast as it gains new ones.
    get catalogRoomBytes() {
      return Math.max(0, expectedCatalogBytes(parts) - files.catalog.fileBytes);
    },
  };
}

/** The length that the catalog comes to if the present keys are overwritten for ever. */
export function expectedCatalogBytes({ index, files, space }: BudgetParts): number {
  const pageCount = space.heldBytes / files.nand.part.pageSizeBytes;
  const circleBytes =
    index.entries.liveKeyBytes +
    index.keyCount * CATALOG_BYTES_PER_KEY +
    pageCount * CATALOG_BYTES_PER_PAGE;
  return circleBytes + Math.min(circleBytes, MAX_CATALOG_OVERLAP_BYTES);
}
