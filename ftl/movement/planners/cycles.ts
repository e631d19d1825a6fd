import { WearwellError } from '../../../devices/error.js';
import { INVALID, type Problem } from '../plan.js';
import { Copier } from './copier.js';
import { oncePerProblem, type Planner } from './planner.js';
import { renumberedTargets } from './reduction.js';
import { paddedTargets, splitIntoSets } from './sets.js';
import { trafficOf } from './traffic.js';

/** Each moving page has a whole block rewritten, so plans grow with the square of the block size. */
const MAX_PAGES_REWRITTEN = 2 ** 22;

/**
 * Moves one page of each block at a time, round the cycles of each block-permutation set (see
 * `sets.ts`). From Jiang et al., "Data Movement in Flash Memories".
 */
export const cycles: Planner = {
  sparesNeeded: () => 2,

  // Each page that moves has a block written, and a plan erases at least as often as it writes.
  erasureFloor: (problem) => Math.max(problem.blockCount, pairingOf(problem).movingCount),

  plan(problem) {
    const { blockCount, pagesPerBlock, labels } = problem;
    const { groups } = pairingOf(problem);
    const numbers = [...groups.keys()];
    const paired = paddedTargets({
      ...problem,
      targets: renumberedTargets(problem, numbers, groups),
    });
    const destinations = paired.map((target) => Math.floor(target / pagesPerBlock));
    refuseIfTooLarge(destinations, pagesPerBlock);
    const targets = paired.map(
      (target, datum) => groups[destinations[datum]] * pagesPerBlock + (target % pagesPerBlock),
    );
    const contents = numbers.map((block) =>
      targets.slice(block * pagesPerBlock, (block + 1) * pagesPerBlock).sort(),
    );
    const copier = new Copier(problem);
    for (const set of splitIntoSets(paired, pagesPerBlock)) {
      for (const blocks of cyclesOf(set.map((datum) => destinations[datum]))) {
        const movingTargets = blocks.map((block) => targets[set[block]]);
        const cycle = { blocks, movingTargets, contents };
        if (labels === 'fixed') rotateInPlace(copier, cycle, blockCount);
        else rotateOutOfPlace(copier, cycle);
      }
    }
    return copier.finish('cycles');
  },
};

interface Cycle {
  /** Each block sends one page to the next, and the last to the first. */
  readonly blocks: number[];
  /** For each of those blocks, the target of the page that it sends. */
  readonly movingTargets: number[];
  /** For every block of the problem, the targets that it holds now, in rising order. */
  readonly contents: Int32Array[];
}

/**
 * Costs two erasures a block, plus one. The first spare holds the last block's moving page, and the
 * second holds each block's other pages while that block is erased.
 */
function rotateInPlace(copier: Copier, cycle: Cycle, firstSpare: number): void {
  const { blocks, movingTargets, contents } = cycle;
  copier.copy(Int32Array.from(movingTargets.slice(-1)), firstSpare);
  for (let place = blocks.length - 1; place >= 0; place--) {
    const staying = contents[blocks[place]].filter((target) => target !== movingTargets[place]);
    copier.copy(staying, firstSpare + 1);
    copier.copy(swapMovingPage(cycle, place), blocks[place]);
  }
}

/** Rewrites each block into any erased block, at one erasure a block. */
function rotateOutOfPlace(copier: Copier, cycle: Cycle): void {
  for (const place of cycle.blocks.keys()) copier.copy(swapMovingPage(cycle, place));
}

/**
 * Replaces a block's moving page with that of the block before it, and returns its new contents.
 */
function swapMovingPage({ blocks, movingTargets, contents }: Cycle, place: number): Int32Array {
  const targets = contents[blocks[place]];
  targets[targets.indexOf(movingTargets[place])] =
    movingTargets[(place + blocks.length - 1) % blocks.length];
  return targets.sort();
}

/** The cycles of a permutation, without its fixed points. */
function* cyclesOf(permutation: Int32Array): Generator<number[]> {
  const isSeen = new Uint8Array(permutation.length);
  for (const first of permutation.keys()) {
    const cycle = [];
    for (let block = first; !isSeen[block]; block = permutation[block]) {
      isSeen[block] = 1;
      cycle.push(block);
    }
    if (cycle.length > 1) yield cycle;
  }
}

/**
 * The group that each block will hold, and how many pages must then change block. With free labels
 * a block takes the unclaimed group of which it holds the most pages.
 */
const pairingOf = oncePerProblem((problem: Problem) => {
  const { blockCount, labels, targets } = problem;
  const unclaimed = new Set(Array(blockCount).keys());
  let movingCount = targets.reduce((count, target) => count + (target === INVALID ? 0 : 1), 0);
  const groups = trafficOf(problem).map((sent, block) => {
    let best = block;
    if (labels === 'free') {
      [best] = unclaimed;
      for (const group of unclaimed) if (sent[group] > sent[best]) best = group;
      unclaimed.delete(best);
    }
    movingCount -= sent[best];
    return best;
  });
  return { groups, movingCount };
});

function refuseIfTooLarge(destinations: Int32Array, pagesPerBlock: number): void {
  const moving = destinations.filter((block, datum) => block !== Math.floor(datum / pagesPerBlock));
  if (moving.length * pagesPerBlock <= MAX_PAGES_REWRITTEN) return;
  throw new WearwellError(
    'TOO_LARGE',
    `cycles would rewrite ${moving.length} blocks of ${pagesPerBlock} pages; use auto or merge`,
  );
}
