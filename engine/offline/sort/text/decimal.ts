import { skipBlanks } from './fields.js';

const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;

const ZERO_TAG = 0x80;
/** Followed by the count of whole digits in four bytes. */
const LONG_TAG = 0xff;
const MAX_TAG_BYTES = 5;

export function isDigit(byte: number): boolean {
  return (byte - ZERO) >>> 0 < 10;
}

export function skipDigits(line: Uint8Array, at: number, end: number): number {
  while (at < end && isDigit(line[at])) at++;
  return at;
}

/**
 * The number at the start of a key, of any length, as `sort -n` reads it: blanks, an optional
 * minus, digits and an optional fraction. Anything else is zero. It points into the line.
 */
export class Decimal {
  /** −1, 0 or 1. */
  sign = 0;
  private line: Uint8Array = new Uint8Array(0);
  /** Of the first significant digit, or of the point if the whole part is zero. */
  private start = 0;
  private wholeCount = 0;
  /** Whole and fractional digits, less the fraction's trailing zeros. */
  private digitCount = 0;

  static maxEncodedBytes(textBytes: number): number {
    return MAX_TAG_BYTES + Math.ceil(textBytes / 2);
  }

  /** Returns where the number ends. */
  read(line: Uint8Array, at: number, end: number): number {
    at = skipBlanks(line, at, end);
    const isNegative = at < end && line[at] === MINUS;
    if (isNegative) at++;
    while (at < end && line[at] === ZERO) at++;
    const point = skipDigits(line, at, end);
    let numberEnd = point;
    let fractionCount = 0;
    if (point < end && line[point] === POINT) {
      numberEnd = skipDigits(line, point + 1, end);
      fractionCount = numberEnd - point - 1;
      while (fractionCount > 0 && line[point + fractionCount] === ZERO) fractionCount--;
    }
    this.line = line;
    this.start = at;
    this.wholeCount = point - at;
    this.digitCount = point - at + fractionCount;
    this.sign = this.digitCount === 0 ? 0 : isNegative ? -1 : 1;
    return numberEnd;
  }

  compare(other: Decimal): number {
    if (this.sign !== other.sign) return this.sign - other.sign;
    return this.sign < 0 ? other.compareMagnitude(this) : this.compareMagnitude(other);
  }

  /**
   * A tag for the sign and the count of whole digits, then two digits to a byte, whose low bit
   * says that more follow. Every byte is XORed with `mask`, and inverted for a negative number.
   */
  encode(target: Uint8Array, at: number, mask: number): number {
    const { sign, wholeCount, digitCount } = this;
    if (sign < 0) mask ^= 0xff;
    const tag = sign === 0 ? ZERO_TAG : Math.min(ZERO_TAG + 1 + wholeCount, LONG_TAG);
    target[at++] = tag ^ mask;
    if (tag === LONG_TAG) {
      for (let shift = 24; shift >= 0; shift -= 8) target[at++] = (wholeCount >>> shift) ^ mask;
    }
    for (let index = 0; index < digitCount; index += 2) {
      const pair = 10 * this.digit(index) + (index + 1 < digitCount ? this.digit(index + 1) : 0);
      target[at++] = (2 * pair + (index + 2 < digitCount ? 1 : 0)) ^ mask;
    }
    return at;
  }

  private compareMagnitude(other: Decimal): number {
    if (this.wholeCount !== other.wholeCount) return this.wholeCount - other.wholeCount;
    const sharedCount = Math.min(this.digitCount, other.digitCount);
    for (let index = 0; index < sharedCount; index++) {
      const difference = this.digit(index) - other.digit(index);
      if (difference !== 0) return difference;
    }
    return this.digitCount - other.digitCount;
  }

  private digit(index: number): number {
    return this.line[this.start + index + (index < this.wholeCount ? 0 : 1)] - ZERO;
  }
}
