// The order of `sort -g`: the number at the start of a key, as C's `strtold` reads it.
import { isDigit } from './decimal.js';
import type { KeyCodec } from './key-codec.js';
import { LongDouble } from './long-double.js';

const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
/** ORed into a letter, it gives the lower case. */
const LOWER_CASE = 0x20;
const LETTER_E = 0x65;
const LETTER_I = 0x69;
const LETTER_N = 0x6e;
const LETTER_X = 0x78;

/** The first byte of an encoding. */
const TAGS = { noNumber: 0, nan: 1, negative: 2, zero: 3, positive: 4 };

/** A double holds this many digits exactly. */
const PART_DIGITS = 15;
/** No tie between two long doubles has more digits. */
const MAX_DIGITS = 12_000;
/** Beyond this power of ten, either way, a number is infinite or zero. */
const MAX_DECIMAL_POWER = 4960;

const HEXADECIMAL = /^0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)(?:p([+-]?\d+))?/i;
const NAN = /^nan(?:\((?:(0x[\da-f]+|[1-9]\d*)|(0[0-7]*))\))?/i;

const isSpace = (byte: number): boolean => byte === 0x20 || (byte >= 0x09 && byte <= 0x0d);

function textOf(line: Uint8Array, start: number, end: number): string {
  return Buffer.from(line.buffer, line.byteOffset + start, end - start).toString('latin1');
}

/** Keys without a number come first, then NaNs, then the numbers from −∞ to ∞. −0 equals 0. */
export class GeneralNumberCodec implements KeyCodec {
  private readonly magnitude = new LongDouble();

  maxBytes(): number {
    return 11;
  }

  encode(
    line: Uint8Array,
    start: number,
    end: number,
    target: Uint8Array,
    at: number,
    mask: number,
  ): number {
    while (start < end && isSpace(line[start])) start++;
    const isNegative = start < end && line[start] === MINUS;
    if (isNegative || (start < end && line[start] === PLUS)) start++;
    if (!this.read(line, start, end)) {
      const mayBeNan = start < end && (line[start] | LOWER_CASE) === LETTER_N;
      const nan = mayBeNan ? nanBytes(textOf(line, start, end), isNegative) : undefined;
      target[at++] = (nan ? TAGS.nan : TAGS.noNumber) ^ mask;
      if (nan) for (const byte of nan) target[at++] = byte ^ mask;
      return at;
    }
    const { exponent, upper, lower, isZero } = this.magnitude;
    target[at++] = (isZero ? TAGS.zero : isNegative ? TAGS.negative : TAGS.positive) ^ mask;
    if (isZero) return at;
    if (isNegative) mask ^= 0xff;
    target[at++] = (exponent >> 8) ^ mask;
    target[at++] = exponent ^ mask;
    for (let shift = 24; shift >= 0; shift -= 8) target[at++] = (upper >> shift) ^ mask;
    for (let shift = 24; shift >= 0; shift -= 8) target[at++] = (lower >> shift) ^ mask;
    return at;
  }

  /** Sets the magnitude, and returns whether there is one. */
  private read(line: Uint8Array, start: number, end: number): boolean {
    if (end - start >= 3) {
      if ((line[start] | LOWER_CASE) === LETTER_I) {
        this.magnitude.setInfinite();
        return textOf(line, start, start + 3).toLowerCase() === 'inf';
      }
      const mayBeHexadecimal = line[start] === ZERO && (line[start + 1] | LOWER_CASE) === LETTER_X;
      if (mayBeHexadecimal && this.readHexadecimal(textOf(line, start, end))) return true;
    }
    return this.readDecimal(line, start, end);
  }

  private readDecimal(line: Uint8Array, start: number, end: number): boolean {
    let first = 0;
    let second = 0;
    /** Digits from the first that is not 0. */
    let count = 0;
    let point = -1;
    let at = start;
    for (; at < end; at++) {
      const digit = line[at] - ZERO;
      if (digit >>> 0 >= 10) {
        if (line[at] !== POINT || point >= 0) break;
        point = at;
      } else if (count > 0 || digit > 0) {
        if (count < PART_DIGITS) first = 10 * first + digit;
        else if (count < 2 * PART_DIGITS) second = 10 * second + digit;
        count++;
      }
    }
    if (at - start === (point < 0 ? 0 : 1)) return false;

    // The number is 0.DIGITS · 10^power.
    const power = count - (point < 0 ? 0 : at - point - 1) + exponentAt(line, at, end);
    const usedCount = Math.min(count, 2 * PART_DIGITS);
    const secondCount = Math.max(0, usedCount - PART_DIGITS);
    const { magnitude } = this;
    if (count === 0 || power < -MAX_DECIMAL_POWER) magnitude.setZero();
    else if (power > MAX_DECIMAL_POWER) magnitude.setInfinite();
    else if (!magnitude.setQuickly(first, second, secondCount, power - usedCount)) {
      const digits = shortened(textOf(line, start, at).replace('.', '').slice(-count));
      const scale = 10n ** BigInt(Math.abs(power - digits.length));
      if (power < digits.length) magnitude.setExactly(BigInt(digits), scale, 0);
      else magnitude.setExactly(BigInt(digits) * scale, 1n, 0);
    }
    return true;
  }

  private readHexadecimal(text: string): boolean {
    const match = HEXADECIMAL.exec(text);
    if (!match) return false;
    const [, whole, fraction, exponent = '0'] = match;
    const all = (whole + fraction).replace(/^0+/, '');
    const digits = shortened(all);
    const bounded = Math.max(-(2 ** 40), Math.min(Number(exponent), 2 ** 40));
    const power = bounded + 4 * (all.length - digits.length - fraction.length);
    this.magnitude.setExactly(BigInt(`0x0${digits}`), 1n, power);
    return true;
  }
}

/** The value of an exponent such as `e-5`, or 0 if there is none. */
function exponentAt(line: Uint8Array, at: number, end: number): number {
  if (at + 1 >= end || (line[at++] | LOWER_CASE) !== LETTER_E) return 0;
  const isNegative = line[at] === MINUS;
  if (isNegative || line[at] === PLUS) at++;
  let exponent = 0;
  for (; at < end && isDigit(line[at]); at++) exponent = 10 * exponent + line[at] - ZERO;
  return isNegative ? 0 - exponent : exponent;
}

/** Far digits matter only in whether any of them is not 0. */
function shortened(digits: string): string {
  return digits.slice(0, MAX_DIGITS) + (/[^0]/.test(digits.slice(MAX_DIGITS)) ? '1' : '');
}

/** GNU sort orders NaNs by their bytes in memory: the payload from its low end, then the sign. */
function nanBytes(text: string, isNegative: boolean): Uint8Array | undefined {
  const match = NAN.exec(text);
  if (!match) return undefined;
  const [, plain, octal = '0'] = match;
  const payload = BigInt(plain ?? `0o${octal}`);
  const bytes = Buffer.alloc(9, isNegative ? 1 : 0);
  bytes.writeBigUInt64LE(BigInt.asUintN(62, payload >> 64n ? -1n : payload));
  return bytes;
}
