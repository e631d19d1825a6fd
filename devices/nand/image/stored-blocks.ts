import type { ImageFile } from './image-file.js';

/** Where a block's pages lie. A page counts as programmed only if it ends in `stamp`. */
export interface BlockPlace {
  readonly file: ImageFile;
  readonly position: number;
  readonly stamp: number;
}

/** The blocks of an image, in either format, for reading. */
export interface StoredBlocks {
  readonly eraseCounts: Uint32Array;
  /** Undefined for a block that has no place, all of whose pages are erased. */
  placeOf(block: number): BlockPlace | undefined;
  close(): void;
}
