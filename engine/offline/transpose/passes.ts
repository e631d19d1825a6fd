import { StripedView } from '../../../devices/array/striped-view.js';
import { npyHeader } from '../../formats/npy.js';
import { exactReader, type Input } from '../../io/input.js';
import { sharedMemory } from '../../io/wasm.js';
import type { Output, Workspace } from '../workspace/workspace.js';
import type { PassContext } from './context.js';
import { copyPass } from './copy-pass.js';
import { directPass } from './direct-pass.js';
import { bytesOf, type Layout } from './layout.js';
import { mergePass, mergePassBytes } from './merge-pass.js';
import { endsInOrder, type Plan } from './plan.js';
import { Runs, RunSink } from './runs.js';
import { savedTranspose, type TransposeState } from './saved-state.js';
import { outputSink, type Sink } from './sink.js';
import type { OpenFile } from './tile-mover.js';
import { tilePass, tilePassBytes } from './tile-pass.js';

export interface InputAndOutput {
  /** Opens the input. Only the first pass calls it, so a resumed job does not need the input. */
  readonly input: () => Input;
  readonly outputName: string;
}

/** Runs the passes that `start` has left. */
export async function runPasses(
  workspace: Workspace,
  start: TransposeState<Plan>,
  io: InputAndOutput,
  threadCount: number,
): Promise<void> {
  const { subject, plan } = start;
  const { layout } = subject;
  const { meter, signal } = workspace;
  const last = plan.passes.length - 1;
  const { output, originBytes } = await startOutput(workspace, start, io.outputName);
  const outputView = new StripedView(output, plan.blockBytes, meter, originBytes);
  const inputView = (): StripedView =>
    new StripedView(exactReader(io.input()), plan.blockBytes, meter, subject.dataOffset);
  const queueAt = Math.max(...plan.passes.map((_, pass) => passBytes(layout, plan, pass)));
  const queueBytes = last > 0 ? 2 * plan.queueLength * plan.blockBytes : 0;
  const memory = sharedMemory(queueAt + queueBytes);
  const context: PassContext = { layout, plan, memory, signal };
  const runsOf = (pass: number): Runs => new Runs(layout, plan, pass, meter.diskCount);

  function run(pass: number, bare: Sink): Promise<void> {
    const advance = progressOf(workspace, start, pass);
    const sink: Sink = {
      write: (piece, buffer) => bare.write(piece, buffer).then(() => advance(piece.bytes)),
    };
    if (pass > 0) {
      const source = { scratch: workspace.scratch(plan.blockBytes), runs: runsOf(pass - 1) };
      return mergePass(context, pass, source, sink);
    }
    return (plan.passes[0].method === 'copy' ? copyPass : tilePass)(context, inputView(), sink);
  }

  const isOnlyTiles = plan.passes[last].method === 'tiles';
  const source = isOnlyTiles && openFileOf(io.input(), subject.dataOffset);
  const target = openFileOf(output, originBytes);
  if (source && target) {
    return directPass(context, {
      input: { file: source, view: inputView() },
      output: { file: target, view: outputView },
      threadCount,
      advance: progressOf(workspace, start, 0),
    });
  }
  for (let pass = start.passesDone; pass < last; pass++) {
    const slab = new Uint8Array(memory.buffer, queueAt, queueBytes);
    const runSink = new RunSink(runsOf(pass), workspace.scratch(plan.blockBytes), plan, slab);
    await runSink.during((sink) => run(pass, sink));
    await savedTranspose.save(workspace, { ...start, passesDone: pass + 1 });
  }
  await run(last, outputSink(outputView, layout, signal));
}

function passBytes(layout: Layout, plan: Plan, pass: number): number {
  if (pass > 0) return mergePassBytes(layout, plan, pass);
  return plan.passes[0].method === 'copy' ? 2 * plan.copyBytes : tilePassBytes(layout, plan);
}

async function startOutput(
  workspace: Workspace,
  { subject, plan }: TransposeState<Plan>,
  name: string,
): Promise<{ output: Output; originBytes: number }> {
  const { descr, outputShape: shape, layout } = subject;
  const isInOrder = endsInOrder(layout, plan.passes);
  const header = descr === undefined ? undefined : npyHeader({ descr, shape });
  workspace.checkRoom?.(name, (header?.length ?? 0) + bytesOf(layout));
  const output = workspace.createOutput(name, isInOrder ? 'sequential' : 'seekable');
  if (header) await output.write(header, 0);
  return { output, originBytes: header?.length ?? 0 };
}

function openFileOf(
  { name, descriptor }: Input | Output,
  originBytes: number,
): OpenFile | undefined {
  return descriptor === undefined ? undefined : { name, descriptor, originBytes };
}

function progressOf(
  workspace: Workspace,
  { subject, plan }: TransposeState<Plan>,
  pass: number,
): (bytes: number) => void {
  const phase = `pass ${pass + 1} of ${plan.passes.length}`;
  const total = plan.passes.length * bytesOf(subject.layout);
  let done = pass * bytesOf(subject.layout);
  return (bytes) => workspace.report({ phase, done: (done += bytes), total });
}
