// The LZ4 block format, with a preset dictionary. A block is a run of sequences. Each has a token
// with two lengths, some literal bytes, and the distance back to bytes that are to be repeated.
// It is written here because a call into a native library costs more than coding a small value.
import { WearwellError } from '../../../devices/error.js';

export const DICTIONARY_BYTES = 4096;
/** The most plain bytes in one block. */
export const MAX_BLOCK_BYTES = 32 * 1024;
export const DOES_NOT_FIT = -1;

const MIN_MATCH_BYTES = 4;
/** A length of this much fills its half of the token, and goes on in further bytes. */
const LONG_LENGTH = 15;
/** The format ends a block with literals: no match starts, or ends, this close to the end. */
const [LAST_MATCH_MARGIN, LAST_LITERALS] = [12, 5];
const HASH_BITS = 12;
/** After each 2 ** this many places without a match, the search takes longer strides. */
const STRIDE_SHIFT = 5;
/** Copies go this many bytes at a time, and may overshoot by as much. */
const COPY_STEP_BYTES = 16;
/** From this length, a call to the runtime copies faster than a loop. */
const LONG_COPY_BYTES = 96;

// All work is done in one buffer: the dictionary, the plain bytes, then a block to decode. So a
// match is the same whether it lies in the dictionary or not. Calls are synchronous, and share it.
const PLAIN_AT = DICTIONARY_BYTES;
const BLOCK_AT = PLAIN_AT + MAX_BLOCK_BYTES + COPY_STEP_BYTES;
const bytes = new Uint8Array(BLOCK_AT + MAX_BLOCK_BYTES + COPY_STEP_BYTES);
const words = new DataView(bytes.buffer);
let loaded: Dictionary | undefined;

/** Put a block here for `decodeBlock`. Nothing else changes it. */
export const blockInput = bytes.subarray(BLOCK_AT, BLOCK_AT + MAX_BLOCK_BYTES);

/** By hash, where four bytes were last seen, plus `epoch`. Raising that empties the table. */
const seen = new Int32Array(1 << HASH_BITS);
let epoch = 0;
const NO_PLACES = new Uint16Array(1 << HASH_BITS);

/** Bytes that a block may refer to as if they came just before it. */
export class Dictionary {
  #places: Uint16Array | undefined;

  /** Keeps `bytes`, of which there are `DICTIONARY_BYTES`. */
  constructor(readonly bytes: Buffer) {}

