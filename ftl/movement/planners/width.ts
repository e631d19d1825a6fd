/**
 * Orders the groups so that each brings in few new source blocks. The *width* of the order decides
 * how many spares `out-of-place` needs, and how many extra erasures `coded` does.
 */

import type { Problem } from '../plan.js';
import { feedsOf, type Feeds } from './feeds.js';
import { oncePerProblem } from './planner.js';

/** The exact search visits 2^n sets of groups; up to here that takes under a millisecond. */
const EXACT_WIDTH_MAX_BLOCKS = 12;
const GREEDY_STARTS = 16;

export interface WidthOrder {
  /** Every group, the empty ones included. */
  readonly order: Int32Array;
  /** The most, over t ≥ 0, by which the blocks that feed the first t groups outnumber them. */
  readonly width: number;
}

/** An order of small width: the least, if there are few blocks. Invalid pages are ignored. */
export const widthOrder = oncePerProblem((problem: Problem): WidthOrder => {
  const feeds = feedsOf(problem);
  return problem.blockCount <= EXACT_WIDTH_MAX_BLOCKS
    ? exactWidthOrder(feeds)
    : greedyWidthOrder(feeds);
});

/**
 * Dynamic programming over sets S of groups, held as bit masks. With N(S) the blocks that feed S,
 * least(S) = max(|N(S)| − |S|, min over v in S of least(S − v)).
 */
function exactWidthOrder({ blocksOfGroup }: Feeds): WidthOrder {
  const groupCount = blocksOfGroup.length;
  const setCount = 1 << groupCount;
  const masks = blocksOfGroup.map((blocks) => blocks.reduce((mask, at) => mask | (1 << at), 0));
  const sizes = new Uint8Array(setCount);
  for (let set = 1; set < setCount; set++) sizes[set] = sizes[set >> 1] + (set & 1);

  const feeders = new Int32Array(setCount);
  const least = new Uint8Array(setCount);
  const lastGroup = new Uint8Array(setCount);
  for (let set = 1; set < setCount; set++) {
    let best = 31 - Math.clz32(set);
    for (let group = best - 1; group >= 0; group--) {
      const bit = 1 << group;
      if (set & bit && least[set ^ bit] < least[set ^ (1 << best)]) best = group;
    }
    const before = set ^ (1 << best);
    feeders[set] = feeders[before] | masks[best];
    least[set] = Math.max(least[before], sizes[feeders[set]] - sizes[set]);
    lastGroup[set] = best;
  }

  const order = new Int32Array(groupCount);
  for (let set = setCount - 1; set !== 0; set ^= 1 << lastGroup[set]) {
    order[sizes[set] - 1] = lastGroup[set];
  }
  return { order, width: least[setCount - 1] };
}

/** The best of several greedy orders, each led by one of the groups with the fewest feeders. */
export function greedyWidthOrder(feeds: Feeds): WidthOrder {
  const { blocksOfGroup } = feeds;
  const groups = Array.from(blocksOfGroup.keys()).sort(
    (left, right) => blocksOfGroup[left].length - blocksOfGroup[right].length,
  );
  const empty = groups.filter((group) => blocksOfGroup[group].length === 0);
  const starts = groups.slice(empty.length, empty.length + GREEDY_STARTS);
  if (starts.length === 0) return { order: Int32Array.from(groups), width: 0 };
  return starts
    .map((start) => extendGreedily(feeds, [...empty, start]))
    .reduce((best, next) => (next.width < best.width ? next : best));
}

/** After `leaders`, always takes the group that brings in the fewest new blocks. */
function extendGreedily(feeds: Feeds, leaders: readonly number[]): WidthOrder {
  const { blocksOfGroup, groupsOfBlock } = feeds;
  const groupCount = blocksOfGroup.length;
  const order = new Int32Array(groupCount);
  const newBlockCounts = new Int32Array(blocksOfGroup.map((blocks) => blocks.length));
  const isFeeder = new Uint8Array(groupCount);
  let feederCount = 0;
  let width = 0;
  for (let taken = 0; taken < groupCount; taken++) {
    const group = taken < leaders.length ? leaders[taken] : indexOfLeast(newBlockCounts);
    for (const block of blocksOfGroup[group]) {
      if (isFeeder[block]) continue;
      isFeeder[block] = 1;
      feederCount++;
      for (const fed of groupsOfBlock[block]) newBlockCounts[fed]--;
    }
    // More than any real count, and never lowered again: all its blocks are in.
    newBlockCounts[group] = groupCount + 1;
    order[taken] = group;
    width = Math.max(width, feederCount - (taken + 1));
  }
  return { order, width };
}

function indexOfLeast(values: Int32Array): number {
  let least = 0;
  for (let at = 1; at < values.length; at++) if (values[at] < values[least]) least = at;
  return least;
}
