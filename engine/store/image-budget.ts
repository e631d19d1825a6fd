import type { SpaceBudget } from '../../ftl/footprint.js';
import type { StoreFiles } from './files.js';
import type { KeyIndex } from './index/key-index.js';
import { MAX_RECORD_HEADER_BYTES } from './log/format.js';
import type { PageSpace } from './log/page-space.js';

/** Of the 16 MiB that files may take beside their share, the rest is for the array and small files. */
const IMAGE_AND_CATALOG_SLACK_BYTES = 13 * 2 ** 20;
/** What the catalog comes to hold for a key, beside the key's own bytes, and for a page. */
const CATALOG_BYTES_PER_KEY = 26;
const CATALOG_BYTES_PER_PAGE = 32;

interface Parts {
  readonly files: StoreFiles;
  readonly index: KeyIndex;
  readonly space: Pick<PageSpace, 'heldBytes'>;
}

/** The image's share of `spaceFactor` × stored bytes + 16 MiB: what the catalog leaves of it. */
export class ImageBudget implements SpaceBudget {
  readonly #parts: Parts;
  readonly #spaceFactor: number;

  constructor(parts: Parts, spaceFactor: number) {
    this.#parts = parts;
    this.#spaceFactor = spaceFactor;
  }

  get heldBytes(): number {
    return this.#parts.space.heldBytes;
  }

  get imageBytes(): number {
    if (this.#spaceFactor === Infinity) return Infinity;
    const { index } = this.#parts;
    // Old values that readers hold, and streams on their way in, count as if they were live.
    const storedBytes = Math.max(
      index.liveBytes,
      this.heldBytes - index.keyCount * MAX_RECORD_HEADER_BYTES,
    );
    return this.#spaceFactor * storedBytes + IMAGE_AND_CATALOG_SLACK_BYTES - this.#catalogBytes;
  }

  /** The catalog grows only at checkpoints, by when the image would have taken the room. */
  get #catalogBytes(): number {
    const { index, files } = this.#parts;
    const pageCount = this.heldBytes / files.nand.part.pageSizeBytes;
    const expectedBytes =
      index.entries.liveKeyBytes +
      index.keyCount * CATALOG_BYTES_PER_KEY +
      pageCount * CATALOG_BYTES_PER_PAGE;
    return Math.max(expectedBytes, files.catalog.fileBytes);
  }
}
