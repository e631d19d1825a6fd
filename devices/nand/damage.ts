/** What faults do to the bytes of an emulated NAND part. `faults.ts` decides when they happen. */

import type { Random } from '../random.js';
import { ERASED_BYTE, type Medium, type Page } from './medium.js';
import type { Geometry, PhysicalPage } from './part.js';

/** A failed program leaves neither the data nor the spare area readable. */
export function failProgram(
  medium: Medium,
  page: PhysicalPage,
  wanted: PageBytes,
  random: Random,
): void {
  medium.program(page, random.bytes(wanted.data.length), random.bytes(wanted.spare.length));
}

/**
 * A program cut short has set all, some or none of its cells. In the last case the page looks
 * erased and is not: the part refuses to program it again.
 */
export function tearProgram(
  medium: Medium,
  page: PhysicalPage,
  wanted: PageBytes,
  random: Random,
): void {
  medium.program(page, partlyErased(wanted.data, random), partlyErased(wanted.spare, random));
}

/** An erase cut short leaves each page as it was, partly erased, or looking erased. */
export function tearErase(medium: Medium, block: number, geometry: Geometry, random: Random): void {
  const first = block * geometry.pagesPerBlock;
  const left = Array.from({ length: Math.max(1, medium.programmedPages(block)) }, (_, index) => {
    const [{ data, spare }] = medium.read(first + index, 1);
    return { data: partlyErased(data, random), spare: partlyErased(spare, random) };
  });
  medium.erase(block);
  left.forEach(({ data, spare }, index) => medium.program(first + index, data, spare));
}

/** Flips this many distinct bits in the first sector of a page that has just been read. */
export function flipBits({ data }: Page, count: number, sectorBytes: number): void {
  const bitCount = 8 * Math.min(sectorBytes, data.length);
  const flips = Math.min(count, bitCount);
  for (let flip = 0; flip < flips; flip++) {
    const bit = Math.floor((flip * bitCount) / flips);
    data[bit >> 3] ^= 1 << (bit & 7);
  }
}

interface PageBytes {
  readonly data: Uint8Array;
  readonly spare: Uint8Array;
}

/** A copy in which a random share of the bytes, possibly none or all, reads as erased. */
function partlyErased(bytes: Uint8Array, random: Random): Buffer {
  const erasedShare = [0, 0, 0.02, 0.5, 1, 1][random.below(6)];
  return Buffer.from(
    Uint8Array.from(bytes, (byte) => (random.fraction() < erasedShare ? ERASED_BYTE : byte)),
  );
}
