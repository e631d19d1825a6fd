/**
 * Coded movement, after Algorithm 13 of Jiang et al., "Data Movement in Flash Memories". It moves n
 * blocks with one spare in n + y + 1 erasures, by storing sums of pages (*symbols*) from which
 * erased pages can be decoded. y is the number of blocks that are erased twice.
 *
 * A labelling (`labelling.ts`) orders the blocks to keep y small, a code (`code.ts`) chooses the
 * symbols, `schedule.ts` orders the writes and erasures, and `steps.ts` makes a plan of the three.
 */

import type { Problem, StrategyName } from '../../plan.js';
import { oncePerProblem, type Planner } from '../planner.js';
import type { Code } from './code.js';
import { fixedLabelling } from './fixed-labelling.js';
import { freeLabelling } from './free-labelling.js';
import { gf256Symbols } from './gf256-code.js';
import { gapsOf } from './labelling.js';
import { codedSteps } from './steps.js';
import { xorSymbols } from './xor-code.js';

const labellingOf = oncePerProblem((problem) =>
  problem.labels === 'fixed' ? fixedLabelling(problem) : freeLabelling(problem),
);

/**
 * n + y + 1, less one for each of the first y + 1 blocks that has no valid page. The symbols s_i
 * include the pages of block i, so only for such a block can they all be empty and save an erasure.
 */
function erasureFloor(problem: Problem): number {
  const { blocks, y } = labellingOf(problem);
  const { holes } = gapsOf(problem);
  const blank = blocks.slice(0, y + 1).filter((block) => holes[block] === problem.pagesPerBlock);
  return problem.blockCount + y + 1 - blank.length;
}

function plannerFor(strategy: StrategyName, code: Code): Planner {
  return {
    sparesNeeded: () => 1,
    erasureFloor,
    plan: (problem) => ({ strategy, ...codedSteps(problem, labellingOf(problem), code) }),
  };
}

export const coded = plannerFor('coded', xorSymbols);
export const codedGf256 = plannerFor('coded-gf256', gf256Symbols);
