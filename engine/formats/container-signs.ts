// What each container's first bytes must satisfy. A magic number alone proves little, since raw
// records can start with any bytes, so each test goes on to a checksum or to the structure.
import { constants, crc32, gunzipSync } from 'node:zlib';

/** `likely` is a start that no text has, but that raw records might. */
export type Evidence = 'certain' | 'likely' | false | undefined;

export const HEAD_BYTES = 4096;
const ZSTD_MAX_BLOCK_BYTES = 2 ** 17;
/** Zstd's header has no checksum, so its test follows a few blocks. */
export const ZSTD_HEAD_BYTES = 3 * ZSTD_MAX_BLOCK_BYTES;

function has(head: Buffer, magic: string, at = 0): boolean {
  return head.toString('latin1', at, at + magic.length) === magic;
}

/** For a magic number that has bytes which text does not. */
export function startingWith(magic: string): (head: Buffer) => Evidence {
  return (head) => has(head, magic) && 'likely';
}

const GZIP_TRAILER_BYTES = 8;
/** Fewer arbitrary bytes than this might inflate by luck. */
const MIN_CONVINCING_BYTES = 64;

export function gzip(head: Buffer): Evidence {
  if (!has(head, '\x1f\x8b') || (head.length > 2 && head[2] !== 8)) return false;
  const sample = head.subarray(0, HEAD_BYTES);
  const isWhole = inflatedBytes(sample, constants.Z_FINISH) !== undefined;
  // Without its trailer, a short file with a wrong checksum still shows what it is.
  const startsWell = (): boolean =>
    sample.length >= MIN_CONVINCING_BYTES &&
    !!inflatedBytes(sample.subarray(0, -GZIP_TRAILER_BYTES), constants.Z_SYNC_FLUSH);
  return isWhole || startsWell() ? 'certain' : 'likely';
}

/** Undefined if the bytes break the format's rules. */
function inflatedBytes(sample: Buffer, finishFlush: number): number | undefined {
  try {
    return gunzipSync(sample, { finishFlush }).length;
  } catch {
    return undefined;
  }
}

const ZIP_NAME_AT = 30;
const MAX_ZIP_VERSION = 63;
const ZIP_METHODS = [0, 1, 6, 8, 9, 12, 14, 93, 95, 98, 99];
const EMPTY_ZIP = 'PK\x05\x06'.padEnd(22, '\0');

/** The name of a zip archive's first member. Undefined if there is none. */
export function firstZipMember(head: Buffer): string | undefined {
  if (!has(head, 'PK\x03\x04') || head.length < ZIP_NAME_AT) return undefined;
  if (head[4] > MAX_ZIP_VERSION || !ZIP_METHODS.includes(head.readUInt16LE(8))) return undefined;
  const nameBytes = head.readUInt16LE(26);
  const name = head.subarray(ZIP_NAME_AT, ZIP_NAME_AT + nameBytes);
  const isName = nameBytes > 0 && name.length === nameBytes && name.every((byte) => byte >= 0x20);
  return isName ? name.toString('latin1') : undefined;
}

export function zip(head: Buffer): Evidence {
  const isEmpty = head.length === EMPTY_ZIP.length && has(head, EMPTY_ZIP);
  return (isEmpty || firstZipMember(head) !== undefined) && 'certain';
}

export function xz(head: Buffer): Evidence {
  if (!has(head, '\xfd7zXZ\0') || head.length < 12) return false;
  return crc32(head.subarray(6, 8)) === head.readUInt32LE(8) && 'certain';
}

export function sevenZip(head: Buffer): Evidence {
  if (!has(head, '7z\xbc\xaf\x27\x1c') || head.length < 32) return false;
  return crc32(head.subarray(12, 32)) === head.readUInt32LE(8) && 'certain';
}

/** The first ten bytes are printable. Byte 14 starts an offset in the block, and so is not. */
export function bzip2(head: Buffer): Evidence {
  if (!/^BZh[1-9]/.test(head.toString('latin1', 0, 4))) return false;
  const isEmpty = has(head, '\x17rE8P\x90\0\0\0\0', 4);
  return (isEmpty || (has(head, '1AY&SY', 4) && head[14] <= 6)) && 'certain';
}

/** The flags give version 1, and the next byte one of four block sizes. */
export function lz4(head: Buffer): Evidence {
  const hasFlags = (head[4] & 0xc2) === 0x40 && (head[5] & 0xcf) === 0x40;
  return has(head, '\x04\x22\x4d\x18') && hasFlags && 'likely';
}

const TAR_HEADER_BYTES = 512;
const [TAR_SUM_AT, TAR_SUM_END] = [148, 156];

/** Old archives have no magic number, but every header has a sum and pads its fields with NUL. */
export function tar(head: Buffer): Evidence {
  if (head.length < TAR_HEADER_BYTES) return false;
  const stated = /^ *([0-7]{3,7})[\0 ]+$/.exec(head.toString('latin1', TAR_SUM_AT, TAR_SUM_END));
  if (!stated) return false;
  const header = Buffer.from(head.subarray(0, TAR_HEADER_BYTES)).fill(' ', TAR_SUM_AT, TAR_SUM_END);
  const sum = header.reduce((total, byte) => total + byte, 0);
  return header[0] !== 0 && header.includes(0) && sum === parseInt(stated[1], 8) && 'certain';
}

const ZSTD_MAGIC = '\x28\xb5\x2f\xfd';
/** The parallel compressor puts a skippable frame of four bytes before each real one. */
const ZSTD_SKIPPED = '\x50\x2a\x4d\x18\x04\0\0\0';
const ZSTD_SKIPPED_BYTES = 12;
const [ZSTD_REPEATED_BLOCK, ZSTD_RESERVED_BLOCK] = [1, 3];

export function startsZstd(head: Buffer, at = 0): boolean {
  return has(head, ZSTD_MAGIC, at) || has(head, ZSTD_SKIPPED, at);
}

/** Follows the first frame's blocks, which must lead to the end, to another frame or on and on. */
export function zstd(head: Buffer): Evidence {
  const frame = head.subarray(has(head, ZSTD_SKIPPED) ? ZSTD_SKIPPED_BYTES : 0);
  const flags = frame[4];
  if (!has(frame, ZSTD_MAGIC) || flags & 0x18) return false;
  const hasWindow = (flags & 0x20) === 0;
  const sizeFieldBytes = [hasWindow ? 0 : 1, 2, 4, 8][flags >> 6];
  let at = 5 + Number(hasWindow) + [0, 1, 2, 4][flags & 3] + sizeFieldBytes;
  for (let count = 0; at + 3 <= frame.length; count++) {
    const block = frame.readUIntLE(at, 3);
    const [isLast, type, sizeBytes] = [block & 1, (block >> 1) & 3, block >> 3];
    if (type === ZSTD_RESERVED_BLOCK || sizeBytes > ZSTD_MAX_BLOCK_BYTES || block === 0)
      return count > 0 && 'likely';
    at += 3 + (type === ZSTD_REPEATED_BLOCK ? 1 : sizeBytes);
    if (!isLast) continue;
    at += flags & 4; // The bit for a checksum happens to equal its length.
    if (at === frame.length || startsZstd(frame, at)) return 'certain';
    if (at < frame.length) return 'likely';
  }
  return head.length >= ZSTD_HEAD_BYTES ? 'certain' : 'likely';
}
