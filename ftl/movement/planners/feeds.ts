import { INVALID, type Problem } from '../plan.js';
import { oncePerProblem } from './planner.js';

/** Which blocks hold valid pages of which groups. Each list rises and has no repeats. */
export interface Feeds {
  readonly blocksOfGroup: readonly (readonly number[])[];
  readonly groupsOfBlock: readonly (readonly number[])[];
}

export const feedsOf = oncePerProblem(({ blockCount, pagesPerBlock, targets }: Problem): Feeds => {
  const blocksOfGroup = Array.from({ length: blockCount }, (): number[] => []);
  const groupsOfBlock = Array.from({ length: blockCount }, (): number[] => []);
  const latestBlock = new Int32Array(blockCount).fill(-1);
  for (let datum = 0; datum < targets.length; datum++) {
    if (targets[datum] === INVALID) continue;
    const block = Math.floor(datum / pagesPerBlock);
    const group = Math.floor(targets[datum] / pagesPerBlock);
    if (latestBlock[group] !== block) blocksOfGroup[group].push(block);
    latestBlock[group] = block;
  }
  blocksOfGroup.forEach((blocks, group) => {
    for (const block of blocks) groupsOfBlock[block].push(group);
  });
  return { blocksOfGroup, groupsOfBlock };
});
