// Encodes one cell at `at`, and returns where its encoding ends. Encodings compare as bytes, none
// is a prefix of another, and they leave the bytes 0 and 1 to frames.ts. Numbers come before text,
// unless reversed. Empty cells follow both, and blank lines come last.

/** Subtracting the bytes 2 to 255 from this reverses their order. */
const MIRROR: u32 = 257;

const ZERO_TAG: u32 = 0x80;
/** A positive number's tag holds its exponent, if that lies between these two tags. */
const TINY_TAG: u32 = 0x82;
const HUGE_TAG: u32 = 0xb6;
const EXPONENT_BIAS: i32 = 0x96;
const TEXT_TAG: u32 = 0xc0;
const EMPTY_TAG: u32 = 0xfe;
const BLANK_TAG: u32 = 0xff;

const TEXT_END: u32 = 2;
/** Comes before each byte of text that is no greater than itself. */
const TEXT_ESCAPE: u32 = 3;
const MAX_EXPONENT: i32 = 99_999_999;

const QUOTE: u32 = 0x22;
const PLUS: u32 = 0x2b;
const MINUS: u32 = 0x2d;
const ZERO: u32 = 0x30;
const LOWER_E: u32 = 0x65;

export function encodeEmpty(at: usize): usize {
  return put(at, EMPTY_TAG, false);
}

export function encodeBlank(at: usize): usize {
  return put(at, BLANK_TAG, false);
}

/** Under `isQuoted`, two quotes stand for one. `folds` reads ASCII lower case as upper case. */
export function encodeText(
  start: usize,
  end: usize,
  at: usize,
  isReversed: bool,
  folds: bool,
  isQuoted: bool,
): usize {
  at = put(at, TEXT_TAG, isReversed);
  for (; start < end; start++) {
    let byte = <u32>load<u8>(start);
    if (byte <= QUOTE) {
      if (byte == QUOTE && isQuoted) start++;
      if (byte <= TEXT_ESCAPE) {
        at = put(at, TEXT_ESCAPE, isReversed);
        byte += 2;
      }
    } else if (folds && byte - 0x61 < 26) {
      byte -= 0x20;
    }
    at = put(at, byte, isReversed);
  }
  return put(at, TEXT_END, isReversed);
}

/**
 * Reads a sign, digits with at most one decimal `mark`, and an exponent, exactly. Returns 0 if the
 * text is anything else. Digits go two to a byte, whose low bit says that more follow.
 */
export function encodeNumber(
  start: usize,
  end: usize,
  at: usize,
  isReversed: bool,
  mark: u32,
): usize {
  const sign = <u32>load<u8>(start);
  if (sign == MINUS || sign == PLUS) start++;
  const point = skipDigits(start, end);
  const hasMark = point < end && <u32>load<u8>(point) == mark;
  let last = hasMark ? skipDigits(point + 1, end) : point;
  if (last - start == <usize>hasMark) return 0;
  let exponent = last < end ? readExponent(last, end) : 0;
  if (exponent > MAX_EXPONENT) return 0;

  while (start < last && (start == point || <u32>load<u8>(start) == ZERO)) start++;
  if (start == last) return put(at, ZERO_TAG, isReversed);
  while (last - 1 == point || <u32>load<u8>(last - 1) == ZERO) last--;
  exponent += <i32>point - <i32>start + <i32>(start > point);
  const isMirrored = isReversed != (sign == MINUS);
  at = putExponent(at, exponent, isMirrored);
  while (start < last) {
    let pair = 10 * (<u32>load<u8>(start++) - ZERO);
    if (start == point) start++;
    if (start < last) pair += <u32>load<u8>(start++) - ZERO;
    if (start == point) start++;
    at = put(at, 2 + 2 * pair + <u32>(start < last), isMirrored);
  }
  return at;
}

/** More than `MAX_EXPONENT` if the text is no exponent. */
function readExponent(at: usize, end: usize): i32 {
  if (((<u32>load<u8>(at++)) | 0x20) != LOWER_E) return i32.MAX_VALUE;
  const sign = <u32>load<u8>(at);
  if (sign == MINUS || sign == PLUS) at++;
  if (at >= end || skipDigits(at, end) < end) return i32.MAX_VALUE;
  let exponent = 0;
  for (; at < end; at++) {
    exponent = 10 * exponent + <i32>(<u32>load<u8>(at) - ZERO);
    if (exponent > MAX_EXPONENT) return i32.MAX_VALUE;
  }
  return sign == MINUS ? -exponent : exponent;
}

function putExponent(at: usize, exponent: i32, isMirrored: bool): usize {
  const tag = <u32>min(max(exponent + EXPONENT_BIAS, <i32>TINY_TAG), <i32>HUGE_TAG);
  at = put(at, tag, isMirrored);
  if (tag != TINY_TAG && tag != HUGE_TAG) return at;
  const rank = (<u32>exponent) ^ 0x80000000;
  for (let shift = 28; shift >= 0; shift -= 7) {
    at = put(at, 2 + ((rank >> shift) & 0x7f), isMirrored);
  }
  return at;
}

function skipDigits(at: usize, end: usize): usize {
  while (at < end && <u32>load<u8>(at) - ZERO < 10) at++;
  return at;
}

function put(at: usize, byte: u32, isMirrored: bool): usize {
  store<u8>(at, isMirrored ? MIRROR - byte : byte);
  return at + 1;
}
