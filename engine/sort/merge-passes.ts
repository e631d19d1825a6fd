import { z } from '../zod.js';
import { type Budget, itemRoom, runBytes } from './budget.js';
import type { SortContext, SortTally } from './context.js';
import type { ItemFormat } from './format.js';
import type { BlockSink } from './output-sink.js';
import { RunMerger } from './run-merger.js';
import type { Run, RunStore } from './runs.js';

/** All that the passes after the first need. */
export interface MergeState {
  readonly blockBytes: number;
  /** In base64. */
  readonly preamble: string;
  readonly tally: SortTally;
  readonly runs: readonly Run[];
}

const count = z.int().min(0);
const streamSchema = z.object({ blocks: z.array(count), bytes: count });

export const mergeStateSchema: z.ZodType<MergeState> = z.object({
  blockBytes: count,
  preamble: z.base64(),
  tally: z.object({ passes: count, records: count, bytes: count, runs: count }),
  runs: z.array(
    z.object({
      items: streamSchema,
      triggers: streamSchema,
      hollow: z.array(count),
      longestItemBytes: count,
    }),
  ),
});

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
    if (usedBytes + bytes + itemRoom(format, longest) > budget.mergeBytes) {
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
  store: RunStore,
  state: MergeState,
): Promise<SortTally> {
  const { workspace, budget, format } = context;
  const merger = new RunMerger(context, store);
  const isOrdered = !context.spec.merge;
  for (let { runs, tally } = state; ;) {
    tally = { ...tally, passes: tally.passes + 1 };
    const phase = `merge pass ${tally.passes - 1}`;
    const total = runs.reduce((sum, { items }) => sum + items.bytes, 0);
    let done = 0;
    const onRead = (bytes: number): void =>
      workspace.report({ phase, done: (done += bytes), total });
    const merge = (group: readonly Run[], sink: BlockSink): Promise<void> =>
      isOrdered ? merger.merge(group, sink, onRead) : merger.mergeOnDemand(group, sink, onRead);

    const groups = groupRuns(runs, budget, format);
    if (groups.length === 1) {
      const sink = context.outputSink(Buffer.from(state.preamble, 'base64'));
      await sink.during(() => merge(runs, sink));
      return tally;
    }
    const merged: Run[] = [];
    await store.writing(async () => {
      for (const group of groups) {
        const longest = group.reduce((most, run) => Math.max(most, run.longestItemBytes), 0);
        merged.push(
          await store.writeRun((sink) => merge(group, sink).then(() => longest), isOrdered),
        );
        if (!workspace.isResumable) store.free(group);
      }
    });
    await workspace.finishPass({ ...state, tally, runs: merged });
    if (workspace.isResumable) store.free(runs);
    runs = merged;
  }
}
