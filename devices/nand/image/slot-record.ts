import { crc32 } from 'node:zlib';

/** Set in an owner that is no block, but a part of the table of erase counts. */
export const WEAR_OWNER = 2 ** 31;

/** What an image's table says of one slot. */
export interface SlotRecord {
  /** A block's number, or `WEAR_OWNER` plus the number of a part of the wear table. */
  readonly owner: number;
  /** The block's, when it took the slot. Once the block has been erased again, the slot is vacant. */
  readonly eraseCount: number;
  readonly stamp: number;
}

const CHECKSUM_AT = 12;

export function encodeSlotRecord({ owner, eraseCount, stamp }: SlotRecord, slot: number): Buffer {
  const bytes = Buffer.alloc(CHECKSUM_AT + 4);
  [owner, eraseCount, stamp].forEach((field, index) => bytes.writeUInt32LE(field, 4 * index));
  bytes.writeUInt32LE(crc32(bytes.subarray(0, CHECKSUM_AT), slot), CHECKSUM_AT);
  return bytes;
}

/** Undefined for a record that is blank, torn or damaged. */
export function decodeSlotRecord(table: Buffer, at: number, slot: number): SlotRecord | undefined {
  const stamp = table.readUInt32LE(at + 8);
  if (stamp === 0) return undefined;
  const isWhole =
    crc32(table.subarray(at, at + CHECKSUM_AT), slot) === table.readUInt32LE(at + CHECKSUM_AT);
  if (!isWhole) return undefined;
  return { owner: table.readUInt32LE(at), eraseCount: table.readUInt32LE(at + 4), stamp };
}

/** Erase counts are stored in Gray code. Adding one then changes a single bit, so no write can tear. */
export function toGray(count: number): number {
  return (count ^ (count >>> 1)) >>> 0;
}

export function fromGray(code: number): number {
  for (let shift = 1; shift < 32; shift *= 2) code ^= code >>> shift;
  return code >>> 0;
}
