/**
 * Plans moves: checks the problem, sets aside the blocks that need no planning (`reduction.ts`),
 * and hands the rest to one strategy, a `Planner`. Nothing here touches the flash.
 *
 * The terms are defined in `../plan.ts`. Most strategies, and Theorem 18 below, are from Jiang et
 * al., "Data Movement in Flash Memories".
 */

import { invalidArgument } from '../../../devices/error.js';
import { type Plan, type Problem, STRATEGY_NAMES, type StrategyName } from '../plan.js';
import { validateProblem } from '../problem.js';
import { bitFixing } from './bit-fixing.js';
import { canonical } from './canonical.js';
import { cheapestOf } from './cheapest.js';
import { coded, codedGf256 } from './coded/index.js';
import { cycles } from './cycles.js';
import { exactEraseOrder, stashSize } from './erase-order.js';
import { merge } from './merge.js';
import { outOfPlace } from './out-of-place.js';
import type { Planner } from './planner.js';
import { reduce, type Reduction } from './reduction.js';
import { trafficOf } from './traffic.js';

/** The uncoded bound needs the exact best erase order, whose cost doubles with each block. */
const MAX_BLOCKS_FOR_UNCODED_BOUND = 18;

const PLANNERS: Record<StrategyName, Planner> = {
  // `coded` is last, so it loses ties. `coded-gf256` is left out: it erases as often and reads more.
  auto: cheapestOf([outOfPlace, canonical, merge, cycles, bitFixing, coded]),
  'out-of-place': outOfPlace,
  merge,
  cycles,
  'bit-fixing': bitFixing,
  canonical,
  coded,
  'coded-gf256': codedGf256,
};

/** Plans a move. The same problem and strategy always give the same plan. */
export function planMovement(problem: Problem, strategy: StrategyName = 'auto'): Plan {
  const planner = plannerNamed(strategy);
  const reduction = prepare(problem);
  const needed = sparesFor(planner, reduction);
  if (needed > problem.spareCount) {
    const spares = needed === 1 ? '1 spare block' : `${needed} spare blocks`;
    const remedy = problem.spareCount > 0 ? 'add spares, or use auto' : 'add spares';
    throw invalidArgument(`${strategy} needs ${spares} but has ${problem.spareCount}`, {
      options: ['spareCount'],
      remedy,
    });
  }
  if (reduction.problem.blockCount > 0) return reduction.restore(planner.plan(reduction.problem));
  return reduction.restore({
    strategy: strategy === 'auto' ? 'out-of-place' : strategy,
    steps: [],
    homes: new Int32Array(),
  });
}

/** The least `spareCount` with which a strategy can plan this move. */
export function sparesNeeded(problem: Problem, strategy: StrategyName = 'auto'): number {
  return sparesFor(plannerNamed(strategy), prepare(problem));
}

/**
 * Erasures that no plan can go below: one for each block that does not already hold just its group.
 * For `uncoded` plans with fixed labels and up to 18 such blocks, it is the higher bound of Theorem
 * 18 in Jiang et al. Coded plans may beat that one.
 */
export function lowerBound(problem: Problem, plans: 'any' | 'uncoded' = 'any'): number {
  const { problem: reduced, reclaimedCount } = prepare(problem);
  const { blockCount, pagesPerBlock, labels } = reduced;
  const unsettledCount = blockCount + reclaimedCount;
  if (plans === 'any' || labels === 'free' || blockCount > MAX_BLOCKS_FOR_UNCODED_BOUND) {
    return unsettledCount;
  }
  const traffic = trafficOf(reduced);
  return unsettledCount + Math.ceil(stashSize(traffic, exactEraseOrder(traffic)) / pagesPerBlock);
}

function plannerNamed(strategy: StrategyName): Planner {
  if (STRATEGY_NAMES.includes(strategy)) return PLANNERS[strategy];
  throw invalidArgument(`unknown strategy "${strategy}"; choose from ${STRATEGY_NAMES.join(', ')}`);
}

function prepare(problem: Problem): Reduction {
  validateProblem(problem);
  return reduce(problem);
}

function sparesFor(planner: Planner, { problem, reclaimedCount }: Reduction): number {
  return problem.blockCount === 0 ? 0 : Math.max(0, planner.sparesNeeded(problem) - reclaimedCount);
}
