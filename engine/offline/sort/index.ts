// External sort of text lines or fixed-size records (both are called items).
//
// This file divides the memory (budget.ts), forecasts the passes, and hands over to merge sort
// (merge/) or distribution sort (distribution/). Both sort one memoryload, or load, at a time in
// memory (load/). text/ defines the order of lines, and table/ makes lines of CSV and JSON Lines.
import { invalidArgument } from '../../../devices/error.js';
import { DEFAULT_ALLOCATION } from '../../io/allocation.js';
import { parseSize } from '../../schema/size.js';
import { type Operation, resourcesOf } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import { type Budget, type BudgetNeeds, divideBudget } from './budget.js';
import { SortContext } from './context.js';
import { sampleDensity } from './density.js';
import { distributionSort, forecastDistribution, memoryPlanOf } from './distribution/index.js';
import { ItemFormat } from './format.js';
import { InputReader, type SortSource } from './input-reader.js';
import { checkInputs, type SortInputs, type SortItems } from './inputs.js';
import { fitBudget, forecastMerging, mergeSort, resumeMerging } from './merge/index.js';
import type { SortTally } from './pass-state.js';
import { recordKeyOf } from './record-key.js';
import { savedSort, type SortState } from './saved-state.js';
import { type SortResult, sortSchema, type SortSpec } from './spec.js';
import { sortTable } from './table/index.js';
import { isTable } from './table/options.js';
import { Preamble } from './text/preamble.js';
import { TableSigns } from './text/table-signs.js';

export const sortOperation: Operation<SortSpec, SortResult> = {
  name: 'sort',
  schema: sortSchema,
  run(workspace, spec) {
    if (isTable(spec)) return sortTable(workspace, spec, sortItems);
    const format = formatOf(spec);
    const openInputs = (): SortInputs => checkInputs(workspace, [spec.input].flat(), format);
    return sortItems(workspace, spec, { format, openInputs });
  },
};

async function sortItems(
  workspace: Workspace,
  spec: SortSpec,
  { format, reservedBytes, openInputs }: SortItems,
): Promise<SortResult> {
  const { meter } = workspace;
  const { algorithm = 'rcm', allocation = DEFAULT_ALLOCATION } = spec;
  const disks = meter.diskCount;
  const needs = {
    ...resourcesOf(spec),
    diskCount: disks,
    isStriping: algorithm === 'striping',
    batchSize: spec.batchSize,
    format,
    reservedBytes,
  };
  const saved = savedSort.load(workspace);
  const {
    tally,
    budget,
    warnings = [],
  } = await (saved
    ? resume(workspace, spec, needs, saved)
    : start(workspace, spec, needs, openInputs));
  const { blockBytes } = budget;
  const ioLowerBound = 2 * tally.passes * Math.ceil(tally.bytes / (disks * blockBytes));
  const ioSteps = workspace.isDryRun ? ioLowerBound : meter.steps;
  const result = { ...tally, ioSteps, ioLowerBound, blockBytes, disks, algorithm, allocation };
  return warnings.length > 0 ? { ...result, warnings: [...warnings] } : result;
}

interface Outcome {
  readonly tally: SortTally;
  readonly budget: Budget;
  readonly warnings: readonly string[] | undefined;
}

interface Plan {
  readonly budget: Budget;
  readonly distributes: boolean;
  /** Undefined if an input is a pipe, whose size is unknown. */
  readonly forecast?: SortTally;
}

export function formatOf(spec: Omit<SortSpec, 'input' | 'output'>): ItemFormat {
  if (spec.recordSize === undefined) return new ItemFormat(spec);
  const bytes = parseSize(spec.recordSize, 'recordSize');
  return new ItemFormat({ ...spec, record: { bytes, key: recordKeyOf(bytes, spec) } });
}

async function start(
  workspace: Workspace,
  spec: SortSpec,
  needs: BudgetNeeds,
  openInputs: SortItems['openInputs'],
): Promise<Outcome> {
  const { format } = needs;
  const { maxItemBytes } = divideBudget(needs);
  const inputs = await openInputs();
  const source = sourceOf(inputs, spec, format, maxItemBytes);
  // A merge opens its inputs itself, so sample through a second reader, with its own preamble.
  const sampled = spec.merge ? sourceOf(inputs, spec, format, maxItemBytes) : source;
  const { budget, distributes, forecast } = await plan(sampled, spec, needs);
  if (workspace.isDryRun) {
    if (!forecast) throw invalidArgument('a dry run cannot size a pipe; name a file');
    return { tally: forecast, budget, warnings: sampled.preamble.signs.warnings };
  }
  // Joining texts may drop their headers and byte-order marks.
  const mayShrink = spec.unique || (format.recordBytes === 0 && inputs.names.length > 1);
  if (inputs.sizeBytes !== undefined && !mayShrink)
    workspace.checkRoom?.(spec.output, inputs.sizeBytes);
  const context = new SortContext(workspace, spec, format, budget);
  const sorting = distributes ? distributionSort(context, source) : mergeSort(context, source);
  const tally = await sorting.finally(() => context.stopThreads());
  return { tally, budget, warnings: source.preamble.signs.warnings };
}

async function plan(
  { inputs, reader }: SortSource,
  spec: SortSpec,
  needs: BudgetNeeds,
): Promise<Plan> {
  const { format, diskCount } = needs;
  const mayDistribute = spec.algorithm === 'rcd' && !spec.merge;
  if (inputs.sizeBytes === undefined)
    return { budget: divideBudget(needs), distributes: mayDistribute };
  const workload = {
    format,
    bytes: inputs.sizeBytes,
    density: await sampleDensity(reader, format),
    sortedInputs: spec.merge ? inputs.names.length : undefined,
  };
  const budget = fitBudget(needs, workload);
  const merging = forecastMerging(workload, budget);
  if (!mayDistribute || merging.passes === 1)
    return { budget, distributes: false, forecast: merging };
  const forecast = forecastDistribution(workload, memoryPlanOf(budget, diskCount));
  return { budget, distributes: true, forecast };
}

async function resume(
  workspace: Workspace,
  spec: SortSpec,
  needs: BudgetNeeds,
  state: SortState,
): Promise<Outcome> {
  // Threads only sort loads. One leaves the most room for merging, whatever machine resumes.
  const budget = divideBudget({ ...needs, blockBytes: state.blockBytes, threadCount: 1 });
  const context = new SortContext(workspace, spec, needs.format, budget);
  const tally = await ('buckets' in state
    ? distributionSort(context, state)
    : resumeMerging(context, state));
  return { tally, budget, warnings: state.warnings };
}

function sourceOf(
  inputs: SortInputs,
  spec: SortSpec,
  format: ItemFormat,
  maxHeaderBytes: number,
): SortSource {
  const preamble = new Preamble(
    spec.header ?? false,
    maxHeaderBytes,
    new TableSigns(format.options),
  );
  return { inputs, reader: new InputReader(inputs, format, preamble), preamble };
}
