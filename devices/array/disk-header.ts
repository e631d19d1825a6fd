/** The header at the start of each disk file, which shows up a file that is swapped or foreign. */

import { crc32 } from 'node:zlib';
import { damagedFile, WearwellError } from '../error.js';

/** What a disk file says of itself. */
export interface DiskLabel {
  /** Up to 64 bytes, the same on all disks of an array. */
  readonly identity: string;
  readonly disk: number;
  readonly diskCount: number;
  readonly blockBytes: number;
}

/** A whole host page, so that blocks stay aligned. */
export const DISK_HEADER_BYTES = 4096;

const MAGIC = 'WEARWELL DISK\n';
const DISK_FORMAT = 1;
const FORMAT_AT = 16;
const DISK_AT = 20;
const IDENTITY_AT = 32;
const CHECKSUM_AT = 96;

export function diskHeader({ identity, disk, diskCount, blockBytes }: DiskLabel): Buffer {
  const header = Buffer.alloc(DISK_HEADER_BYTES);
  header.write(MAGIC);
  [DISK_FORMAT, disk, diskCount, blockBytes].forEach((field, index) =>
    header.writeUInt32LE(field, FORMAT_AT + 4 * index),
  );
  header.write(identity, IDENTITY_AT, CHECKSUM_AT - IDENTITY_AT);
  header.writeUInt32LE(crc32(header.subarray(0, CHECKSUM_AT)), CHECKSUM_AT);
  return header;
}

/** The identity that a header claims, unchecked. */
export function identityIn(header: Buffer): string {
  return header.toString('utf8', IDENTITY_AT, CHECKSUM_AT).replace(/\0+$/, '');
}

/** Throws, naming the file, unless the header is that of exactly this disk. */
export function checkDiskHeader(header: Buffer, label: DiskLabel, path: string): void {
  const expected = diskHeader(label);
  const differs = (start: number, end: number): boolean =>
    header.compare(expected, start, end, start, end) !== 0;
  const corrupt = (fault: string, remedy?: string): WearwellError =>
    damagedFile(path, `${path} ${fault}`, remedy);

  if (differs(0, FORMAT_AT)) throw corrupt('is not a Wearwell disk file');
  if (header.readUInt32LE(CHECKSUM_AT) !== crc32(header.subarray(0, CHECKSUM_AT))) {
    throw corrupt('has a damaged header');
  }
  if (differs(FORMAT_AT, DISK_AT)) {
    throw new WearwellError('UNSUPPORTED_FORMAT', `${path} has a newer format; upgrade Wearwell`);
  }
  if (differs(DISK_AT + 4, CHECKSUM_AT)) throw corrupt('belongs to another array');
  const found = header.readUInt32LE(DISK_AT);
  if (found !== label.disk) {
    throw corrupt(`holds disk ${found} where disk ${label.disk} belongs`, 'swap the files back');
  }
}
