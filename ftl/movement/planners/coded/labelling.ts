import { INVALID, type Problem } from '../../plan.js';
import { oncePerProblem } from '../planner.js';

/**
 * Blocks and groups renumbered 1 to n, label i being at index i − 1; the group with a label ends in
 * the block with that label. It is canonical: no page, and no dummy that `padFor` adds, goes from a
 * block j ≥ i + 2 to a group i > y.
 */
export interface Labelling {
  readonly blocks: readonly number[];
  readonly groups: readonly number[];
  /** The blocks labelled 1 to y are erased twice. */
  readonly y: number;
}

/**
 * Where blocks and groups are short of pages. A coded move needs both full, so each invalid page (a
 * *hole*) becomes a *dummy* page of some short group. Holes and shortfalls have the same total.
 */
export interface Gaps {
  /** For each block, its invalid pages. */
  readonly holes: Int32Array;
  /** For each group, the pages by which it falls short of a block. */
  readonly shortfalls: Int32Array;
  readonly dummyCount: number;
}

export const gapsOf = oncePerProblem(({ blockCount, pagesPerBlock, targets }: Problem): Gaps => {
  const holes = new Int32Array(blockCount);
  const shortfalls = new Int32Array(blockCount).fill(pagesPerBlock);
  for (let datum = 0; datum < targets.length; datum++) {
    if (targets[datum] === INVALID) holes[Math.floor(datum / pagesPerBlock)]++;
    else shortfalls[Math.floor(targets[datum] / pagesPerBlock)]--;
  }
  return { holes, shortfalls, dummyCount: holes.reduce((sum, count) => sum + count, 0) };
});

/**
 * The targets with a dummy for every invalid page. The groups above y, in order, take the earliest
 * holes, which keeps the labelling canonical if any padding does.
 */
export function padFor(problem: Problem, { blocks, groups, y }: Labelling): Int32Array {
  const { pagesPerBlock } = problem;
  const { shortfalls } = gapsOf(problem);
  const dummyTargets: number[] = [];
  for (const group of [...groups.slice(y), ...groups.slice(0, y)]) {
    const end = (group + 1) * pagesPerBlock;
    for (let target = end - shortfalls[group]; target < end; target++) dummyTargets.push(target);
  }
  const targets = problem.targets.slice();
  let next = 0;
  for (const block of blocks) {
    for (let datum = block * pagesPerBlock; datum < (block + 1) * pagesPerBlock; datum++) {
      if (targets[datum] === INVALID) targets[datum] = dummyTargets[next++];
    }
  }
  return targets;
}
