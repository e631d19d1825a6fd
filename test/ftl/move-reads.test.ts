import { expect, test } from 'vitest';
import { planMovement, problemFromGroups, randomProblem } from '../../ftl/index.js';
import { estimateReads } from '../../ftl/simulation/move-reads.js';
import { studyMove } from '../../ftl/simulation/move-study.js';
import { tryMove } from '../../ftl/simulation/move-trial.js';

const setting = { spareCount: 1, labels: 'free' } as const;

/** Each block keeps half of its pages, and sends the rest to the next. */
const ring = (blockCount: number, pageCount: number) =>
  problemFromGroups(
    Array.from({ length: blockCount }, (_, block) =>
      Array.from({ length: pageCount }, (_, page) => (block + (page % 2)) % blockCount),
    ),
    setting,
  );

test.each(['coded', 'coded-gf256', 'merge'] as const)('%s reads what was estimated', (strategy) => {
  const shape = { blockCount: 32, pagesPerBlock: 16, seed: 1, validShare: 0.9 };
  for (const given of [ring(48, 8), randomProblem({ ...shape, ...setting })]) {
    const problem = { ...given, spareCount: 2 };
    const plan = planMovement(problem, strategy);
    const ratio = estimateReads(problem, plan) / tryMove(problem, plan).reads;
    expect(Math.abs(ratio - 1)).toBeLessThan(0.25);
  }
});

test('refuses a coded move that would read for too long', () => {
  expect(() => studyMove(ring(2048, 64), { strategy: 'coded' })).toThrow(
    /about \d+ million pages, and the limit is 50 million/,
  );
});