  /** By hash, where four bytes lie in the dictionary. Only encoding needs it. */
  get places(): Uint16Array {
    if (this.#places) return this.#places;
    const places = new Uint16Array(1 << HASH_BITS);
    for (let at = DICTIONARY_BYTES - MIN_MATCH_BYTES; at > 0; at--) {
      places[hashOf(this.bytes.readInt32LE(at))] = at;
    }
    return (this.#places = places);
  }
}

function hashOf(word: number): number {
  return Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
}

function load(dictionary: Dictionary | undefined): void {
  if (!dictionary || dictionary === loaded) return;
  bytes.set(dictionary.bytes);
  loaded = dictionary;
}

/**
 * Writes `plain`, of at most `MAX_BLOCK_BYTES`, as a block at `to` in `target`. Returns where the
 * block ends, or `DOES_NOT_FIT` if that might be beyond `limit`.
 */
export function encodeBlock(
  plain: Uint8Array,
  dictionary: Dictionary | undefined,
  target: Uint8Array,
  to: number,
  limit: number,
): number {
  load(dictionary);
  bytes.set(plain, PLAIN_AT);
  if (epoch >= 2 ** 29) seen.fill((epoch = 0));
  const base = (epoch += BLOCK_AT);
  const places = dictionary?.places ?? NO_PLACES;
  const earliest = dictionary ? 0 : PLAIN_AT;
  const end = PLAIN_AT + plain.length;
  const matchLimit = end - LAST_LITERALS;
  let literalsAt = PLAIN_AT;
  for (let at = PLAIN_AT, misses = 0; at <= end - LAST_MATCH_MARGIN;) {
    const word = words.getInt32(at, true);
    const hash = hashOf(word);
    const inDictionary = places[hash];
    const inValue = seen[hash] - base;
    seen[hash] = base + at;
    let distance = 0;
    let matchEnd = 0;
    if (inDictionary !== 0 && words.getInt32(inDictionary, true) === word) {
      distance = at - inDictionary;
      matchEnd = endOfMatch(at + MIN_MATCH_BYTES, distance, matchLimit);
    }
    if (inValue >= PLAIN_AT && words.getInt32(inValue, true) === word) {
      const ownEnd = endOfMatch(at + MIN_MATCH_BYTES, at - inValue, matchLimit);
      if (ownEnd > matchEnd) {
        distance = at - inValue;
        matchEnd = ownEnd;
      }
    }
    if (distance === 0) {
      at += 1 + (misses++ >> STRIDE_SHIFT);
      continue;
    }
    const lowest = Math.max(literalsAt, earliest + distance);
    while (at > lowest && bytes[at - 1] === bytes[at - 1 - distance]) at--;
    const extraBytes = matchEnd - at - MIN_MATCH_BYTES;
    if (to + mostSequenceBytes(at - literalsAt, extraBytes) > limit) return DOES_NOT_FIT;
    to = writeLiterals(literalsAt, at, Math.min(extraBytes, LONG_LENGTH), target, to);
    target[to++] = distance;
    target[to++] = distance >> 8;
    if (extraBytes >= LONG_LENGTH) to = writeLongLength(extraBytes, target, to);
    at = literalsAt = matchEnd;
    misses = 0;
  }
  if (to + mostSequenceBytes(end - literalsAt, 0) > limit) return DOES_NOT_FIT;
  return writeLiterals(literalsAt, end, 0, target, to);
}

/** The first place from `at` whose byte differs from the one `distance` before it; at most `limit`. */
function endOfMatch(at: number, distance: number, limit: number): number {
  for (; at < limit; at += 4) {
    const difference = words.getInt32(at, true) ^ words.getInt32(at - distance, true);
    if (difference === 0) continue;
    const lowestBit = 31 - Math.clz32(difference & -difference);
    return Math.min(limit, at + (lowestBit >> 3));
  }
  return limit;
}

/** A token, a distance, the literals, and a generous allowance for the two lengths. */
function mostSequenceBytes(literalBytes: number, extraBytes: number): number {
  return 5 + literalBytes + ((literalBytes + extraBytes) >> 7);
}

/** Writes a token, whose low half is `matchCode`, and the literals. */
function writeLiterals(
  from: number,
  end: number,
  matchCode: number,
  target: Uint8Array,
  to: number,
): number {
  const length = end - from;
  target[to++] = (Math.min(length, LONG_LENGTH) << 4) | matchCode;
  if (length >= LONG_LENGTH) to = writeLongLength(length, target, to);
  if (length >= LONG_COPY_BYTES) target.set(bytes.subarray(from, end), to);
  else for (let index = 0; index < length; index++) target[to + index] = bytes[from + index];
  return to + length;
}

function writeLongLength(length: number, target: Uint8Array, to: number): number {
  for (length -= LONG_LENGTH; length >= 255; length -= 255) target[to++] = 255;
  target[to] = length;
  return to + 1;
}

/**
 * Decodes the block from `start` to `end` of `blockInput` into the start of `target`. Throws
 * `CORRUPT`, with `target` untouched, unless the block is well formed and gives just `plainBytes`.
 */
export function decodeBlock(
  start: number,
  end: number,
  dictionary: Dictionary | undefined,
  target: Uint8Array,
  plainBytes: number,
): void {
  load(dictionary);
  const fits = end <= MAX_BLOCK_BYTES && plainBytes <= MAX_BLOCK_BYTES;
  const earliest = dictionary ? 0 : PLAIN_AT;
  if (!fits || !expand(BLOCK_AT + start, BLOCK_AT + end, earliest, PLAIN_AT + plainBytes)) {
    throw malformedValue();
  }
  target.set(plainView(plainBytes));
}

/** By length. Making a view costs about half as much as decoding a small value. */
const smallViews = new Array<Uint8Array | undefined>(1024).fill(undefined);

function plainView(length: number): Uint8Array {
  if (length >= smallViews.length) return bytes.subarray(PLAIN_AT, PLAIN_AT + length);
  return (smallViews[length] ??= bytes.subarray(PLAIN_AT, PLAIN_AT + length));
}

export function malformedValue(): WearwellError {
  return new WearwellError('CORRUPT', 'a compressed value is malformed');
}

/** False if the block is malformed. No match may begin before `earliest`. */
function expand(at: number, end: number, earliest: number, plainEnd: number): boolean {
  for (let to = PLAIN_AT; at < end;) {
    const token = bytes[at++];
    let length = token >> 4;
    if (length === LONG_LENGTH) {
      do length += bytes[at];
      while (bytes[at++] === 255 && at < end);
    }
    if (at + length > end || to + length > plainEnd) return false;
    copyApart(at, to, length);
    at += length;
    to += length;
    if (at + 2 > end) return at === end && to === plainEnd;

    const from = to - words.getUint16(at, true);
    at += 2;
    length = (token & LONG_LENGTH) + MIN_MATCH_BYTES;
    if (length === LONG_LENGTH + MIN_MATCH_BYTES) {
      do length += bytes[at];
      while (bytes[at++] === 255 && at < end);
    }
    if (from < earliest || from === to || to + length > plainEnd) return false;
    if (from + length <= to) copyApart(from, to, length);
    else repeat(from, to, length);
    to += length;
  }
  return false;
}

/** Copies between places that do not overlap, and may spoil a few bytes after the target. */
function copyApart(from: number, to: number, length: number): void {
  if (length >= LONG_COPY_BYTES) return void bytes.copyWithin(to, from, from + length);
  // Most copies take one step, so the processor seldom guesses wrong about where the loop ends.
  const end = to + length;
  do {
    words.setInt32(to, words.getInt32(from, true), true);
    words.setInt32(to + 4, words.getInt32(from + 4, true), true);
    words.setInt32(to + 8, words.getInt32(from + 8, true), true);
    words.setInt32(to + 12, words.getInt32(from + 12, true), true);
    from += COPY_STEP_BYTES;
    to += COPY_STEP_BYTES;
  } while (to < end);
}

/** A match that overlaps its own output repeats the bytes from `from` to `to`, which double each time. */
function repeat(from: number, to: number, length: number): void {
  for (const end = to + length; to < end;) {
    const step = Math.min(to - from, end - to);
    copyApart(from, to, step);
    to += step;
  }
}
