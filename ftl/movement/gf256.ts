/** Arithmetic in the field GF(2^8), whose elements are bytes. Coded moves sum pages in it. */

import { invariant } from '../../devices/error.js';

/** x^8 + x^4 + x^3 + x^2 + 1. The powers of x are all 255 non-zero elements. */
const POLYNOMIAL = 0x11d;
const GROUP_ORDER = 255;
const WORD_BYTES = Int32Array.BYTES_PER_ELEMENT;

/** Two periods long, so that a sum of logarithms needs no reduction. */
const powers = new Uint8Array(2 * GROUP_ORDER);
const logarithms = new Uint8Array(256);
for (let exponent = 0, power = 1; exponent < GROUP_ORDER; exponent++) {
  powers[exponent] = powers[exponent + GROUP_ORDER] = power;
  logarithms[power] = exponent;
  power = power & 0x80 ? (power << 1) ^ POLYNOMIAL : power << 1;
}

/** By weight, its products with every byte. Plans use few weights, so rows are made on demand. */
const productRows: (Uint8Array | undefined)[] = [];
/** Where an unaligned source is copied so that it can be read by words. */
let alignedCopy = new Uint8Array(0);

/** The product in GF(2^8). The sum, and the difference, is XOR. */
export function multiply(left: number, right: number): number {
  return left === 0 || right === 0 ? 0 : powers[logarithms[left] + logarithms[right]];
}

export function inverse(element: number): number {
  invariant(element !== 0, 'only non-zero field elements are inverted');
  return powers[GROUP_ORDER - logarithms[element]];
}

/** Adds weight × source to the start of target. The two may be one view, but not overlap in part. */
export function addMultiple(target: Uint8Array, source: Uint8Array, weight: number): void {
  invariant(source.length <= target.length, 'a sum has room for each of its terms');
  if (weight === 1) addByWords(target, source);
  else if (weight !== 0) addProducts(target, source, productRow(weight));
}

function productRow(weight: number): Uint8Array {
  return (productRows[weight] ??= logarithms.map((_, byte) => multiply(weight, byte)));
}

function addProducts(target: Uint8Array, source: Uint8Array, products: Uint8Array): void {
  for (let at = 0; at < source.length; at++) target[at] ^= products[source[at]];
}

function addByWords(target: Uint8Array, source: Uint8Array): void {
  const headBytes = Math.min(source.length, -target.byteOffset & (WORD_BYTES - 1));
  const wordCount = Math.floor((source.length - headBytes) / WORD_BYTES);
  const wordsEnd = headBytes + wordCount * WORD_BYTES;
  for (let at = 0; at < headBytes; at++) target[at] ^= source[at];
  if (wordCount > 0) {
    const sums = new Int32Array(target.buffer, target.byteOffset + headBytes, wordCount);
    const terms = asWords(source.subarray(headBytes, wordsEnd));
    for (let at = 0; at < wordCount; at++) sums[at] ^= terms[at];
  }
  for (let at = wordsEnd; at < source.length; at++) target[at] ^= source[at];
}

/**
 * Views the bytes as 32-bit words. Unaligned bytes are copied to a buffer that the next call
 * reuses.
 */
function asWords(bytes: Uint8Array): Int32Array {
  const wordCount = bytes.length / WORD_BYTES;
  if (bytes.byteOffset % WORD_BYTES === 0) {
    return new Int32Array(bytes.buffer, bytes.byteOffset, wordCount);
  }
  if (alignedCopy.length < bytes.length) alignedCopy = new Uint8Array(bytes.length);
  alignedCopy.set(bytes);
  return new Int32Array(alignedCopy.buffer, 0, wordCount);
}
