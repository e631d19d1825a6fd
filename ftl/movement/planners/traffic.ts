import { INVALID, type Problem } from '../plan.js';
import { oncePerProblem } from './planner.js';

/** `traffic[block][group]` counts the valid pages that go from the one to the other. */
export type Traffic = readonly Int32Array[];

export const trafficOf = oncePerProblem((problem: Problem): Traffic => {
  const { blockCount, pagesPerBlock, targets } = problem;
  const counts = new Int32Array(blockCount * blockCount);
  for (let datum = 0; datum < targets.length; datum++) {
    if (targets[datum] === INVALID) continue;
    const block = Math.floor(datum / pagesPerBlock);
    counts[block * blockCount + Math.floor(targets[datum] / pagesPerBlock)]++;
  }
  return Array.from({ length: blockCount }, (_, block) =>
    counts.subarray(block * blockCount, (block + 1) * blockCount),
  );
});
