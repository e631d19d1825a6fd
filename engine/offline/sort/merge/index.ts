// Merge sort with randomised cycling (RCM), from Hutchinson, Sanders and Vitter, "Duality Between
// Prefetching and Queued Writing with Parallel Disks".
//
// The first pass writes sorted runs (run-formation.ts), and later passes merge them (passes.ts).
// Each run keeps a trigger for each block: the key at which a merge will need the next block.
// Merging the triggers gives the order of all reads in advance, so that they can be prefetched.
import type { SortContext } from '../context.js';
import type { SortSource } from '../input-reader.js';
import type { SortTally } from '../pass-state.js';
import { type MergeState, savedSort } from '../saved-state.js';
import { Scratch } from '../scratch.js';
import { mergeInputs } from './input-merge.js';
import { mergePasses } from './passes.js';
import { RunFormation } from './run-formation.js';
import { streamsOf } from './runs.js';

export { fitBudget, forecastMerging } from './forecast.js';

/** Makes sorted runs of the input, and merges them until there is one. */
export async function mergeSort(context: SortContext, source: SortSource): Promise<SortTally> {
  const { workspace, spec } = context;
  const tally = { passes: 1, records: 0, bytes: 0, runs: 1 };
  const formed = await (spec.merge
    ? mergeInputs(context, source, tally)
    : new RunFormation(context, source, tally).run());
  // The threads wind down while the merge begins.
  void context.stopThreads();
  tally.runs = spec.merge ? source.inputs.names.length : (formed?.runs.length ?? 1);
  if (!formed) return tally;
  const state = { ...context.passState(source.preamble, tally), runs: formed.runs };
  await savedSort.save(workspace, state);
  return mergePasses(context, formed.scratch, state);
}

export function resumeMerging(context: SortContext, state: MergeState): Promise<SortTally> {
  return mergePasses(context, new Scratch(context, streamsOf(state.runs)), state);
}
