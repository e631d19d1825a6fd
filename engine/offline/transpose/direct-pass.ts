import type { StripedView } from '../../../devices/array/striped-view.js';
import { nextTurn, nowMillis } from '../../../devices/timers.js';
import { inLanes } from '../../io/lanes.js';
import { kernelModule } from '../../io/wasm.js';
import { WorkerThread } from '../../io/workers.js';
import { type Box, boxesOf } from './boxes.js';
import type { PassContext } from './context.js';
import { TABLE_BYTES } from './kernel.js';
import { bytesOf, inputOrder } from './layout.js';
import { inputStrides, outputStrides, type Strides } from './stretches.js';
import { type MoverSetup, type OpenFile, TileMover } from './tile-mover.js';
import { tilesOf } from './tiles.js';

/** A smaller array is transposed in less time than a second thread takes to start. */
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
  const { layout, plan, signal } = context;
  const script = new URL('./tile-thread.js', import.meta.url);
  const worker =
    pass.threadCount > 1 && bytesOf(layout) >= MIN_THREADED_BYTES
      ? new WorkerThread<TileMover>(script, setupOf(context, pass, 1), signal)
      : undefined;
  try {
    const own = new TileMover(setupOf(context, pass, 0));
    const tiles = tilesOf(layout, plan.passes[0].sides, true);
    await inLanes(tiles, worker ? 2 : 1, async (tile, lane) => {
      const moved =
        worker && lane === 1 ? worker.call('move', tile) : inTurns(own.slices(tile), signal);
      countSteps(context, pass, tile);
      await moved;
      pass.advance(bytesOf(layout, tile.sides));
    });
  } finally {
    await worker?.close();
  }
}

function setupOf(context: PassContext, { input, output }: DirectPass, lane: number): MoverSetup {
  const { layout, plan, memory } = context;
  const tileBytes = bytesOf(layout, plan.passes[0].sides);
  const stripBytes = bytesOf(layout, plan.strip);
  const tileAt = lane * (tileBytes + stripBytes + TABLE_BYTES);
  return {
    module: kernelModule('transpose'),
    memory,
    layout,
    strip: plan.strip,
    input: input.file,
    output: output.file,
    tileAt,
    stripAt: tileAt + tileBytes,
    tableAt: tileAt + tileBytes + stripBytes,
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
function countSteps({ layout, plan }: PassContext, pass: DirectPass, tile: Box): void {
  const count = ({ view }: DirectEnd, direction: 'read' | 'write', strides: Strides): void => {
    for (let index = 0; index < strides.count; index++)
      view.countRange(direction, strides.offsetOf(index), strides.bytes);
  };
  for (const strip of boxesOf(tile, plan.strip, inputOrder(layout)))
    count(pass.input, 'read', inputStrides(layout, strip));
  count(pass.output, 'write', outputStrides(layout, tile));
}
