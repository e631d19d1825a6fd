// Transposes a matrix of any sides that may be larger than memory.
//
// plan.ts chooses the passes and passes.ts runs them. The first pass transposes one tile, a
// rectangle that fits in memory, at a time. If tiles are too small to write to the output in whole
// blocks, they go to scratch as runs, which later passes merge. Large records are just copied.
import { lengthOf } from '../../formats/shape.js';
import type { Input } from '../../io/input.js';
import { type Operation, resourcesOf } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import { forecastSteps, fullPassSteps } from './forecast.js';
import { bytesOf, describeInput } from './matrix.js';
import { runPasses } from './passes.js';
import { planFor } from './plan.js';
import { savedTranspose, type TransposeState } from './saved-state.js';
import { type TransposeResult, transposeSchema, type TransposeSpec } from './spec.js';

export const transposeOperation: Operation<TransposeSpec, TransposeResult> = {
  name: 'transpose',
  schema: transposeSchema,
  run: transpose,
};

async function transpose(workspace: Workspace, spec: TransposeSpec): Promise<TransposeResult> {
  const { meter, isDryRun } = workspace;
  const resources = resourcesOf(spec);
  let opened: Input | undefined;
  const input = (): Input => (opened ??= workspace.openInput(spec.input));
  async function begin(): Promise<TransposeState> {
    const subject = await describeInput(input(), spec);
    const plan = planFor(subject.matrix, resources, meter.diskCount);
    return { subject, plan, passesDone: 0 };
  }

  const start = savedTranspose.load(workspace) ?? (await begin());
  const { subject, plan } = start;
  if (!isDryRun)
    await runPasses(workspace, start, { input, outputName: spec.output }, resources.threadCount);
  return {
    shape: subject.outputShape,
    records: lengthOf(subject.outputShape),
    recordBytes: subject.itemBytes,
    bytes: bytesOf(subject.matrix),
    disks: meter.diskCount,
    blockBytes: plan.blockBytes,
    plan: plan.passes,
    passes: plan.passes.length,
    ioSteps: isDryRun ? forecastSteps(subject.matrix, plan, meter.diskCount) : meter.steps,
    ioLowerBound: plan.passes.length * fullPassSteps(subject.matrix, plan, meter.diskCount),
  };
}
