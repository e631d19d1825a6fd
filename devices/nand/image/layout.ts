import type { Shape } from './header.js';

/** The unit in which hosts cache and write files. Everything in an image starts on a multiple. */
export const HOST_PAGE_BYTES = 4096;
export const STAMP_BYTES = 4;

export const BUFFER_SEGMENT_COUNT = 4;
const PAGES_PER_BUFFER_SEGMENT = 8;
/** By image format. */
const TABLE_RECORD_BYTES: Readonly<Record<number, number>> = { 1: 8, 2: 16 };

export function alignedDown(bytes: number): number {
  return bytes - (bytes % HOST_PAGE_BYTES);
}

export function alignedUp(bytes: number): number {
  return alignedDown(bytes + HOST_PAGE_BYTES - 1);
}

/**
 * Where things lie in an image file: the header, the write buffer, then groups of slots, each group
 * behind a table with a record for each slot. A slot has room for one block. Format 1 has no write
 * buffer, and keeps block n in slot n.
 */
export class ImageLayout {
  /** A page's data, its spare area and its stamp. */
  readonly strideBytes: number;
  readonly slotBytes: number;
  readonly recordBytes: number;
  readonly slotsPerGroup: number;
  readonly bufferAt = HOST_PAGE_BYTES;
  readonly bufferBytes: number;
  readonly #groupBytes: number;

  constructor(
    readonly shape: Shape,
    readonly format: number,
  ) {
    this.strideBytes = shape.pageSizeBytes + shape.spareSizeBytes + STAMP_BYTES;
    this.slotBytes = alignedUp(this.strideBytes * shape.pagesPerBlock);
    this.recordBytes = TABLE_RECORD_BYTES[format];
    this.slotsPerGroup = HOST_PAGE_BYTES / this.recordBytes;
    const segmentBytes = alignedUp(PAGES_PER_BUFFER_SEGMENT * shape.pageSizeBytes);
    this.bufferBytes = format === 1 ? 0 : BUFFER_SEGMENT_COUNT * segmentBytes;
    this.#groupBytes = HOST_PAGE_BYTES + this.slotsPerGroup * this.slotBytes;
  }

  slotPosition(slot: number): number {
    const slotsAt = this.#groupPosition(slot) + HOST_PAGE_BYTES;
    return slotsAt + (slot % this.slotsPerGroup) * this.slotBytes;
  }

  recordPosition(slot: number): number {
    return this.#groupPosition(slot) + (slot % this.slotsPerGroup) * this.recordBytes;
  }

  /** The length of a file that holds this many whole slots. */
  bytesFor(slotCount: number): number {
    return slotCount === 0
      ? this.slotPosition(0)
      : this.slotPosition(slotCount - 1) + this.slotBytes;
  }

  /** The slots that a file of this length holds, with a fraction for one that it holds in part. */
  slotsIn(fileBytes: number): number {
    const bytes = Math.max(0, fileBytes - this.#groupPosition(0));
    const inLastGroup = Math.max(0, (bytes % this.#groupBytes) - HOST_PAGE_BYTES);
    return Math.floor(bytes / this.#groupBytes) * this.slotsPerGroup + inLastGroup / this.slotBytes;
  }

  #groupPosition(slot: number): number {
    const groupsAt = this.bufferAt + this.bufferBytes;
    return groupsAt + Math.floor(slot / this.slotsPerGroup) * this.#groupBytes;
  }
}
