/** Shrinks a problem before it is planned, by setting aside the blocks that need no planning. */

import { type Datum, INVALID, NO_HOME, type Plan, type Problem, type Step } from '../plan.js';

const EMPTY = -1;
const SEVERAL = -2;

/** What is left of a problem for a planner, and the way back to the whole. */
export interface Reduction {
  /** It has no blocks, or else two or more. */
  readonly problem: Problem;
  /** Blocks without a valid page, which are erased first and then serve as spares. */
  readonly reclaimedCount: number;
  /** Turns a plan for the reduced problem into one for the whole. */
  restore(plan: Plan): Plan;
}

/**
 * Takes out each block that holds just its group (with free labels, any one whole group). It also
 * takes out an empty block if an empty group can go with it, since a problem has as many groups as
 * blocks.
 */
export function reduce(whole: Problem): Reduction {
  const { blockCount, spareCount } = whole;
  const { homes, reclaimed, blocks, groups } = classify(whole);
  // More than these would help no strategy, and planners keep an entry for each.
  const usableSpareCount = Math.min(spareCount, blockCount + 2);
  const spares = Array.from({ length: usableSpareCount }, (_, spare) => blockCount + spare);
  const wholeBlocks = [...blocks, ...spares, ...reclaimed];
  const problem = {
    ...whole,
    blockCount: blocks.length,
    spareCount: spares.length + reclaimed.length,
    targets: renumberedTargets(whole, blocks, groups),
  };
  const restore = (plan: Plan): Plan => {
    if (blocks.length === blockCount) return plan;
    const wholeHomes = homes.slice();
    plan.homes.forEach((home, group) => {
      if (home !== NO_HOME) wholeHomes[groups[group]] = wholeBlocks[home];
    });
    const steps = [
      ...reclaimed.map((block): Step => ({ kind: 'erase', block })),
      ...plan.steps.map((step) => renumberedStep(step, wholeBlocks, whole.pagesPerBlock)),
    ];
    return { strategy: plan.strategy, steps, homes: wholeHomes };
  };
  return { problem, reclaimedCount: reclaimed.length, restore };
}

interface Classes {
  /** Filled in only for the groups that already have a block to themselves. */
  readonly homes: Int32Array;
  readonly reclaimed: number[];
  /** Those left to plan for, in rising order. */
  readonly blocks: number[];
  readonly groups: number[];
}

function classify(problem: Problem): Classes {
  const { soleGroup, soleBlock } = soleCounterparts(problem);
  const isFree = problem.labels === 'free';
  const numbers = [...soleGroup.keys()];
  const emptyGroups = numbers.filter((group) => soleBlock[group] === EMPTY);
  const homes = new Int32Array(problem.blockCount).fill(NO_HOME);
  const reclaimed: number[] = [];
  const blocks: number[] = [];
  const groups = new Set(numbers);
  for (const block of numbers) {
    const group = soleGroup[block];
    const emptyGroup = isFree ? emptyGroups[reclaimed.length] : block;
    if (group >= 0 && soleBlock[group] === block && (isFree || group === block)) {
      homes[group] = block;
      groups.delete(group);
    } else if (group === EMPTY && emptyGroup !== undefined && soleBlock[emptyGroup] === EMPTY) {
      reclaimed.push(block);
      groups.delete(emptyGroup);
    } else {
      blocks.push(block);
    }
  }
  return { homes, reclaimed, blocks, groups: [...groups] };
}

/**
 * For each block the only group that it has pages of, and for each group the only block that has
 * its pages; otherwise `EMPTY` or `SEVERAL`.
 */
function soleCounterparts(problem: Problem): { soleGroup: Int32Array; soleBlock: Int32Array } {
  const { blockCount, pagesPerBlock, targets } = problem;
  const soleGroup = new Int32Array(blockCount).fill(EMPTY);
  const soleBlock = new Int32Array(blockCount).fill(EMPTY);
  const met = (known: number, next: number): number =>
    known === EMPTY || known === next ? next : SEVERAL;
  for (let datum = 0; datum < targets.length; datum++) {
    if (targets[datum] === INVALID) continue;
    const block = Math.floor(datum / pagesPerBlock);
    const group = Math.floor(targets[datum] / pagesPerBlock);
    soleGroup[block] = met(soleGroup[block], group);
    soleBlock[group] = met(soleBlock[group], block);
  }
  return { soleGroup, soleBlock };
}

/** The targets of the listed blocks alone, with blocks and groups numbered as they are listed. */
export function renumberedTargets(
  { blockCount, pagesPerBlock, targets }: Problem,
  blocks: readonly number[],
  groups: readonly number[],
): Int32Array {
  const newGroups = new Int32Array(blockCount);
  groups.forEach((group, newGroup) => (newGroups[group] = newGroup));
  return new Int32Array(blocks.length * pagesPerBlock).map((_, datum) => {
    const target = targets[renumberedPage(datum, blocks, pagesPerBlock)];
    return target === INVALID ? INVALID : renumberedPage(target, newGroups, pagesPerBlock);
  });
}

function renumberedStep(step: Step, blocks: readonly number[], pagesPerBlock: number): Step {
  const block = blocks[step.block];
  if (step.kind === 'erase') return { ...step, block };
  const data = step.data.map((datum) => renumberedPage(datum, blocks, pagesPerBlock));
  return { ...step, block, data };
}

function renumberedPage(page: Datum, blocks: ArrayLike<number>, pagesPerBlock: number): Datum {
  return blocks[Math.floor(page / pagesPerBlock)] * pagesPerBlock + (page % pagesPerBlock);
}
