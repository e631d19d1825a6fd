/** Reports what a move costs under one strategy or all of them, beside its lower bounds. */

import { invalidArgument } from '../../devices/error.js';
import {
  erasuresOf,
  type Plan,
  type Problem,
  programsOf,
  STRATEGY_NAMES,
  type StrategyName,
} from '../movement/plan.js';
import { lowerBound, planMovement, sparesNeeded } from '../movement/planners/index.js';
import { estimateReads } from './move-reads.js';
import { checkMoveSize, type MoveSize, type MoveTrial, tryMove } from './move-trial.js';

export interface MoveStudyOptions {
  readonly strategy: StrategyName;
  /** Also tries every other strategy. */
  readonly compare?: boolean;
  /** Only plans. The counts are then predictions, and the result has `steps` but no `verified`. */
  readonly dryRun?: boolean;
  readonly onProgress?: (done: number, total: number) => void;
}

export interface MoveCost extends Partial<MoveTrial> {
  readonly strategy: StrategyName;
  readonly erasures: number;
  readonly programs: number;
}

export interface SkippedStrategy {
  readonly strategy: StrategyName;
  readonly skipped: 'too few spares' | 'too large';
  readonly sparesNeeded: number;
}

export type StepSummary =
  | { readonly kind: 'erase'; readonly block: number }
  | {
      readonly kind: 'write';
      readonly block: number;
      readonly pages: number;
      readonly codedPages: number;
    };

export interface MoveStudy extends MoveCost, MoveSize, Pick<Problem, 'labels'> {
  /** Erasures that no plan can go below. */
  readonly lowerBound: number;
  /** The same, for plans that only copy pages. */
  readonly uncodedLowerBound: number;
  readonly steps?: readonly StepSummary[];
  readonly comparison?: readonly (MoveCost | SkippedStrategy)[];
}

/** The cycle method copies a block to move a page, so its plans grow as blocks × pages². */
const MAX_CYCLE_COPIES = 2 ** 20;

/** About five minutes' work, at a few microseconds a read. */
const MAX_READS = 50e6;

/** Plans a move and tries it on a NAND in memory. */
export function studyMove(problem: Problem, options: MoveStudyOptions): MoveStudy {
  const { blockCount, pagesPerBlock, spareCount, labels } = problem;
  const { strategy, compare, dryRun, onProgress } = options;
  checkMoveSize(problem);
  if (isTooLarge(problem, strategy)) {
    throw invalidArgument(
      `cycles takes moves in which blocks × pages × pages is at most ${MAX_CYCLE_COPIES}; use another strategy`,
    );
  }
  const costOf = (plan: Plan): MoveCost => ({
    strategy: plan.strategy,
    ...(dryRun
      ? { erasures: erasuresOf(plan), programs: programsOf(plan) }
      : tryMove(problem, plan, onProgress)),
  });
  const plan = planMovement(problem, strategy);
  if (!dryRun) checkReads(problem, plan);
  const cost = costOf(plan);
  function rowOf(name: StrategyName): MoveCost | SkippedStrategy {
    if (name === plan.strategy) return cost;
    const needs = { strategy: name, sparesNeeded: sparesNeeded(problem, name) };
    if (needs.sparesNeeded > spareCount) return { ...needs, skipped: 'too few spares' };
    const other = isTooLarge(problem, name) ? undefined : planMovement(problem, name);
    const canRun = other && (dryRun || estimateReads(problem, other) <= MAX_READS);
    return canRun ? costOf(other) : { ...needs, skipped: 'too large' };
  }
  return {
    ...cost,
    ...{ blockCount, pagesPerBlock, spareCount, labels },
    lowerBound: lowerBound(problem),
    uncodedLowerBound: lowerBound(problem, 'uncoded'),
    steps: dryRun ? stepsOf(plan) : undefined,
    comparison: compare ? STRATEGY_NAMES.filter((name) => name !== 'auto').map(rowOf) : undefined,
  };
}

function isTooLarge({ blockCount, pagesPerBlock }: MoveSize, strategy: StrategyName): boolean {
  return strategy === 'cycles' && blockCount * pagesPerBlock ** 2 > MAX_CYCLE_COPIES;
}

function checkReads(problem: Problem, plan: Plan): void {
  const reads = estimateReads(problem, plan);
  if (reads <= MAX_READS) return;
  throw invalidArgument(
    `this ${plan.strategy} move would read about ${Math.ceil(reads / 1e6)} million pages, and the limit is ${MAX_READS / 1e6} million`,
    { options: ['dryRun'], remedy: 'only plan it, or use fewer blocks or another strategy' },
  );
}

function stepsOf(plan: Plan): StepSummary[] {
  return plan.steps.map((step) => {
    if (step.kind === 'erase') return step;
    const { kind, block, starts, weights } = step;
    const coded = starts
      .subarray(0, -1)
      .filter((start, page) => starts[page + 1] !== start + 1 || weights[start] !== 1);
    return { kind, block, pages: starts.length - 1, codedPages: coded.length };
  });
}
