import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import {
  erasuresOf,
  lowerBound,
  planMovement,
  problemFromGroups,
  programsOf,
  randomProblem,
  sparesNeeded,
  STRATEGY_NAMES,
} from '../../../ftl/index.js';
import { bitFixing } from '../../../ftl/movement/planners/bit-fixing.js';
import { canonical } from '../../../ftl/movement/planners/canonical.js';
import { cycles } from '../../../ftl/movement/planners/cycles.js';
import { merge } from '../../../ftl/movement/planners/merge.js';
import { outOfPlace } from '../../../ftl/movement/planners/out-of-place.js';
import { reduce } from '../../../ftl/movement/planners/reduction.js';
import { codeOf, replayable } from '../../support/failures.js';
import { checkPlan } from '../../support/plan-checker.js';

const vectors = JSON.parse(
  readFileSync(new URL('../../fixtures/movement-vectors.json', import.meta.url), 'utf8'),
);
const isCoded = ({ strategy }) => strategy.startsWith('coded');

function checkedErasures(problem, strategy) {
  const plan = planMovement(problem, strategy);
  const counts = checkPlan(problem, plan);
  expect(counts).toEqual({ erasures: erasuresOf(plan), programs: programsOf(plan) });
  return counts.erasures;
}

function fullProblem(blockCount, pagesPerBlock, spareCount, labels) {
  return randomProblem({ blockCount, pagesPerBlock, spareCount, labels, seed: 1 });
}

/** Small, and rich in settled blocks, empty blocks and empty groups. */
function variedProblem(seed) {
  const random = new Random(seed);
  return randomProblem({
    blockCount: 1 + random.below(seed % 8 === 0 ? 20 : 8),
    pagesPerBlock: 1 + random.below(6),
    spareCount: random.below(6),
    labels: seed % 2 === 0 ? 'fixed' : 'free',
    validShare: [1, 1, 0.8, 0.5, 0.2][random.below(5)],
    seed,
  });
}

async function forVariedProblems(count, check) {
  for (let seed = 0; seed < count; seed++) {
    await replayable(`seed ${seed}`, () => check(variedProblem(seed)));
  }
}

describe('on random problems', () => {
  test.each(STRATEGY_NAMES)('%s is safe with the spares it asks for, and more', (strategy) =>
    forVariedProblems(120, async (problem) => {
      const needed = sparesNeeded(problem, strategy);
      const tight = { ...problem, spareCount: needed };
      const plans = strategy === 'auto' || isCoded({ strategy }) ? 'any' : 'uncoded';
      const bound = lowerBound(problem, plans);
      expect(checkedErasures(tight, strategy)).toBeGreaterThanOrEqual(bound);
      const ample = { ...problem, spareCount: needed + problem.spareCount };
      expect(checkedErasures(ample, strategy)).toBeGreaterThanOrEqual(bound);
      if (needed === 0) return;
      const short = { ...problem, spareCount: needed - 1 };
      expect(() => planMovement(short, strategy)).toThrow(`needs ${needed} spare`);
    }),
  );

  test('auto is the cheapest, and codes only to save an erasure', () =>
    forVariedProblems(300, (problem) => {
      const fitting = STRATEGY_NAMES.filter(
        (name) => name !== 'auto' && sparesNeeded(problem, name) <= problem.spareCount,
      ).map((name) => planMovement(problem, name));
      if (fitting.length === 0) return expect(problem.spareCount).toBe(0);
      const least = Math.min(...fitting.map(erasuresOf));
      const plan = planMovement(problem);
      expect(erasuresOf(plan)).toBe(least);
      expect(least).toBeLessThanOrEqual(2 * problem.blockCount - 1);
      expect(isCoded(plan)).toBe(fitting.filter((it) => erasuresOf(it) === least).every(isCoded));
    }));

  test('no plan goes below the floor of its planner', () =>
    forVariedProblems(120, (whole) => {
      const { problem } = reduce(whole);
      if (problem.blockCount === 0) return;
      for (const planner of [outOfPlace, canonical, merge, cycles, bitFixing]) {
        if (planner.sparesNeeded(problem) > problem.spareCount) continue;
        const erasures = erasuresOf(planner.plan(problem));
        expect(erasures).toBeGreaterThanOrEqual(planner.erasureFloor(problem));
      }
    }));

  test('each copying strategy keeps its published bound', () =>
    forVariedProblems(120, (given) => {
      const problem = { ...given, spareCount: Math.max(2, given.spareCount) };
      const { blockCount: n, pagesPerBlock: m, spareCount, labels } = problem;
      const erasures = (strategy) => erasuresOf(planMovement(problem, strategy));
      const levels = (base) => Math.max(1, Math.ceil(Math.log2(n) / Math.log2(base)));
      const homing = labels === 'fixed' ? 1.5 * n : 0;
      expect(erasures('merge')).toBeLessThanOrEqual(n * levels(spareCount) + homing);
      expect(erasures('cycles')).toBeLessThanOrEqual((labels === 'fixed' ? 2.5 : 1) * n * m);
      expect(erasures('bit-fixing')).toBeLessThanOrEqual(2 * n * levels(2) + homing);
    }));
});

