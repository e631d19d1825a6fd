import { type Budget, itemRoom, runBytes } from '../budget.js';
import type { SortContext } from '../context.js';
import type { ItemFormat } from '../format.js';
import type { SortTally } from '../pass-state.js';
import { type MergeState, savedSort } from '../saved-state.js';
import type { Scratch } from '../scratch.js';
import { RunMerger } from './run-merger.js';
import { type Run, streamsOf, writeRun } from './runs.js';

/** Cuts runs into as few merges as fit the budget. Only neighbours merge, which keeps the sort stable. */
export function groupRuns<Member extends Pick<Run, 'longestItemBytes'>>(
  runs: readonly Member[],
  budget: Budget,
  format: ItemFormat,
): Member[][] {
  const groups: Member[][] = [];
  let [usedBytes, longest] = [Infinity, 0];
  for (const run of runs) {
    const bytes = runBytes(budget, format, run.longestItemBytes);
    longest = Math.max(longest, run.longestItemBytes);
    const isFull = groups.at(-1)?.length === budget.maxFanIn;
    if (isFull || usedBytes + bytes + itemRoom(format, longest) > budget.mergeBytes) {
      groups.push([]);
      [usedBytes, longest] = [0, run.longestItemBytes];
    }
    groups[groups.length - 1].push(run);
    usedBytes += bytes;
  }
  return groups;
}

/** Merges runs into fewer until one merge can write the output, and saves the state between passes. */
export async function mergePasses(
  context: SortContext,
  scratch: Scratch,
  state: MergeState,
): Promise<SortTally> {
  const { workspace, budget, format } = context;
  const merger = new RunMerger(context, scratch);
  for (let { runs, tally } = state; ;) {
    tally = { ...tally, passes: tally.passes + 1 };
    const phase = `merge pass ${tally.passes - 1}`;
    const total = runs.reduce((sum, { items }) => sum + items.bytes, 0);
    let done = 0;
    const onRead = (bytes: number): void =>
      workspace.report({ phase, done: (done += bytes), total });

    const groups = groupRuns(runs, budget, format);
    if (groups.length === 1) {
      const sink = context.outputSink(Buffer.from(state.preamble, 'base64'));
      await sink.during(() => merger.merge({ runs, onRead, isLast: true }, sink));
      return tally;
    }
    const merged: Run[] = [];
    await scratch.writing(async () => {
      for (const group of groups) {
        const longest = group.reduce((most, run) => Math.max(most, run.longestItemBytes), 0);
        const task = { runs: group, onRead, isLast: false };
        merged.push(
          await writeRun(context, scratch, (sink) => merger.merge(task, sink).then(() => longest)),
        );
        if (!workspace.isResumable) scratch.free(streamsOf(group));
      }
    });
    await savedSort.save(workspace, { ...state, tally, runs: merged });
    if (workspace.isResumable) scratch.free(streamsOf(runs));
    runs = merged;
  }
}
