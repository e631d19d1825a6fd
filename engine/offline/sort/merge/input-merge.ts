import { StripedView } from '../../../../devices/array/striped-view.js';
import { type Budget, longestIn, RUN_SLOT_BYTES } from '../budget.js';
import type { SortContext } from '../context.js';
import type { ItemFormat } from '../format.js';
import { InputReader, type SortSource } from '../input-reader.js';
import type { BlockSink } from '../output-sink.js';
import type { SortTally } from '../pass-state.js';
import { Scratch } from '../scratch.js';
import { Merger } from './merger.js';
import { type FormedRuns, type Run, writeRun } from './runs.js';

/** Leaves room for the array under a limit of 64 file descriptors. */
const MAX_OPEN_INPUTS = 16;
/** Each open input has a share of the memory, which bounds its lines. */
const MIN_SHARE_BYTES = 2 ** 16;

export function inputFanIn(
  { mergeBytes, unitBytes, maxFanIn }: Budget,
  { recordBytes }: ItemFormat,
): number {
  const affordable = Math.floor(mergeBytes / (2 * (unitBytes + recordBytes) + MIN_SHARE_BYTES));
  return Math.max(2, Math.min(MAX_OPEN_INPUTS, maxFanIn, affordable));
}

/**
 * The first pass over inputs that are sorted already: merges a few at a time. Resolves to nothing
 * if one merge took them all, and so went straight to the output.
 */
export async function mergeInputs(
  context: SortContext,
  { inputs, preamble }: SortSource,
  tally: SortTally,
): Promise<FormedRuns | undefined> {
  const fanIn = inputFanIn(context.budget, context.format);
  const merger = new Merger(context, context.format);
  const shared = { context, inputs, preamble, tally, merger };
  if (inputs.names.length <= fanIn) {
    const fill = await openGroup(shared, inputs.names);
    const sink = context.outputSink(preamble.bytes);
    await sink.during(() => fill(sink));
    return undefined;
  }
  const scratch = new Scratch(context);
  const runs: Run[] = [];
  await scratch.writing(async () => {
    for (let first = 0; first < inputs.names.length; first += fanIn) {
      const fill = await openGroup(shared, inputs.names.slice(first, first + fanIn));
      runs.push(await writeRun(context, scratch, fill));
    }
  });
  return { scratch, runs };
}

interface InputMerge extends Omit<SortSource, 'reader'> {
  readonly context: SortContext;
  readonly tally: SortTally;
  readonly merger: Merger;
}

/** Opens the inputs, which settles the preamble. The merge resolves to a bound on its items' length. */
async function openGroup(
  { context, inputs, preamble, tally, merger }: InputMerge,
  names: readonly string[],
): Promise<(sink: BlockSink) => Promise<number>> {
  const { format, budget, workArea, workspace } = context;
  const readers = names.map(
    (name) => new InputReader({ ...inputs, names: [name] }, format, preamble),
  );
  for (const reader of readers) await reader.peek(1);
  const { blockBytes } = budget;
  const affordable = Math.floor(workArea.length / 4 / names.length / blockBytes);
  const bufferBytes = blockBytes * Math.max(1, Math.min(workspace.meter.diskCount, affordable));
  const area = workArea.subarray(names.length * bufferBytes);
  const share = area.length / (names.length + 1) - RUN_SLOT_BYTES;
  const longest = format.recordBytes || Math.min(budget.maxItemBytes, longestIn(format, share));
  const views = readers.map((reader) => new StripedView(reader, blockBytes, workspace.meter));
  const positions = names.map(() => 0);

  async function source(run: number): Promise<Uint8Array> {
    const buffer = workArea.subarray(run * bufferBytes, (run + 1) * bufferBytes);
    const count = await views[run].readRange(buffer, positions[run]);
    positions[run] += count;
    const done = (tally.bytes += count);
    workspace.report({ phase: 'merging', done, total: Math.max(done, inputs.sizeBytes ?? 0) });
    return buffer.subarray(0, count);
  }
  return async (sink) => {
    tally.records += await merger.merge(
      { longestItemBytes: names.map(() => longest), area, source },
      sink,
    );
    return longest;
  };
}
