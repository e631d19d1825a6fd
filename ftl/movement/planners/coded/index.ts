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
 * n + y + 1, and exact unless a block has no valid page: the symbols s_i always include the pages
 * of block i, so only then can they all vanish and save an erasure.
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
