import type { StripedView } from '../../../devices/array/striped-view.js';
import { nextTurn, nowMillis } from '../../../devices/timers.js';
import { inLanes } from '../../io/lanes.js';
import { kernelModule } from '../../io/wasm.js';
import { WorkerThread } from '../../io/workers.js';
import type { PassContext } from './context.js';
import { bytesOf } from './matrix.js';
import { inputStrides, outputStrides, type Patch, patchesOf, type Strides } from './stretches.js';
import { type MoverSetup, type OpenFile, TileMover } from './tile-mover.js';

/** A smaller matrix is transposed in less time than a second thread takes to start. */
const MIN_THREADED_BYTES = 2 ** 25;
/** How long the caller's thread works before it gives its event loop a turn. */
const TURN_MILLIS = 2;

export interface DirectEnd {
  readonly file: OpenFile;
  readonly view: StripedView;
}

interface DirectPass {
  readonly input: DirectEnd;
  readonly output: DirectEnd;
  readonly threadCount: number;
  advance(bytes: number): void;
}

/**
 * The only pass between two plain files. Its stretches are short and many, and a synchronous call
 * costs a fraction of an asynchronous one. So each of the plan's two tiles belongs to one thread,
 * which reads, transposes and writes it: the caller's own, and a worker.
 */
export async function directPass(context: PassContext, pass: DirectPass): Promise<void> {
  const { matrix, plan, signal } = context;
  const script = new URL('./tile-thread.js', import.meta.url);
  const worker =
    pass.threadCount > 1 && bytesOf(matrix) >= MIN_THREADED_BYTES
      ? new WorkerThread<TileMover>(script, setupOf(context, pass, 1), signal)
      : undefined;
  try {
    const own = new TileMover(setupOf(context, pass, 0));
    await inLanes(patchesOf(matrix, plan.passes[0]), worker ? 2 : 1, async (tile, lane) => {
      const moved =
        worker && lane === 1 ? worker.call('move', tile) : inTurns(own.slices(tile), signal);
      countSteps(context, pass, tile);
      await moved;
      pass.advance(bytesOf({ ...matrix, ...tile }));
    });
  } finally {
    await worker?.close();
  }
}

function setupOf(context: PassContext, { input, output }: DirectPass, lane: number): MoverSetup {
  const { matrix, plan, memory } = context;
  const tileBytes = bytesOf({ ...matrix, ...plan.passes[0] });
  const tileAt = lane * (tileBytes + bytesOf({ ...matrix, ...plan.strip }));
  return {
    module: kernelModule('transpose'),
    memory,
    matrix,
    strip: plan.strip,
    input: input.file,
    output: output.file,
    tileAt,
    stripAt: tileAt + tileBytes,
  };
}

async function inTurns(slices: Iterator<void>, signal: AbortSignal): Promise<void> {
  for (;;) {
    await nextTurn();
    signal.throwIfAborted();
    const end = nowMillis() + TURN_MILLIS;
    do {
      if (slices.next().done) return;
    } while (nowMillis() < end);
  }
}

/**
 * A `TileMover` bypasses the disk model, so this counts the steps that its transfers would take.
 */
function countSteps({ matrix, plan }: PassContext, pass: DirectPass, tile: Patch): void {
  const count = ({ view }: DirectEnd, direction: 'read' | 'write', strides: Strides): void => {
    for (let index = 0; index < strides.count; index++)
      view.countRange(direction, strides.offset + index * strides.strideBytes, strides.bytes);
  };
  for (const strip of patchesOf(tile, plan.strip))
    count(pass.input, 'read', inputStrides(matrix, strip));
  count(pass.output, 'write', outputStrides(matrix, tile));
}
