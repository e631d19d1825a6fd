// Totals in floating point, which round but never wrap, and so show when an integer total has.
import type { Elements } from '../dtypes.js';

/** For the operators that can wrap. Infinity times 0 is NaN, where the true product is 0. */
export const ESTIMATORS = {
  sum: (a: number, b: number): number => a + b,
  product: (a: number, b: number): number => a * b || 0,
};
export type Estimator = (typeof ESTIMATORS)['sum'];

/**
 * Adds up a range. `peak` is the greatest magnitude on the way. For a slice (see frames.ts) of
 * integers of up to 32 bits, both are exact.
 */
export function estimateSum(
  elements: Elements,
  start: number,
  end: number,
): { sum: number; peak: number } {
  let sum = 0;
  let peak = 0;
  if (elements instanceof BigInt64Array || elements instanceof BigUint64Array) {
    // By halves, since making a number of a bigint takes several times as long as adding it.
    const { buffer, byteOffset, length } = elements;
    const lows = new Uint32Array(buffer, byteOffset, 2 * length);
    const highs =
      elements instanceof BigInt64Array ? new Int32Array(buffer, byteOffset, 2 * length) : lows;
    for (let at = 2 * start; at < 2 * end; at += 2) {
      sum += highs[at + 1] * 2 ** 32 + lows[at];
      if (Math.abs(sum) > peak) peak = Math.abs(sum);
    }
  } else {
    for (let at = start; at < end; at++) {
      sum += Number(elements[at]);
      if (Math.abs(sum) > peak) peak = Math.abs(sum);
    }
  }
  return { sum, peak };
}
