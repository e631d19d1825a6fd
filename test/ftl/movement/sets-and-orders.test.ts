import { expect, test } from 'vitest';
import {
  exactEraseOrder,
  heuristicEraseOrder,
  stashSize,
} from '../../../ftl/movement/planners/erase-order.js';
import { paddedTargets, splitIntoSets } from '../../../ftl/movement/planners/sets.js';
import { trafficOf } from '../../../ftl/movement/planners/traffic.js';
import { randomProblem } from '../../../ftl/movement/problem.js';

const upTo = (count) => [...Array(count).keys()];
const sorted = (numbers) => [...numbers].sort((one, other) => one - other);
const problemOf = (blockCount, pagesPerBlock, seed, validShare = 1) =>
  randomProblem({ blockCount, pagesPerBlock, spareCount: 0, labels: 'fixed', seed, validShare });

function ordersOf(blocks) {
  if (blocks.length === 0) return [[]];
  return blocks.flatMap((first) =>
    ordersOf(blocks.filter((block) => block !== first)).map((rest) => [first, ...rest]),
  );
}

test.each([1, 2, 3, 7, 12, 16, 31])('%i pages a block split into permutation sets', (pages) => {
  const blockOf = (page) => Math.floor(page / pages);
  for (const blockCount of [1, 2, 9, 20]) {
    const problem = problemOf(blockCount, pages, blockCount, 0.8);
    const padded = paddedTargets(problem);
    expect(sorted(padded)).toEqual(upTo(blockCount * pages));
    expect(problem.targets.every((target, at) => target < 0 || target === padded[at])).toBe(true);
    const sets = splitIntoSets(padded, pages).map((set) => [...set]);
    expect(sorted(sets.flat())).toEqual(upTo(blockCount * pages));
    for (const set of sets) {
      expect(set.map(blockOf)).toEqual(upTo(blockCount));
      expect(sorted(set.map((datum) => blockOf(padded[datum])))).toEqual(upTo(blockCount));
    }
  }
});

test('the exact erase order is as good as the best of all orders', () => {
  const orders = ordersOf(upTo(6));
  for (let seed = 0; seed < 30; seed++) {
    const traffic = trafficOf(problemOf(6, 1 + (seed % 7), seed));
    const least = Math.min(...orders.map((order) => stashSize(traffic, order)));
    expect(stashSize(traffic, exactEraseOrder(traffic)), `seed ${seed}`).toBe(least);
  }
});

test('the heuristic erase order seldom costs a spare more than the exact one', () => {
  let misses = 0;
  for (let seed = 0; seed < 100; seed++) {
    const pages = 2 + (seed % 15);
    const traffic = trafficOf(problemOf(10, pages, seed));
    const order = heuristicEraseOrder(traffic);
    expect(sorted(order)).toEqual(upTo(10));
    expect(stashSize(traffic, order)).toBeLessThanOrEqual(stashSize(traffic, order.toReversed()));
    const spares = (blocks) => Math.ceil(stashSize(traffic, blocks) / pages);
    const excess = spares(order) - spares(exactEraseOrder(traffic));
    expect([0, 1], `seed ${seed}`).toContain(excess);
    misses += excess;
  }
  expect(misses).toBeLessThanOrEqual(10);
});
