/**
 * Patterns of page writes for simulating the FTL. `80-20` sends 80% of the writes to 20% of the
 * pages, and `90-10` likewise. `static-90` never rewrites 90% of the pages.
 */

import type { Random } from '../../devices/random.js';

export const WORKLOAD_NAMES = ['uniform', '80-20', '90-10', 'zipf', 'static-90'] as const;
export type WorkloadName = (typeof WORKLOAD_NAMES)[number];

/** Returns a function that draws the popularity rank of the next page to write, 0 the highest. */
type Workload = (pageCount: number, random: Random) => () => number;

const ZIPF_EXPONENT = 0.99;

export const WORKLOADS: Readonly<Record<WorkloadName, Workload>> = {
  uniform: (pageCount, random) => () => random.below(pageCount),
  '80-20': twoClasses(0.8, 0.2),
  '90-10': twoClasses(0.9, 0.1),
  zipf,
  'static-90': twoClasses(1, 0.1),
};

function twoClasses(hotWriteShare: number, hotPageShare: number): Workload {
  return (pageCount, random) => {
    const hotPages = Math.ceil(pageCount * hotPageShare);
    return () =>
      random.fraction() < hotWriteShare || hotPages === pageCount
        ? random.below(hotPages)
        : hotPages + random.below(pageCount - hotPages);
  };
}

function zipf(pageCount: number, random: Random): () => number {
  const cumulative = new Float64Array(pageCount);
  let total = 0;
  for (let rank = 0; rank < pageCount; rank++) {
    cumulative[rank] = total += (rank + 1) ** -ZIPF_EXPONENT;
  }
  return () => {
    const drawn = random.fraction() * total;
    let low = 0;
    for (let high = pageCount - 1; low < high;) {
      const middle = (low + high) >>> 1;
      if (cumulative[middle] > drawn) high = middle;
      else low = middle + 1;
    }
    return low;
  };
}
