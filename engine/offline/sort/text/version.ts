// The order of `sort -V`. A key is read as pairs of a text and a number, and a missing number is 0.
// Keys are compared without their extensions first, and with them only to break a tie.
import { isDigit, skipDigits } from './decimal.js';
import type { KeyCodec } from './key-codec.js';

const DOT = 0x2e;
const ZERO = 0x30;
const TILDE = 0x7e;

// The codes, in order: a tilde, the end of the key, a number (by its count of digits), the letters,
// and all other bytes.
const END = 1;
const NUMBER = 2;
/** Followed by the count of digits in four bytes. */
const LONG_NUMBER = 10;

const isLetter = (byte: number): boolean => ((byte | 0x20) - 0x61) >>> 0 < 26;
const startsExtension = (byte: number): boolean => isLetter(byte) || byte === TILDE;

const CODES = textCodes();

function textCodes(): Uint8Array {
  const bytes = Array.from({ length: 256 }, (_, byte) => byte);
  const others = bytes.filter((byte) => !startsExtension(byte) && !isDigit(byte));
  const codes = new Uint8Array(256);
  [...bytes.filter(isLetter), ...others].forEach((byte, rank) => {
    codes[byte] = LONG_NUMBER + 1 + rank;
  });
  return codes;
}

export const versionCodec: KeyCodec = {
  maxBytes: (textBytes) => 2 * textBytes + 16,
  encode(line, start, end, target, at, mask) {
    target[at++] = groupOf(line, start, end) ^ mask;
    const stemEnd = extensionsStart(line, start, end);
    at = encodePairs(line, start, stemEnd, target, at, mask);
    // Equal stems are alike up to their last number, so the tie-break can start there.
    let tail = stemEnd;
    while (tail > start && isDigit(line[tail - 1])) tail--;
    return encodePairs(line, tail, end, target, at, mask);
  },
};

/** The empty key comes first, then `.`, `..`, other keys that start with a dot, and the rest. */
function groupOf(line: Uint8Array, start: number, end: number): number {
  if (start === end) return 0;
  if (line[start] !== DOT) return 4;
  if (end - start === 1) return 1;
  return end - start === 2 && line[start + 1] === DOT ? 2 : 3;
}

/** An extension is a dot, a letter or tilde, and any more letters, tildes and digits. */
function extensionsStart(line: Uint8Array, start: number, end: number): number {
  let stemEnd = end;
  for (let at = end - 1; at >= start; at--) {
    const byte = line[at];
    if (startsExtension(byte) || isDigit(byte)) continue;
    if (byte !== DOT || at + 1 === stemEnd || !startsExtension(line[at + 1])) break;
    stemEnd = at;
  }
  return stemEnd;
}

function encodePairs(
  line: Uint8Array,
  from: number,
  end: number,
  target: Uint8Array,
  at: number,
  mask: number,
): number {
  do {
    for (; from < end && !isDigit(line[from]); from++) target[at++] = CODES[line[from]] ^ mask;
    while (from < end && line[from] === ZERO) from++;
    const numberEnd = skipDigits(line, from, end);
    const digitCount = numberEnd - from;
    const tag = Math.min(NUMBER + digitCount, LONG_NUMBER);
    target[at++] = tag ^ mask;
    if (tag === LONG_NUMBER) {
      for (let shift = 24; shift >= 0; shift -= 8) target[at++] = (digitCount >>> shift) ^ mask;
    }
    // Two digits go in a byte.
    if (digitCount % 2 === 1) target[at++] = line[from++] ^ mask;
    for (; from < numberEnd; from += 2) {
      target[at++] = ((line[from] << 4) | (line[from + 1] & 0xf)) ^ mask;
    }
  } while (from < end);
  target[at] = END ^ mask;
  return at + 1;
}
