import { describe, expect, it } from 'vitest';
import { Random } from '../../../devices/random.js';
import { beamSequence } from '../../../ftl/movement/planners/coded/beam-search.js';
import { fixedLabelling } from '../../../ftl/movement/planners/coded/fixed-labelling.js';
import { freeLabelling } from '../../../ftl/movement/planners/coded/free-labelling.js';
import { gapsOf, padFor } from '../../../ftl/movement/planners/coded/labelling.js';
import { feedsOf } from '../../../ftl/movement/planners/feeds.js';
import { greedyWidthOrder, widthOrder } from '../../../ftl/movement/planners/width.js';
import { problemFromGroups, randomProblem } from '../../../ftl/movement/problem.js';
import { permutations } from '../../support/permutations.js';

function sample(seed, blockCount, validShare) {
  const pagesPerBlock = 1 + (seed % 5);
  const shape = { blockCount, pagesPerBlock, spareCount: 1, labels: 'fixed' };
  return randomProblem({ ...shape, seed, validShare });
}

/** A [block, group] pair for each page that has a target. */
function edgesOf({ targets, pagesPerBlock }) {
  return [...targets.entries()]
    .filter(([, target]) => target >= 0)
    .map((pair) => pair.map((page) => Math.floor(page / pagesPerBlock)));
}

function yOf(edges, blocks, groups) {
  let y = 0;
  for (const [block, group] of edges) {
    const to = groups.indexOf(group) + 1;
    if (blocks.indexOf(block) + 1 >= to + 2) y = Math.max(y, to);
  }
  return y;
}

function widthOf(edges, order) {
  const feeders = new Set();
  const excesses = [...order].map((group, at) => {
    for (const [block, to] of edges) if (to === group) feeders.add(block);
    return feeders.size - (at + 1);
  });
  return Math.max(0, ...excesses);
}

/** Hall's condition: groups y + 1 to i find their pages, real or dummy, in blocks 1 to i + 1. */
function leastPaddedY(edges, order, pagesPerBlock) {
  const labelled = edges.map((edge) => edge.map((number) => order.indexOf(number) + 1));
  const starves = (y, i) =>
    labelled.filter(([from, to]) => from <= i + 1 && (to <= y || to > i)).length >
    (y + 1) * pagesPerBlock;
  let y = yOf(edges, order, order);
  while (order.some((_, at) => at >= y && at + 1 < order.length && starves(y, at + 1))) y++;
  return y;
}

const beamY = (problem) =>
  problem.blockCount - beamSequence(feedsOf(problem), gapsOf(problem)).length;

describe.each([1, 0.7, 0.4])('with a valid share of %d', (validShare) => {
  it('the exact searches match a trial of every order', () => {
    for (let seed = 0; seed < 24; seed++) {
      const problem = sample(seed, 3 + (seed % 4), validShare);
      const edges = edgesOf(problem);
      const least = (costOf) => Math.min(...permutations(problem.blockCount).map(costOf));
      const { order, width } = widthOrder(problem);
      expect([width, widthOf(edges, order), fixedLabelling(problem).y], `seed ${seed}`).toEqual([
        least((tried) => widthOf(edges, tried)),
        width,
        least((tried) => leastPaddedY(edges, tried, problem.pagesPerBlock)),
      ]);
    }
  });

  it('the heuristics seldom miss the optimum, and then by one', () => {
    const misses = [];
    for (let seed = 0; seed < 60; seed++) {
      const problem = sample(seed, 7 + (seed % 4), validShare);
      const { order, width } = greedyWidthOrder(feedsOf(problem));
      expect(widthOf(edgesOf(problem), order)).toBe(width);
      misses.push(width - widthOrder(problem).width, beamY(problem) - fixedLabelling(problem).y);
    }
    expect(misses.filter((miss) => miss !== 0 && miss !== 1)).toEqual([]);
    expect(misses.filter((miss) => miss === 1).length).toBeLessThanOrEqual(6);
  });

  it.each([fixedLabelling, freeLabelling])('%o stays canonical once padded', (label) => {
    for (let seed = 0; seed < 40; seed++) {
      const problem = sample(seed, 2 + seed, validShare);
      const labelling = label(problem);
      const targets = padFor(problem, labelling);
      expect(targets.toSorted()).toEqual(targets.map((_, datum) => datum));
      const y = yOf(edgesOf({ ...problem, targets }), labelling.blocks, labelling.groups);
      expect(y, `seed ${seed}`).toBeLessThanOrEqual(labelling.y);
    }
  });
});

describe('large problems with a known optimum', () => {
  const options = { spareCount: 1, labels: 'fixed' };

  it('whole-block moves have y = 0', () => {
    const groups = Array.from(new Random(1).permutation(100), (group) => [group, group]);
    expect(fixedLabelling(problemFromGroups(groups, options)).y).toBe(0);
  });

  it('a shuffled ring of neighbours has width 1', () => {
    const ring = [...new Random(2).permutation(100)];
    const groups = ring.map((group, at) => [group, ring[(at + 1) % ring.length]]);
    expect(widthOrder(problemFromGroups(groups, options)).width).toBe(1);
  });

  it('packing half-empty blocks in pairs has y = 0 with free labels', () => {
    const groups = Array.from({ length: 40 }, (_, block) => [block >> 1, null]);
    expect(freeLabelling(problemFromGroups(groups, options)).y).toBe(0);
  });
});
