import type { Nand } from '../devices/nand/nand.js';

type Worn = Pick<Nand, 'eraseCounts'>;

/** Erase counts over a device's blocks. */
export interface Wear {
  readonly min: number;
  readonly max: number;
  readonly mean: number;
}

/** Static wear levelling moves cold data when a block gets this many erasures ahead. */
export const DEFAULT_WEAR_THRESHOLD = 16;

export function totalErasures(nand: Worn): number {
  return nand.eraseCounts.reduce((sum, count) => sum + count, 0);
}

export function wearOf(nand: Worn): Wear {
  return {
    min: nand.eraseCounts.reduce((least, count) => Math.min(least, count)),
    max: nand.eraseCounts.reduce((most, count) => Math.max(most, count)),
    mean: totalErasures(nand) / nand.eraseCounts.length,
  };
}

/** A bad block's count stands still, and says nothing of how evenly the others wear. */
export function goodWear(eraseCounts: Worn['eraseCounts'], bad: ReadonlySet<number>): Wear {
  const hasGood = bad.size > 0 && bad.size < eraseCounts.length;
  return wearOf({
    eraseCounts: hasGood ? eraseCounts.filter((_, block) => !bad.has(block)) : eraseCounts,
  });
}
