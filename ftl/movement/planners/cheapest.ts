import { invariant } from '../../../devices/error.js';
import { erasuresOf, type Plan, type Problem } from '../plan.js';
import type { Planner } from './planner.js';

/** Takes the plan with the fewest erasures that fits the spares. A tie goes to the first listed. */
export function cheapestOf(planners: readonly Planner[]): Planner {
  const candidatesFor = (problem: Problem): { planner: Planner; rank: number; floor: number }[] =>
    planners
      .filter((planner) => planner.sparesNeeded(problem) <= problem.spareCount)
      .map((planner, rank) => ({ planner, rank, floor: planner.erasureFloor(problem) }))
      .sort((one, other) => one.floor - other.floor);

  return {
    sparesNeeded: (problem) => Math.min(...planners.map((each) => each.sparesNeeded(problem))),

    erasureFloor: (problem) => candidatesFor(problem)[0].floor,

    plan(problem) {
      let best: { plan: Plan; erasures: number; rank: number } | undefined;
      const beatsBest = (erasures: number, rank: number): boolean =>
        !best || erasures < best.erasures || (erasures === best.erasures && rank < best.rank);
      for (const { planner, rank, floor } of candidatesFor(problem)) {
        if (!beatsBest(floor, rank)) continue;
        const plan = planner.plan(problem);
        const erasures = erasuresOf(plan);
        if (beatsBest(erasures, rank)) best = { plan, erasures, rank };
      }
      invariant(best !== undefined, 'some strategy fits the spares');
      return best.plan;
    },
  };
}
