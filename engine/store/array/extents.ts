import { crc32 } from 'node:zlib';
import { damagedFile } from '../../../devices/error.js';
import { ByteReader, ByteWriter, MAX_VARINT_BYTES } from '../../../ftl/checkpoint/packed-bytes.js';
import type { BlockRequest } from '../../io/prefetcher.js';

const FIELDS = 3;
const CHECKSUM_BYTES = 4;

/** Where one value lies on the array: the disk, block and checksum of each of its blocks. */
export class Extents {
  sizeBytes = 0;
  readonly #blockBytes: number;
  readonly #fields: number[] = [];

  constructor(blockBytes: number) {
    this.#blockBytes = blockBytes;
  }

  static decode(bytes: Buffer, diskCount: number, blockBytes: number): Extents {
    const reader = new ByteReader(bytes);
    const extents = new Extents(blockBytes);
    extents.sizeBytes = reader.varint();
    for (let at = 0; at < extents.sizeBytes; at += blockBytes) {
      const [disk, block] = [reader.below(diskCount), reader.below(2 ** 31)];
      extents.#fields.push(disk, block, bytes.readUInt32LE(reader.skip(CHECKSUM_BYTES)));
    }
    return extents;
  }

  get blockCount(): number {
    return this.#fields.length / FIELDS;
  }

  /** Only a value's last block may be short. */
  append(disk: number, block: number, contents: Uint8Array): void {
    this.#fields.push(disk, block, crc32(contents));
    this.sizeBytes += contents.length;
  }

  /** The value's blocks from `first` up to `end`. */
  blocks(first = 0, end = this.blockCount): BlockRequest[] {
    return Array.from({ length: Math.max(0, end - first) }, (_, offset) => {
      const index = first + offset;
      const bytes = Math.min(this.#blockBytes, this.sizeBytes - index * this.#blockBytes);
      return { disk: this.#fields[index * FIELDS], block: this.#fields[index * FIELDS + 1], bytes };
    });
  }

  /** Notes that the value's block `index` has been copied to another place on its disk. */
  relocate(index: number, block: number): void {
    this.#fields[index * FIELDS + 1] = block;
  }

  copy(): Extents {
    const copy = new Extents(this.#blockBytes);
    copy.sizeBytes = this.sizeBytes;
    for (const field of this.#fields) copy.#fields.push(field);
    return copy;
  }

  verify(index: number, contents: Uint8Array, paths: readonly string[]): void {
    const [disk, block, checksum] = this.#fields.slice(index * FIELDS, (index + 1) * FIELDS);
    if (crc32(contents) === checksum) return;
    throw damagedFile(paths[disk], `block ${block} of ${paths[disk]} fails its checksum`);
  }

  encode(): Buffer {
    const writer = new ByteWriter(Buffer.allocUnsafe((1 + this.#fields.length) * MAX_VARINT_BYTES));
    writer.varint(this.sizeBytes);
    for (let at = 0; at < this.#fields.length; at += FIELDS) {
      writer.varint(this.#fields[at]);
      writer.varint(this.#fields[at + 1]);
      writer.at = writer.bytes.writeUInt32LE(this.#fields[at + 2], writer.at);
    }
    return writer.bytes.subarray(0, writer.at);
  }
}
