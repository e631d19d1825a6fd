import type { CompareRanges } from '../text/line-key.js';

interface Boundary {
  readonly item: Uint8Array;
  /** Whether items equal to this one lie above the boundary. */
  readonly isBelowEquals: boolean;
}

/**
 * Cuts the order into at most `fanOut` buckets, 3 or more, at a sample's quantiles. Equal items
 * share a bucket. No bucket but a uniform one takes the whole sample, so splitting always ends.
 */
export class Splitters {
  readonly #compare: CompareRanges;
  readonly #boundaries: Boundary[] = [];

  /** The sample has at least one item, and is copied from. */
  constructor(sample: Uint8Array[], fanOut: number, compare: CompareRanges) {
    this.#compare = compare;
    const order = (a: Uint8Array, b: Uint8Array): number => compare(a, 0, a.length, b, 0, b.length);
    sample.sort(order);
    const picks = Array.from(
      { length: fanOut - 2 },
      (_, index) => sample[Math.floor(((index + 1) * sample.length) / (fanOut - 1))],
    );
    const largest = sample[sample.length - 1];
    for (let first = 0, end = 1; first < picks.length; first = end++) {
      while (end < picks.length && order(picks[first], picks[end]) === 0) end++;
      const item = Buffer.from(picks[first]);
      const needsOwnBucket = end - first > 1 || order(item, largest) === 0;
      if (needsOwnBucket) this.#boundaries.push({ item, isBelowEquals: true });
      this.#boundaries.push({ item, isBelowEquals: false });
    }
  }

  /** For each bucket in order, whether it is an equality bucket. */
  get uniformity(): boolean[] {
    return [false, ...this.#boundaries.map(({ isBelowEquals }) => isBelowEquals)];
  }

  bucketOf(bytes: Uint8Array, start: number, end: number): number {
    let low = 0;
    for (let high = this.#boundaries.length; low < high;) {
      const middle = (low + high) >> 1;
      const { item, isBelowEquals } = this.#boundaries[middle];
      const order = this.#compare(bytes, start, end, item, 0, item.length);
      if (order > 0 || (order === 0 && isBelowEquals)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