describe('the reference figures', () => {
  test.each(vectors.instances)('$name', (instance) => {
    const groups = instance.targets.map((pages) => pages.map((group) => group && group - 1));
    const problem = problemFromGroups(groups, { spareCount: instance.n, labels: 'fixed' });
    const optimum = instance.theorem18WithoutSettled ?? instance.theorem18;
    expect(lowerBound(problem, 'uncoded')).toBe(optimum);
    expect(checkedErasures(problem, 'canonical')).toBe(optimum);
    if (instance.settledBlocks) return;
    expect(lowerBound(problem)).toBe(instance.n);
    expect(sparesNeeded(problem, 'canonical')).toBe(instance.sparesForTightness);
    if (!instance.codedErasuresFreeLabels) return;
    const free = { ...problem, labels: 'free', spareCount: instance.minWidth + 1 };
    expect(sparesNeeded(free, 'out-of-place')).toBe(free.spareCount);
    expect(checkedErasures(free, 'out-of-place')).toBe(lowerBound(free));
  });

  test.each(vectors.countsFreeLabels.merge)('merging $n blocks', ({ n, spares, huffman }) => {
    expect(checkedErasures(fullProblem(n, 8, spares, 'free'), 'merge')).toBe(huffman);
  });

  test.each(vectors.countsFreeLabels.benes)('bit fixing on $n blocks', ({ n, erasures }) => {
    expect(checkedErasures(fullProblem(n, 13, 2, 'free'), 'bit-fixing')).toBe(erasures);
  });

  test('a cycle of z pages costs 2z + 1, or z with free labels', () => {
    const groups = [0, 1, 2, 3].map((block) => [block, block, (block + 1) % 4]);
    const cost = (labels) =>
      checkedErasures(problemFromGroups(groups, { spareCount: 2, labels }), 'cycles');
    expect([cost('fixed'), cost('free')]).toEqual([9, 4]);
  });

  test('64 blocks of 64 pages take at most 127 erasures, where merging takes about 450', () => {
    const problem = fullProblem(64, 64, 2, 'fixed');
    expect(erasuresOf(planMovement(problem))).toBeLessThanOrEqual(127);
    expect(Math.abs(checkedErasures(problem, 'merge') - 450)).toBeLessThan(15);
  });

  test('with free labels, spares beyond the stash shrink it', () => {
    const cost = (spareCount) =>
      checkedErasures(fullProblem(16, 64, spareCount, 'free'), 'canonical');
    expect([cost(12), cost(16)]).toEqual([17, 16]);
  });
});

describe('blocks that need no planning', () => {
  const groups = [
    [1, 1],
    [null, 0],
    [null, null],
  ];

  test('with free labels whole groups stay, and empty blocks are erased', () => {
    const plan = planMovement(problemFromGroups(groups, { spareCount: 0, labels: 'free' }));
    expect(plan.steps).toEqual([{ kind: 'erase', block: 2 }]);
    expect([...plan.homes]).toEqual([1, 0, -1]);
  });

  test('an erased empty block serves as a spare', () => {
    const problem = problemFromGroups(groups, { spareCount: 0, labels: 'fixed' });
    expect(checkedErasures(problem, 'auto')).toBe(4);
  });
});

describe('refusals', () => {
  const problem = fullProblem(2, 2, 1, 'fixed');
  const withTargets = (...targets) => ({ ...problem, targets: Int32Array.from(targets) });

  test.each([
    ['there are 3 targets', () => planMovement(withTargets(0, 1, 2))],
    ['has target 4', () => planMovement(withTargets(0, 1, 2, 4))],
    ['has target -2', () => lowerBound(withTargets(0, 1, 2, -2))],
    ['share target 2', () => sparesNeeded(withTargets(0, 1, 2, 2))],
    ['group 1 skips a rank', () => planMovement(withTargets(0, 1, 3, -1))],
    ['spareCount is 1.5', () => planMovement({ ...problem, spareCount: 1.5 })],
    ['choose fixed or free', () => planMovement({ ...problem, labels: 'loose' })],
    ['unknown strategy', () => planMovement(problem, 'toString')],
    ['merge needs 2 spare blocks', () => planMovement(withTargets(0, 2, 1, 3), 'merge')],
    ['validShare is 2', () => randomProblem({ ...problem, seed: 0, validShare: 2 })],
    ['names group 2', () => problemFromGroups([[0], [2]], problem)],
    ['group 0 has too many', () => problemFromGroups([[0, 0], [0]], problem)],
    ['block 0 has too many', () => problemFromGroups([[0, 0, 1], [1]], problem)],
  ])('%s', async (message, work) => {
    expect(work).toThrow(message);
    expect(await codeOf(work)).toBe('INVALID_ARGUMENT');
  });

  test('absurd sizes', async () => {
    const large = fullProblem(128, 256, 2, 'fixed');
    expect(await codeOf(() => planMovement(large, 'cycles'))).toBe('TOO_LARGE');
    expect(await codeOf(() => fullProblem(1e6, 64, 2, 'free'))).toBe('TOO_LARGE');
  });
});

describe('the plan checker', () => {
  const problem = problemFromGroups([[1], [0]], { spareCount: 1, labels: 'fixed' });
  const erase = (block) => ({ kind: 'erase', block });
  const write = (block, ...data) => {
    return { kind: 'write', block, data, starts: [0, data.length], weights: data.map(() => 1) };
  };
  const check = (...steps) => checkPlan(problem, { strategy: 'coded', steps, homes: [0, 1] });
  const opening = [write(2, 0, 1), erase(0), write(0, 1)];

  test('follows sums', () => {
    expect(check(...opening, erase(1), write(1, 0), erase(2)).erasures).toBe(3);
  });

  test('catches faulty plans', () => {
    expect(() => check(write(2, 0, 1), erase(0), erase(1))).toThrow('loses data');
    expect(() => check(write(0, 1))).toThrow('is not erased');
    expect(() => check(...opening, erase(1), write(1, 0))).toThrow('left unerased');
    expect(() => check()).toThrow('does not hold just group 0');
  });
});
