import type { Matrix, Vector } from '../gf2.js';

/** Bitwise operators cut to 32 bits, so an address is two halves: exact up to 52 bits. */
const HALF_BITS = 26n;
const HALF = 2 ** Number(HALF_BITS);

/** For each slot of the memoryload at `start`, the index of its block in the vector. */
export function blockAddresses(
  basis: Matrix,
  start: Vector,
  blockBits: number,
): (slot: number) => number {
  const blocks = [start, ...basis.slice(blockBits)].map((index) => index >> BigInt(blockBits));
  const highs = Int32Array.from(blocks, (block) => Number(block >> HALF_BITS));
  const lows = Int32Array.from(blocks, (block) => Number(block) % HALF);
  return (slot) => {
    let high = highs[0];
    let low = lows[0];
    for (let rest = slot, term = 1; rest > 0; rest >>= 1, term++) {
      if ((rest & 1) === 0) continue;
      high ^= highs[term];
      low ^= lows[term];
    }
    return high * HALF + low;
  };
}
