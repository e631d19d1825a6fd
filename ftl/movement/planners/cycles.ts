import { WearwellError } from '../../../devices/error.js';
import { INVALID, type Problem } from '../plan.js';
import { Copier } from './copier.js';
import { oncePerProblem, type Planner } from './planner.js';
import { renumberedTargets } from './reduction.js';
import { paddedTargets, splitIntoSets } from './sets.js';
import { trafficOf } from './traffic.js';

/** Each moving page has a whole block rewritten, so plans grow with the square of the block size. */
const MAX_PAGES_REWRITTEN = 2 ** 22;

/** Moves one page of each block at a time, round the cycles of each block-permutation set. */
export const cycles: Planner = {
  sparesNeeded: () => 2,

  // Each page that moves has a block written, and a plan erases at least as often as it writes.
  erasureFloor: (problem) => Math.max(problem.blockCount, pairedUp(problem).movingCount),

  plan(problem) {
    const { blockCount, pagesPerBlock, labels } = problem;
    const { groups } = pairedUp(problem);
    const numbers = [...groups.keys()];
    const paired = paddedTargets({
      ...problem,
      targets: renumberedTargets(problem, numbers, groups),
    });
    const destinations = paired.map((target) => Math.floor(target / pagesPerBlock));
    refuseIfAbsurd(destinations, pagesPerBlock);
    const targets = paired.map(
      (target, datum) => groups[destinations[datum]] * pagesPerBlock + (target % pagesPerBlock),
    );
    const contents = numbers.map((block) =>
      targets.slice(block * pagesPerBlock, (block + 1) * pagesPerBlock).sort(),
    );
    const copier = new Copier(problem);
    for (const set of splitIntoSets(paired, pagesPerBlock)) {
      for (const blocks of cyclesOf(set.map((datum) => destinations[datum]))) {
        const movers = blocks.map((block) => targets[set[block]]);
        const cycle = { blocks, movers, contents };
        if (labels === 'fixed') rotateInPlace(copier, cycle, blockCount);
        else rotateOutOfPlace(copier, cycle);
      }
    }
    return copier.finish('cycles');
  },
};

interface Cycle {
  /** Each sends its mover to the next, and the last to the first. */
  readonly blocks: number[];
  readonly movers: number[];
  /** For every block of the problem, the targets that it holds now, in rising order. */
  readonly contents: Int32Array[];
}

/** Two erasures a block and one more. One spare keeps the last mover, the other a block's rest. */
function rotateInPlace(copier: Copier, cycle: Cycle, firstSpare: number): void {
  const { blocks, movers, contents } = cycle;
  copier.copy(Int32Array.from(movers.slice(-1)), firstSpare);
  for (let place = blocks.length - 1; place >= 0; place--) {
    const staying = contents[blocks[place]].filter((target) => target !== movers[place]);
    copier.copy(staying, firstSpare + 1);
    copier.copy(swapMover(cycle, place), blocks[place]);
  }
}

/** One erasure a block. */
function rotateOutOfPlace(copier: Copier, cycle: Cycle): void {
  for (const place of cycle.blocks.keys()) copier.copy(swapMover(cycle, place));
}

/** Replaces a block's mover with that of the block before it, and returns its new contents. */
function swapMover({ blocks, movers, contents }: Cycle, place: number): Int32Array {
  const targets = contents[blocks[place]];
  targets[targets.indexOf(movers[place])] = movers[(place + blocks.length - 1) % blocks.length];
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

/** The group that each block turns into: with free labels, the unclaimed one it has most of. */
const pairedUp = oncePerProblem((problem: Problem) => {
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

function refuseIfAbsurd(destinations: Int32Array, pagesPerBlock: number): void {
  const moving = destinations.filter((block, datum) => block !== Math.floor(datum / pagesPerBlock));
  if (moving.length * pagesPerBlock <= MAX_PAGES_REWRITTEN) return;
  throw new WearwellError(
    'TOO_LARGE',
    `cycles would rewrite ${moving.length} blocks of ${pagesPerBlock} pages; use auto or merge`,
  );
}
