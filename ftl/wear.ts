import type { Nand } from '../devices/nand/nand.js';

type Worn = Pick<Nand, 'eraseCounts'>;

/** Erase counts over a device's blocks. */
export interface Wear {
  readonly min: number;
  readonly max: number;
  readonly mean: number;
}

/** The permitted spread where it is a fixed one, and no figure is given. */
export const DEFAULT_WEAR_THRESHOLD = 16;

/** A policy of these, chosen by name, levels at a fixed spread, so that its results can be repeated. */
export const FIXED_SPREAD_POLICIES: readonly string[] = ['hot-cold', 'greedy', 'cost-benefit'];

/** The share of its remaining cycles by which a block may lead the least worn. */
const SPREAD_SHARE = 0.5;
/** The spread narrows to this share of the rating, but stays from 2 to the fixed default. */
const FINAL_SPREAD_SHARE = 1 / 75;
const MIN_SPREAD = 2;

/**
 * The lead over the least worn block that a block with this erase count may have. Only the spread
 * at the end of life wastes cycles, while every move of cold data costs one. So the spread is wide
 * at first, and narrows as the cycles run out (the idea of the Rejuvenator algorithm).
 */
export function permittedSpread(ratedCycles: number, eraseCount: number): number {
  // Past the rating there is no end to aim at, and a narrow spread would only keep data moving.
  if (eraseCount > ratedCycles) return DEFAULT_WEAR_THRESHOLD;
  return Math.max(finalSpread(ratedCycles), Math.ceil(SPREAD_SHARE * (ratedCycles - eraseCount)));
}

/** The permitted spread at the end of life. */
export function finalSpread(ratedCycles: number): number {
  const spread = Math.round(FINAL_SPREAD_SHARE * ratedCycles);
  return Math.max(MIN_SPREAD, Math.min(DEFAULT_WEAR_THRESHOLD, spread));
}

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
