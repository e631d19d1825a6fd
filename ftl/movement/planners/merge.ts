import type { Problem } from '../plan.js';
import { Copier, floorWithDummies } from './copier.js';
import type { Planner } from './planner.js';
import { paddedTargets } from './sets.js';

/**
 * A merge sort of the pages by target, with as many runs at a time as there are spares. It is the
 * block merging of Jiang et al., "Data Movement in Flash Memories".
 */
export const merge: Planner = {
  sparesNeeded: () => 2,

  erasureFloor(problem) {
    let erasures = 0;
    const blocks = Array.from({ length: problem.blockCount }, () => ({ length: 1, depth: 0 }));
    const lastRuns = mergeShortestFirst(problem, blocks, (runs) => {
      const length = totalLength(runs);
      erasures += length;
      return { length, depth: 1 + Math.max(...runs.map((run) => run.depth)) };
    });
    const mostCopies = 1 + Math.max(...lastRuns.map((run) => run.depth));
    return floorWithDummies(problem, erasures + problem.blockCount, mostCopies);
  },

  plan(problem) {
    const { blockCount, pagesPerBlock } = problem;
    const copier = new Copier(problem);
    const blocksOf = (run: Int32Array): Int32Array[] =>
      Array.from({ length: run.length / pagesPerBlock }, (_, block) =>
        run.subarray(block * pagesPerBlock, (block + 1) * pagesPerBlock),
      );
    mergeShortestFirst(problem, blocksOf(paddedTargets(problem)), (runs) => {
      const merged = mergeRuns(runs);
      for (const targets of blocksOf(merged)) copier.copy(targets);
      return merged;
    });
    // The last merge yields the groups themselves.
    for (let group = 0; group < blockCount; group++) copier.copyGroup(group);
    return copier.finish('merge');
  },
};

/** Merges in Huffman order until one more merge would finish, and returns the runs for that one. */
function mergeShortestFirst<Run extends { length: number }>(
  { blockCount, spareCount }: Problem,
  blocks: Run[],
  join: (runs: Run[]) => Run,
): Run[] {
  // A merged run is never shorter than any before it, so the queue stays sorted.
  const queue = [...blocks];
  let fanIn = ((blockCount - 2) % (spareCount - 1)) + 2;
  for (; queue.length > fanIn; fanIn = spareCount) queue.push(join(queue.splice(0, fanIn)));
  return queue;
}

function mergeRuns(runs: Int32Array[]): Int32Array {
  const merged = new Int32Array(totalLength(runs));
  let filled = 0;
  for (const run of runs) {
    merged.set(run, filled);
    filled += run.length;
  }
  return merged.sort();
}

function totalLength(runs: { length: number }[]): number {
  return runs.reduce((sum, run) => sum + run.length, 0);
}
