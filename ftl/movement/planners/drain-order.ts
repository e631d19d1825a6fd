import { INVALID, type Problem } from '../plan.js';
import { dataByTarget } from '../problem.js';
import { oncePerProblem } from './planner.js';
import { widthOrder } from './width.js';

/**
 * An order in which to write the groups so that source blocks drain early. A block has *drained*,
 * and can be erased, once all its valid pages have been copied out.
 */
export interface DrainOrder {
  /** The groups that have pages, in the reverse of the width order. */
  readonly groups: readonly number[];
  /** For each block, how many of those are written by the time it has drained. */
  readonly drainTimes: Int32Array;
}

export const drainOrder = oncePerProblem((problem: Problem): DrainOrder => {
  const { blockCount, pagesPerBlock } = problem;
  const data = dataByTarget(problem);
  const groups = [...widthOrder(problem).order]
    .filter((group) => data[group * pagesPerBlock] !== INVALID)
    .reverse();
  const drainTimes = new Int32Array(blockCount);
  groups.forEach((group, place) => {
    for (let target = group * pagesPerBlock; target < (group + 1) * pagesPerBlock; target++) {
      if (data[target] !== INVALID)
        drainTimes[Math.floor(data[target] / pagesPerBlock)] = place + 1;
    }
  });
  return { groups, drainTimes };
});
