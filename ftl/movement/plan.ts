/**
 * A move regroups the pages of several blocks with few erasures. This file defines its input, a
 * `Problem`, and its output, a `Plan`. `planners/` turns the one into the other without touching
 * the flash, and `executor.ts` runs the plan. The model is that of Jiang et al., "Data Movement in
 * Flash Memories".
 */

/** A page of a problem, named by where it starts: block × pagesPerBlock + index in the block. */
export type Datum = number;

/** The target of a page that holds nothing worth keeping. */
export const INVALID = -1;

/**
 * Pages to regroup. Blocks 0 to blockCount − 1 hold them, and the next `spareCount` are erased.
 * The pages that must end up together are a group; there are `blockCount` groups, some maybe empty.
 */
export interface Problem {
  readonly blockCount: number;
  readonly pagesPerBlock: number;
  readonly spareCount: number;
  /**
   * For each datum, group × pagesPerBlock + its rank in the group, or `INVALID`. A group's ranks
   * run from 0 without gaps, and give the order in which its pages are written.
   */
  readonly targets: Int32Array;
  /**
   * With fixed labels group j ends in block j, and the spares end erased. With free labels a group
   * may end in any block.
   */
  readonly labels: 'fixed' | 'free';
}

/**
 * Programs an erased block from its first page. Page p gets the sum, over GF(2^8), of
 * weights[t] × data[t] for t from starts[p] up to starts[p + 1]. One term of weight 1 is a copy.
 */
export interface WriteStep {
  readonly kind: 'write';
  readonly block: number;
  readonly starts: Uint32Array;
  readonly data: Int32Array;
  readonly weights: Uint8Array;
}

export interface EraseStep {
  readonly kind: 'erase';
  readonly block: number;
}

export type Step = WriteStep | EraseStep;

export const STRATEGY_NAMES = [
  'auto',
  'out-of-place',
  'merge',
  'cycles',
  'bit-fixing',
  'canonical',
  'coded',
  'coded-gf256',
] as const;
export type StrategyName = (typeof STRATEGY_NAMES)[number];

/** A group's home is the block in which it ends. An empty group has none. */
export const NO_HOME = -1;

/**
 * Steps say what to store, not where to read it: the executor finds that. Before every erase, all
 * valid data can be read or decoded from the other blocks. At the end each group is in its home,
 * uncoded, and every other block is erased. A block that already holds just its group may be left
 * as it is.
 */
export interface Plan {
  /** The strategy that made it; never `auto`. */
  readonly strategy: StrategyName;
  readonly steps: readonly Step[];
  /** For each group, the block in which it ends, or `NO_HOME`. */
  readonly homes: Int32Array;
}

/** The erasures that a plan predicts. */
export function erasuresOf(plan: Plan): number {
  return plan.steps.reduce((sum, step) => sum + (step.kind === 'erase' ? 1 : 0), 0);
}

/** The page programs that a plan predicts. */
export function programsOf(plan: Plan): number {
  return plan.steps.reduce(
    (sum, step) => sum + (step.kind === 'write' ? step.starts.length - 1 : 0),
    0,
  );
}
