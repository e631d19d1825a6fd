import { Copier } from './copier.js';
import { drainOrder } from './drain-order.js';
import type { Planner } from './planner.js';

/**
 * Writes each group straight to an erased block, and erases each source once its pages are copied
 * out. With free labels that is one erasure a block, the least there can be. With fixed labels,
 * group j must then be moved to block j.
 */
export const outOfPlace: Planner = {
  sparesNeeded(problem) {
    const { groups, drainTimes } = drainOrder(problem);
    const times = drainTimes.toSorted();
    // Moving the groups to their own blocks takes a spare if they form a cycle.
    let needed = problem.labels === 'fixed' ? 1 : 0;
    for (let written = 0, drained = 0; written < groups.length; written++) {
      while (times[drained] <= written) drained++;
      needed = Math.max(needed, written + 1 - drained);
    }
    return needed;
  },

  erasureFloor: (problem) => problem.blockCount,

  plan(problem) {
    const copier = new Copier(problem);
    for (const group of drainOrder(problem).groups) copier.copyGroup(group);
    return copier.finish('out-of-place');
  },
};
