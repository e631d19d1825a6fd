/** Builds and validates the `Problem` that a planner takes. */

import { invalidArgument, WearwellError } from '../../devices/error.js';
import { Random } from '../../devices/random.js';
import { INVALID, type Problem } from './plan.js';

/** Planners keep tables with an entry for each pair of blocks, and for each page. */
const MAX_BLOCKS = 4096;
const MAX_PAGES = 2 ** 21;

export type ProblemShape = Omit<Problem, 'targets'>;

export interface RandomProblemOptions extends ProblemShape {
  readonly seed: number;
  /** The share of pages that are valid, from 0 to 1. By default all are. */
  readonly validShare?: number;
}

/** Deals the pages to the groups uniformly at random. */
export function randomProblem(options: RandomProblemOptions): Problem {
  const { seed, validShare = 1, blockCount, pagesPerBlock, spareCount, labels } = options;
  validateShape(options);
  if (!(validShare >= 0 && validShare <= 1)) {
    throw invalidArgument(`validShare is ${validShare}; give a share from 0 to 1`);
  }
  const random = new Random(seed);
  const pageCount = blockCount * pagesPerBlock;
  const places = random.permutation(pageCount);
  const isValid = new Uint8Array(pageCount);
  const validCount = Math.round(validShare * pageCount);
  for (const place of random.permutation(pageCount).subarray(0, validCount)) isValid[place] = 1;

  const targets = new Int32Array(pageCount).fill(INVALID);
  const sizes = new Int32Array(blockCount);
  places.forEach((datum, place) => {
    const group = Math.floor(place / pagesPerBlock);
    if (isValid[place]) targets[datum] = group * pagesPerBlock + sizes[group]++;
  });
  return { blockCount, pagesPerBlock, spareCount, labels, targets };
}

/**
 * `blocks[b][p]` is the group, counted from 0, of page p of block b, or null for an invalid page.
 * Pages are ranked in the order given. Blocks are as long as the longest list, unless told.
 */
export function problemFromGroups(
  blocks: readonly (readonly (number | null)[])[],
  options: Pick<Problem, 'spareCount' | 'labels'> & { readonly pagesPerBlock?: number },
): Problem {
  const { spareCount, labels } = options;
  const blockCount = blocks.length;
  const pagesPerBlock =
    options.pagesPerBlock ?? blocks.reduce((most, pages) => Math.max(most, pages.length), 1);
  const shape = { blockCount, pagesPerBlock, spareCount, labels };
  validateShape(shape);
  const targets = new Int32Array(blockCount * pagesPerBlock).fill(INVALID);
  const sizes = new Int32Array(blockCount);
  const overfull = (what: string): WearwellError =>
    invalidArgument(`${what} has too many pages; a block holds at most ${pagesPerBlock}`);
  blocks.forEach((groups, block) => {
    if (groups.length > pagesPerBlock) throw overfull(`block ${block}`);
    groups.forEach((group, page) => {
      if (group === null) return;
      if (!Number.isInteger(group) || group < 0 || group >= blockCount) {
        throw invalidArgument(
          `page ${page} of block ${block} names group ${group}; use 0 to ${blockCount - 1}, or null`,
        );
      }
      if (sizes[group] === pagesPerBlock) throw overfull(`group ${group}`);
      targets[block * pagesPerBlock + page] = group * pagesPerBlock + sizes[group]++;
    });
  });
  return { ...shape, targets };
}

/** For each target, the datum bound for it, or `INVALID`: the inverse of `problem.targets`. */
export function dataByTarget({ targets }: Problem): Int32Array {
  const data = new Int32Array(targets.length).fill(INVALID);
  for (let datum = 0; datum < targets.length; datum++) {
    if (targets[datum] !== INVALID) data[targets[datum]] = datum;
  }
  return data;
}

/** Refuses a problem that breaks the contract of its type. */
export function validateProblem(problem: Problem): void {
  validateShape(problem);
  const { blockCount, pagesPerBlock, targets } = problem;
  const pageCount = blockCount * pagesPerBlock;
  if (targets.length !== pageCount) {
    throw invalidArgument(`there are ${targets.length} targets; give one a page, ${pageCount}`);
  }
  const data = dataByTarget(problem);
  for (let datum = 0; datum < pageCount; datum++) {
    const target = targets[datum];
    if (target === INVALID) continue;
    if (target < 0 || target >= pageCount) {
      throw invalidArgument(
        `page ${datum} has target ${target}; use 0 to ${pageCount - 1}, or ${INVALID} if invalid`,
      );
    }
    if (data[target] !== datum) {
      throw invalidArgument(
        `pages ${datum} and ${data[target]} share target ${target}; give each its own`,
      );
    }
    if (target % pagesPerBlock > 0 && data[target - 1] === INVALID) {
      const group = Math.floor(target / pagesPerBlock);
      throw invalidArgument(`group ${group} skips a rank; rank its pages from 0 without gaps`);
    }
  }
}

function validateShape({ blockCount, pagesPerBlock, spareCount, labels }: ProblemShape): void {
  requireCount('blockCount', blockCount, 0);
  requireCount('pagesPerBlock', pagesPerBlock, 1);
  requireCount('spareCount', spareCount, 0);
  if (!['fixed', 'free'].includes(labels)) {
    throw invalidArgument(`labels is "${labels}"; choose fixed or free`);
  }
  if (blockCount > MAX_BLOCKS || blockCount * pagesPerBlock > MAX_PAGES) {
    throw new WearwellError(
      'TOO_LARGE',
      `cannot plan ${blockCount} blocks of ${pagesPerBlock} pages at once; ` +
        `move at most ${MAX_BLOCKS} blocks and ${MAX_PAGES} pages in a batch`,
    );
  }
}

function requireCount(name: string, count: number, least: number): void {
  if (!Number.isSafeInteger(count) || count < least) {
    throw invalidArgument(`${name} is ${count}; give a whole number, ${least} or more`);
  }
}
