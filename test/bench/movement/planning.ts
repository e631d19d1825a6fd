import {
  erasuresOf,
  planMovement,
  randomProblem,
  sparesNeeded,
  STRATEGY_NAMES,
} from 'wearwell/ftl';
import { figure, median, printTable, verdict } from '../harness.ts';

/** Blocks, pages a block and spares. */
const ERASURE_SHAPES = [
  [8, 64, 2],
  [32, 64, 1],
  [64, 64, 2],
  [64, 64, 8],
  [64, 64, 40],
  [64, 4, 24],
];
const TIMED_SHAPES = [
  [8, 64, 2],
  [12, 64, 2],
  [32, 64, 2],
  [1024, 256, 2],
  [1024, 256, 1024],
];
const LABELS = ['fixed', 'free'];

export function run() {
  const header = ['Blocks × pages', 'Spares', 'Labels', ...STRATEGY_NAMES, 'Target'];
  printTable(
    'Erasures to regroup full random blocks (– needs more spares)',
    header,
    rowsOf(ERASURE_SHAPES, erasures, ({ blockCount }, [auto]) =>
      verdict(auto, '≤', 2 * blockCount - 1),
    ),
  );
  printTable(
    'Median milliseconds to plan (– needs more spares)',
    header,
    rowsOf(TIMED_SHAPES, milliseconds, (_, times) =>
      verdict(Math.max(...times.filter(Number.isFinite)), '≤', 2000),
    ),
  );
}

function rowsOf(shapes, measure, judge) {
  return shapes.flatMap(([blockCount, pagesPerBlock, spareCount]) =>
    LABELS.map((labels) => {
      const problem = randomProblem({ blockCount, pagesPerBlock, spareCount, labels, seed: 1 });
      const cells = STRATEGY_NAMES.map((strategy) => cellOf(problem, strategy, measure));
      const shown = cells.map((cell) =>
        Number.isFinite(cell) && !Number.isInteger(cell) ? figure(cell) : cell,
      );
      return [
        `${blockCount} × ${pagesPerBlock}`,
        spareCount,
        labels,
        ...shown,
        judge(problem, cells),
      ];
    }),
  );
}

function cellOf(problem, strategy, measure) {
  if (sparesNeeded(problem, strategy) > problem.spareCount) return '–';
  try {
    return measure(problem, strategy);
  } catch (error) {
    if (error.code === 'TOO_LARGE') return 'refused';
    throw error;
  }
}

function erasures(problem, strategy) {
  return erasuresOf(planMovement(problem, strategy));
}

function milliseconds(problem, strategy) {
  const times = Array.from({ length: problem.blockCount > 64 ? 1 : 9 }, () => {
    const start = performance.now();
    planMovement(problem, strategy);
    return performance.now() - start;
  });
  return median(times);
}
