// Reorders the axes of an array of any shape that may be larger than memory.
//
// layout.ts reduces the array to the fewest axes, and method.ts chooses between two methods.
// In `tiles`, plan.ts chooses the passes and passes.ts runs them. The first pass transposes one
// tile, a box that fits in memory, at a time. If tiles are too small to write to the output in whole
// blocks, they go to scratch as runs, which later passes merge. Large records are just copied.
// In `bmmc`, bmmc.ts turns the transpose into a permutation of the bits of an index.
import { npyHeader } from '../../formats/npy.js';
import { lengthOf } from '../../formats/shape.js';
import type { Input } from '../../io/input.js';
import { runPasses as runPermutation } from '../permute/pass/index.js';
import { type Operation, resourcesOf } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import type { BmmcPlan } from './bmmc.js';
import { forecastSteps, fullPassSteps } from './forecast.js';
import { describeInput } from './input-array.js';
import { bytesOf } from './layout.js';
import { blockBytesOf, choosePlan, isBmmc, modelledMicros } from './method.js';
import { type InputAndOutput, runPasses } from './passes.js';
import type { Pass } from './plan.js';
import { savedTranspose, type TransposeState } from './saved-state.js';
import {
  type TransposePass,
  type TransposeResult,
  transposeSchema,
  type TransposeOptions,
} from './spec.js';

export const transposeOperation: Operation<TransposeOptions, TransposeResult> = {
  name: 'transpose',
  schema: transposeSchema,
  run: transpose,
};

async function transpose(workspace: Workspace, spec: TransposeOptions): Promise<TransposeResult> {
  const { meter, isDryRun } = workspace;
  const { threadCount } = resourcesOf(spec);
  let opened: Input | undefined;
  const input = (): Input => (opened ??= workspace.openInput(spec.input));
  async function begin(): Promise<TransposeState> {
    const subject = await describeInput(input(), spec);
    return { subject, plan: choosePlan(subject.layout, spec, meter), passesDone: 0 };
  }

  const start = savedTranspose.load(workspace) ?? (await begin());
  const { plan } = start;
  const io = { input, outputName: spec.output };
  if (isDryRun) return resultOf(workspace, start);
  if (isBmmc(plan)) await runBmmc(workspace, { ...start, plan }, io, threadCount);
  else await runPasses(workspace, { ...start, plan }, io, threadCount);
  return resultOf(workspace, start);
}

function runBmmc(
  workspace: Workspace,
  start: TransposeState<BmmcPlan>,
  io: InputAndOutput,
  threadCount: number,
): Promise<void> {
  const { descr, outputShape, dataOffset } = start.subject;
  const { permutation, recordBytes } = start.plan;
  return runPermutation(workspace, {
    ...{ ...io, shape: permutation.shape, passes: permutation.passes, recordBytes, threadCount },
    splitDisks: false,
    dataOffset,
    header: descr === undefined ? undefined : npyHeader({ descr, shape: outputShape }),
    passesDone: start.passesDone,
    saveProgress: (passesDone) => savedTranspose.save(workspace, { ...start, passesDone }),
  });
}

function resultOf({ meter, isDryRun }: Workspace, state: TransposeState): TransposeResult {
  const { subject, plan } = state;
  const { layout } = subject;
  const blockBytes = blockBytesOf(plan);
  const passCount = (isBmmc(plan) ? plan.permutation : plan).passes.length;
  const predictedSteps = (): number =>
    isBmmc(plan) ? plan.permutation.ioSteps : forecastSteps(layout, plan, meter.diskCount);
  const micros = isDryRun ? modelledMicros(layout, plan, meter) : meter.clock.elapsedMicros;
  return {
    shape: subject.outputShape,
    records: lengthOf(subject.outputShape),
    recordBytes: subject.itemBytes,
    bytes: bytesOf(layout),
    disks: meter.diskCount,
    blockBytes,
    method: isBmmc(plan) ? 'bmmc' : 'tiles',
    plan: isBmmc(plan) ? [] : plan.passes.map(describePass),
    passes: passCount,
    ioSteps: isDryRun ? predictedSteps() : meter.steps,
    ioLowerBound: passCount * fullPassSteps(layout, blockBytes, meter.diskCount),
    modelSeconds: Math.round(micros / 1000) / 1000,
  };
}

function describePass({ method, sides }: Pass): TransposePass {
  return { method, rows: lengthOf(sides.slice(0, -1)), columns: sides[sides.length - 1], sides };
}
