import { INVALID, type Problem } from '../plan.js';
import { Copier } from './copier.js';
import { drainOrder } from './drain-order.js';
import { eraseOrder } from './erase-order.js';
import { oncePerProblem, type Planner } from './planner.js';
import { trafficOf } from './traffic.js';

/**
 * Algorithm 20 of Jiang et al., "Data Movement in Flash Memories". It first copies to spares the
 * *stash*: the pages whose block is erased before their group is written. Then it erases blocks and
 * writes groups by turns. Each block costs one erasure, as does each spare that the stash fills.
 */
export const canonical: Planner = {
  sparesNeeded(problem) {
    const { stashBlockCounts } = scheduleOf(problem);
    if (problem.labels === 'fixed') return stashBlockCounts[0];
    return Math.min(...stashBlockCounts.map((count, lead) => count + lead));
  },

  erasureFloor: (problem) =>
    problem.blockCount + scheduleOf(problem).stashBlockCounts[longestLead(problem)],

  plan(problem) {
    const { blockCount, pagesPerBlock, targets } = problem;
    const { groups, delays } = scheduleOf(problem);
    const lead = longestLead(problem);
    const stash = targets.filter((_, datum) => delays[datum] >= lead);
    const copier = new Copier(problem);
    for (let spare = 0; spare * pagesPerBlock < stash.length; spare++) {
      const first = spare * pagesPerBlock;
      copier.copy(stash.subarray(first, first + pagesPerBlock), blockCount + spare);
    }
    for (const group of groups) copier.copyGroup(group);
    return copier.finish('canonical');
  },
};

/**
 * The *lead* is how many groups go straight to spares before a block has to be erased. Only free
 * labels allow one. A page is stashed if its delay is at least the lead.
 */
interface Schedule {
  readonly groups: readonly number[];
  /** For each datum, its group's place in the write order minus its block's in the erase order. */
  readonly delays: Int32Array;
  /** For each lead from 0 to `blockCount`, the blocks that the stash fills. */
  readonly stashBlockCounts: readonly number[];
}

const scheduleOf = oncePerProblem((problem: Problem): Schedule => {
  const { blockCount, pagesPerBlock, targets } = problem;
  const { blocks, groups } = ordersOf(problem);
  const blockPlaces = placesIn(blocks, blockCount);
  const groupPlaces = placesIn(groups, blockCount);
  const delays = new Int32Array(targets.length).fill(-1);
  const sizes = new Array<number>(blockCount + 1).fill(0);
  for (let datum = 0; datum < targets.length; datum++) {
    if (targets[datum] === INVALID) continue;
    const writtenAt = groupPlaces[Math.floor(targets[datum] / pagesPerBlock)];
    delays[datum] = writtenAt - blockPlaces[Math.floor(datum / pagesPerBlock)];
    if (delays[datum] >= 0) sizes[delays[datum]]++;
  }
  for (let lead = blockCount - 1; lead >= 0; lead--) sizes[lead] += sizes[lead + 1];
  return { groups, delays, stashBlockCounts: sizes.map((size) => Math.ceil(size / pagesPerBlock)) };
});

function ordersOf(problem: Problem): Record<'blocks' | 'groups', readonly number[]> {
  if (problem.labels === 'fixed') {
    const order = eraseOrder(trafficOf(problem));
    return { blocks: order, groups: order };
  }
  const { groups, drainTimes } = drainOrder(problem);
  // On dense problems most blocks drain together. Those with less for the late groups go first.
  const lateness = trafficOf(problem).map((sent) =>
    groups.reduce((sum, group, place) => sum + sent[group] * place ** 2, 0),
  );
  const blocks = [...drainTimes.keys()].sort(
    (one, other) => drainTimes[one] - drainTimes[other] || lateness[one] - lateness[other],
  );
  return { blocks, groups };
}

function placesIn(order: readonly number[], blockCount: number): Int32Array {
  const places = new Int32Array(blockCount);
  order.forEach((member, place) => (places[member] = place));
  return places;
}

/** The longest lead for which the spares also hold the stash. A longer lead has a smaller stash. */
function longestLead(problem: Problem): number {
  if (problem.labels === 'fixed') return 0;
  const { stashBlockCounts } = scheduleOf(problem);
  return stashBlockCounts.findLastIndex((count, lead) => count + lead <= problem.spareCount);
}
