import { crc32 } from 'node:zlib';
import { damagedFile, WearwellError } from '../error.js';
import type { Geometry, PhysicalPage } from './part.js';

const MAGIC = 'WEARWELL NAND\n';
const IMAGE_VERSION = 1;
const VERSION_AT = 16;
const SHAPE_AT = 20;
const IDENTITY_AT = 32;
const CHECKSUM_AT = 68;
export const HEADER_BYTES = 72;

/** The header, each erase table and each block start on a boundary of this size. */
const ALIGNMENT_BYTES = 4096;
export const STAMP_BYTES = 4;
/** A block's erase count, then its stamp. */
export const ERASE_RECORD_BYTES = 8;
export const BLOCKS_PER_GROUP = ALIGNMENT_BYTES / ERASE_RECORD_BYTES;

/** What an intact header says of its image. Throws if that is of a newer format. */
export function describedBy(
  header: Buffer,
  path: string,
): { identity: string; shape: Omit<Geometry, 'blockCount' | 'dieCount'> } | undefined {
  if (header.toString('latin1', 0, MAGIC.length) !== MAGIC) return undefined;
  if (crc32(header.subarray(0, CHECKSUM_AT)) !== header.readUInt32LE(CHECKSUM_AT)) return undefined;
  const [pageSizeBytes, spareSizeBytes, pagesPerBlock] = [0, 4, 8].map((at) =>
    header.readUInt32LE(SHAPE_AT + at),
  );
  const shape = { pageSizeBytes, spareSizeBytes, pagesPerBlock };
  const identity = header.toString('utf8', IDENTITY_AT, CHECKSUM_AT).replace(/\0+$/, '');
  new ImageLayout({ ...shape, blockCount: 1, dieCount: 1 }).checkHeader(header, identity, path);
  return { identity, shape };
}

/**
 * Where things lie in an image file: a header, then groups of blocks, each group behind the table
 * of its erase records. No position depends on the block count, so an image grows by appending.
 */
export class ImageLayout {
  /** A page's data, its spare area and its stamp. */
  readonly strideBytes: number;
  readonly #blockBytes: number;
  readonly #groupBytes: number;

  constructor(readonly geometry: Geometry) {
    this.strideBytes = geometry.pageSizeBytes + geometry.spareSizeBytes + STAMP_BYTES;
    const units = Math.ceil((this.strideBytes * geometry.pagesPerBlock) / ALIGNMENT_BYTES);
    this.#blockBytes = units * ALIGNMENT_BYTES;
    this.#groupBytes = ALIGNMENT_BYTES + BLOCKS_PER_GROUP * this.#blockBytes;
  }

  get fileBytes(): number {
    return this.#blockPosition(this.geometry.blockCount - 1) + this.#blockBytes;
  }

  pagePosition(page: PhysicalPage): number {
    const { pagesPerBlock } = this.geometry;
    const block = Math.floor(page / pagesPerBlock);
    return this.#blockPosition(block) + (page % pagesPerBlock) * this.strideBytes;
  }

  eraseRecordPosition(block: number): number {
    return this.#groupPosition(block) + (block % BLOCKS_PER_GROUP) * ERASE_RECORD_BYTES;
  }

  header(identity: string): Buffer {
    const header = Buffer.alloc(HEADER_BYTES);
    header.write(MAGIC, 'latin1');
    header.writeUInt32LE(IMAGE_VERSION, VERSION_AT);
    header.writeUInt32LE(this.geometry.pageSizeBytes, SHAPE_AT);
    header.writeUInt32LE(this.geometry.spareSizeBytes, SHAPE_AT + 4);
    header.writeUInt32LE(this.geometry.pagesPerBlock, SHAPE_AT + 8);
    header.write(identity, IDENTITY_AT, CHECKSUM_AT - IDENTITY_AT);
    header.writeUInt32LE(crc32(header.subarray(0, CHECKSUM_AT)), CHECKSUM_AT);
    return header;
  }

  /** Throws unless `found` heads an image of this shape and identity. */
  checkHeader(found: Buffer, identity: string, path: string): void {
    if (found.toString('latin1', 0, MAGIC.length) !== MAGIC) {
      throw damagedFile(path, `${path} is not a NAND image, or its header is overwritten`);
    }
    const version = found.readUInt32LE(VERSION_AT);
    if (version > IMAGE_VERSION) {
      throw new WearwellError(
        'UNSUPPORTED_FORMAT',
        `${path} has image format ${version} and this release reads up to ${IMAGE_VERSION}; upgrade Wearwell`,
      );
    }
    if (crc32(found.subarray(0, CHECKSUM_AT)) !== found.readUInt32LE(CHECKSUM_AT)) {
      throw damagedFile(path, `the header of ${path} fails its checksum`);
    }
    if (!found.equals(this.header(identity))) {
      throw damagedFile(path, `${path} is the image of another store or another part`);
    }
  }

  #groupPosition(block: number): number {
    return ALIGNMENT_BYTES + Math.floor(block / BLOCKS_PER_GROUP) * this.#groupBytes;
  }

  #blockPosition(block: number): number {
    const blocksAt = this.#groupPosition(block) + ALIGNMENT_BYTES;
    return blocksAt + (block % BLOCKS_PER_GROUP) * this.#blockBytes;
  }
}
