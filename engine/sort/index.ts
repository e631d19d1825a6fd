import { invalidArgument } from '../../devices/error.js';
import { DEFAULT_ALLOCATION } from '../io/allocation.js';
import { type Operation, resourcesOf } from '../offline/operation.js';
import type { Input, Workspace } from '../offline/workspace.js';
import { parseSize } from '../size.js';
import { validate } from '../validate.js';
import { type Budget, type BudgetNeeds, divideBudget } from './budget.js';
import { SortContext, type SortInputs, type SortTally } from './context.js';
import { sampleDensity } from './density.js';
import {
  distributionSort,
  distributionStateSchema,
  forecastDistribution,
  layoutOf,
} from './distribution/index.js';
import { fitBudget, forecast } from './forecast.js';
import { ItemFormat } from './format.js';
import { mergeInputs } from './input-merge.js';
import { InputReader, measureInputs, Preamble } from './input-reader.js';
import { mergePasses, mergeStateSchema } from './merge-passes.js';
import { recordKeyOf } from './record-key.js';
import { RunFormation } from './run-formation.js';
import { RunStore } from './runs.js';
import { type SortResult, sortSchema, type SortSpec } from './spec.js';

export const sortOperation: Operation<SortSpec, SortResult> = {
  name: 'sort',
  schema: sortSchema,
  async run(workspace, spec) {
    const { meter } = workspace;
    const { algorithm = 'rcm', allocation = DEFAULT_ALLOCATION } = spec;
    const disks = meter.diskCount;
    const needs = {
      ...resourcesOf(spec),
      diskCount: disks,
      isStriping: algorithm === 'striping',
      format: formatOf(spec),
    };
    const begin = workspace.saved === undefined ? start : resume;
    const { tally, budget } = await begin(workspace, spec, needs);
    const { blockBytes } = budget;
    const ioLowerBound = 2 * tally.passes * Math.ceil(tally.bytes / (disks * blockBytes));
    const ioSteps = workspace.isDryRun ? ioLowerBound : meter.steps;
    return { ...tally, ioSteps, ioLowerBound, blockBytes, disks, algorithm, allocation };
  },
};

interface Outcome {
  readonly tally: SortTally;
  readonly budget: Budget;
}

export function formatOf(spec: Omit<SortSpec, 'input' | 'output'>): ItemFormat {
  if (spec.recordSize === undefined) return new ItemFormat(spec);
  const bytes = parseSize(spec.recordSize, 'recordSize');
  return new ItemFormat({ ...spec, record: { bytes, key: recordKeyOf(bytes, spec) } });
}

async function start(workspace: Workspace, spec: SortSpec, needs: BudgetNeeds): Promise<Outcome> {
  const { format } = needs;
  let budget = divideBudget(needs);
  const inputs = inputsOf(workspace, spec, format);
  const newPreamble = (): Preamble => new Preamble(spec.header ?? false, budget.maxItemBytes);
  const preamble = newPreamble();
  const reader = new InputReader(inputs.open, inputs.names, format, preamble);
  let distributes = spec.algorithm === 'rcd' && !spec.merge;
  if (inputs.sizeBytes !== undefined) {
    // A merge opens its inputs itself, so its sample leaves no trace.
    const sampled = spec.merge
      ? new InputReader(inputs.open, inputs.names, format, newPreamble())
      : reader;
    const density = await sampleDensity(sampled, format);
    const sortedInputs = spec.merge ? inputs.names.length : undefined;
    const workload = { format, bytes: inputs.sizeBytes, density, sortedInputs };
    budget = fitBudget(needs, workload);
    const merging = forecast(workload, budget);
    distributes &&= merging.passes > 1;
    const tally = distributes
      ? forecastDistribution(workload, layoutOf(budget, needs.diskCount))
      : merging;
    if (workspace.isDryRun) return { tally, budget };
  }
  if (workspace.isDryRun) throw invalidArgument('a dry run cannot size a pipe; name a file');

  const context = new SortContext(workspace, spec, format, budget);
  if (distributes)
    return { tally: await distributionSort(context, { inputs, reader, preamble }), budget };
  const sorting = mergeSort(context, inputs, reader, preamble);
  return { tally: await sorting.finally(() => context.stopThreads()), budget };
}

async function mergeSort(
  context: SortContext,
  inputs: SortInputs,
  reader: InputReader,
  preamble: Preamble,
): Promise<SortTally> {
  const { workspace, spec, budget } = context;
  const tally = { passes: 1, records: 0, bytes: 0, runs: 1 };
  const firstPass = spec.merge
    ? mergeInputs(context, inputs, preamble, tally)
    : new RunFormation(context, reader, inputs.sizeBytes, tally).run(preamble);
  const formed = await firstPass;
  // The threads wind down while the merge begins.
  void context.stopThreads();
  tally.runs = spec.merge ? inputs.names.length : (formed?.runs.length ?? 1);
  if (!formed) return tally;
  const state = {
    blockBytes: budget.blockBytes,
    preamble: Buffer.from(preamble.bytes).toString('base64'),
    tally,
    runs: formed.runs,
  };
  await workspace.finishPass(state);
  return mergePasses(context, formed.store, state);
}

async function resume(workspace: Workspace, spec: SortSpec, needs: BudgetNeeds): Promise<Outcome> {
  const state = validate(
    mergeStateSchema.or(distributionStateSchema),
    workspace.saved,
    'saved state of the sort',
  );
  // Threads only sort loads. One leaves the most room for merging, whatever machine resumes.
  const budget = divideBudget({ ...needs, blockBytes: state.blockBytes, threadCount: 1 });
  const context = new SortContext(workspace, spec, needs.format, budget);
  if ('buckets' in state) return { tally: await distributionSort(context, state), budget };
  return { tally: await mergePasses(context, new RunStore(context, state.runs), state), budget };
}

function inputsOf(workspace: Workspace, { input }: SortSpec, format: ItemFormat): SortInputs {
  const names = [input].flat();
  const pipes = new Map<string, Input>();
  const sizeBytes = measureInputs(workspace, names, format, pipes);
  return { names, sizeBytes, open: (name) => pipes.get(name) ?? workspace.openInput(name) };
}
