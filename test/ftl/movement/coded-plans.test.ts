import { describe, expect, it } from 'vitest';
import { erasuresOf } from '../../../ftl/movement/plan.js';
import { fixedLabelling } from '../../../ftl/movement/planners/coded/fixed-labelling.js';
import { gf256Symbols } from '../../../ftl/movement/planners/coded/gf256-code.js';
import { coded, codedGf256 } from '../../../ftl/movement/planners/coded/index.js';
import { codedSteps } from '../../../ftl/movement/planners/coded/steps.js';
import { planMovement } from '../../../ftl/movement/planners/index.js';
import { widthOrder } from '../../../ftl/movement/planners/width.js';
import { problemFromGroups, randomProblem } from '../../../ftl/movement/problem.js';
import vectors from '../../fixtures/movement-vectors.json';
import { checkPlan } from '../../support/plan-checker.js';

/** The vectors count blocks from 1. */
function problemOf(targets, labels = 'fixed') {
  const groups = targets.map((pages) => pages.map((group) => (group === null ? null : group - 1)));
  return problemFromGroups(groups, { spareCount: 1, labels });
}

const solved = vectors.instances.filter((instance) => 'minY' in instance);

it.each(solved)('finds the least y and width of "$name"', ({ targets, minY, minWidth }) => {
  expect(fixedLabelling(problemOf(targets)).y).toBe(minY);
  expect(widthOrder(problemOf(targets)).width).toBe(minWidth);
});

it.each(['xorCounterexample', 'parallelEdgeCounterexample'])(
  'a plan for %s loses data without the repair',
  (name) => {
    const { alpha, y } = vectors[name];
    const problem = problemOf(alpha.map((group) => [group]));
    const labelling = { blocks: [0, 1, 2, 3], groups: [0, 1, 2, 3], y };
    const check = (code) => checkPlan(problem, codedSteps(problem, labelling, code));
    expect(() => check((set) => gf256Symbols(set, y, 1))).toThrow('erasing block 3 loses data');
    expect(check(gf256Symbols).erasures).toBe(vectors[name].erasures);
  },
);

describe.each([
  ['coded', coded],
  ['coded-gf256', codedGf256],
])('%s', (strategy, planner) => {
  const erasuresFor = (problem) => checkPlan(problem, planMovement(problem, strategy)).erasures;

  it.each(solved)('meets the counts of "$name"', (instance) => {
    expect(erasuresFor(problemOf(instance.targets))).toBe(instance.codedErasures);
    expect(erasuresFor(problemOf(instance.targets, 'free'))).toBe(instance.codedErasuresFreeLabels);
  });

  it.each(['fixed', 'free'])('moves random pages safely with %s labels', (labels) => {
    for (let seed = 0; seed < 200; seed++) {
      const blockCount = 2 + (seed % 19);
      const validShare = [1, 1, 0.9, 0.6, 0.2][seed % 5];
      const shape = { blockCount, pagesPerBlock: 1 + (seed % 7), spareCount: 1, labels };
      const problem = randomProblem({ ...shape, seed, validShare });
      const plan = planner.plan(problem);
      expect(() => checkPlan(problem, plan), `seed ${seed}`).not.toThrow();
      const floor = planner.erasureFloor(problem);
      expect(erasuresOf(plan)).toBeGreaterThanOrEqual(floor);
      expect(erasuresOf(plan)).toBeLessThanOrEqual(validShare === 1 ? floor : 2 * blockCount - 1);
    }
  });

  it('costs n + p with free labels and full blocks', () => {
    const shape = { blockCount: 48, pagesPerBlock: 6, spareCount: 1, labels: 'free' };
    const problem = randomProblem({ ...shape, seed: 1 });
    expect(erasuresFor(problem)).toBe(48 + widthOrder(problem).width);
  });

  it('saves on 2n − 1 for 64 blocks of 64 pages', () => {
    const shape = { blockCount: 64, pagesPerBlock: 64, spareCount: 1, labels: 'fixed' };
    expect(erasuresFor(randomProblem({ ...shape, seed: 1 }))).toBeLessThanOrEqual(121);
  });
});
