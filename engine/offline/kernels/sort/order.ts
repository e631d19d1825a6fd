// Where items end and how their keys compare, as set by `configure`.
import { find, loadBigEndian } from '../bytes';

/** As `KEY_KINDS` in engine/offline/sort/kernels.ts. */
export enum KeyKind {
  Line,
  /** A line's keys, which the host encodes so that they compare as bytes. */
  Encoded,
  /** A line that starts with its key, which ends at the first `LEADING_KEY_END`. */
  Leading,
  Bytes,
  Unsigned,
  Signed,
  Float,
}

/** Writes the key of a line at `at` and returns its end, or 0 if it might pass `limit`. */
export declare function encodeKey(start: usize, end: usize, at: usize, limit: usize): usize;

/** A prefix holds this much of a key. Its low byte is the length left, or 8 for any more. */
export const PREFIX_BYTES: usize = 7;

export let keyKind: KeyKind = KeyKind.Line;
/** 0 for lines. */
export let recordBytes: usize = 0;
export let keyOffset: usize = 0;
export let keyBytes: usize = 0;
export let isUnique = false;
export let hasLastResort = false;
/** All ones if the order is reversed. An encoded key carries its own directions. */
export let keyFlip: u64 = 0;
export let lineFlip: u64 = 0;
let terminator: u8 = 0;
let isBigEndian = false;

export function configure(
  kind: KeyKind,
  size: usize,
  lineEnd: u8,
  offset: usize,
  length: usize,
  bigEndian: bool,
  reversed: bool,
  unique: bool,
  lastResort: bool,
): void {
  keyKind = kind;
  recordBytes = size;
  terminator = lineEnd;
  keyOffset = offset;
  keyBytes = length;
  isBigEndian = bigEndian;
  lineFlip = reversed ? u64.MAX_VALUE : 0;
  keyFlip = kind == KeyKind.Encoded ? 0 : lineFlip;
  isUnique = unique;
  hasLastResort = lastResort;
}

/** The end of an item that has `seen` bytes before `start`. It is past `end` if the item is cut. */
export function itemEnd(start: usize, end: usize, seen: usize): usize {
  return recordBytes != 0 ? start + recordBytes - seen : find(terminator, start, end) + 1;
}

/** As in engine/offline/sort/format.ts. */
const LEADING_KEY_END: u8 = 1;

export function leadingKeyLength(item: usize, length: usize): usize {
  return find(LEADING_KEY_END, item, item + length) - item;
}

/** The prefix of a number is the whole key. */
export function isNumeric(): bool {
  return keyKind >= KeyKind.Unsigned;
}

/** A number that orders keys as far as it can tell them apart. */
export function keyPrefix(key: usize, length: usize): u64 {
  return (isNumeric() ? numberRank(key) : bytesPrefix(key, length)) ^ keyFlip;
}

export function bytesPrefix(key: usize, length: usize): u64 {
  const word = loadBigEndian(key);
  if (length > PREFIX_BYTES) return (word & ~(<u64>0xff)) | 8;
  return (word & ~(u64.MAX_VALUE >> (<u64>length * 8))) | (<u64>length);
}

/** Whether keys with this prefix, unflipped, go on beyond it. */
export function continues(prefix: u64): bool {
  return (prefix & 0xff) > <u64>PREFIX_BYTES;
}

function numberRank(key: usize): u64 {
  const sign: u64 = (<u64>1) << 63;
  const unused = 64 - <u64>keyBytes * 8;
  const bits = isBigEndian ? (loadBigEndian(key) >> unused) << unused : load<u64>(key) << unused;
  if (keyKind == KeyKind.Unsigned) return bits;
  if (keyKind == KeyKind.Signed) return bits ^ sign;
  const infinity: u64 = keyBytes == 4 ? 0x7f80000000000000 : 0x7ff0000000000000;
  const isNaN = (bits & ~sign) > infinity;
  return isNaN ? u64.MAX_VALUE : bits ^ ((<u64>((<i64>bits) >> 63)) | sign);
}
