import type { Plan, Problem } from '../plan.js';

/**
 * One strategy. It is given only valid, reduced problems (see `reduce`): two blocks or more, none
 * of which already holds just its group. Pages may be invalid, and a block or a group may be empty.
 */
export interface Planner {
  /** The fewest spares with which it can plan. `problem.spareCount` plays no part. */
  sparesNeeded(problem: Problem): number;
  /**
   * Never more than the erasures of `plan(problem)`, and as near to them as is cheap to tell.
   * `auto` makes a plan only if its floor could beat the best so far. Assumes enough spares.
   */
  erasureFloor(problem: Problem): number;
  /** Assumes enough spares. */
  plan(problem: Problem): Plan;
}

/** Lets the methods of a planner share one analysis, kept for as long as the problem lives. */
export function oncePerProblem<Analysis extends object>(
  analyse: (problem: Problem) => Analysis,
): (problem: Problem) => Analysis {
  const analyses = new WeakMap<Problem, Analysis>();
  return (problem) => {
    const analysis = analyses.get(problem) ?? analyse(problem);
    analyses.set(problem, analysis);
    return analysis;
  };
}
