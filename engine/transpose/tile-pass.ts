import { allSettled } from '../../devices/array/disks.js';
import type { StripedView } from '../../devices/array/striped-view.js';
import { kernelModule, type SharedMemory } from '../offline/wasm.js';
import { WorkerThread } from '../offline/workers.js';
import { type Kernel, kernelOn } from './kernel.js';
import { bytesOf, type Matrix } from './matrix.js';
import { doubleBuffered, inLanes } from './overlap.js';
import type { Plan } from './plan.js';
import type { Sink } from './sink.js';
import { cornerOf, inputStretches, type Patch, patchesOf, pieceOf } from './stretches.js';

export interface PassContext {
  readonly matrix: Matrix;
  readonly plan: Plan;
  /** A pass has it from the start, but for the write queue at its end. */
  readonly memory: SharedMemory;
  readonly threadCount: number;
  readonly signal: AbortSignal;
}

/** Less than this is transposed before a thread has started. */
export const BYTES_PER_THREAD = 2 ** 25;
const READS_IN_FLIGHT = 32;

export function tilePassBytes(
  { recordBytes }: Matrix,
  { passes: [tile], strip, stripCount }: Plan,
): number {
  return (2 * tile.rows * tile.columns + stripCount * strip.rows * strip.columns) * recordBytes;
}

/** Reads strips and transposes them into one tile, while the tile before it is written. */
export async function tilePass(
  context: PassContext,
  input: StripedView,
  sink: Sink,
): Promise<void> {
  const { matrix, plan, memory, signal } = context;
  const { recordBytes } = matrix;
  const [size] = plan.passes;
  const heap = new Uint8Array(memory.buffer);
  const tileBytes = size.rows * size.columns * recordBytes;
  const stripBytes = plan.strip.rows * plan.strip.columns * recordBytes;
  const setup = { module: kernelModule('transpose'), memory };
  const kernel = kernelOn(setup);
  const threads = startThreads(context, setup);

  const fill = (tile: Patch, buffer: number): Promise<void> =>
    inLanes(patchesOf(tile, plan.strip), plan.stripCount, async (strip, lane) => {
      signal.throwIfAborted();
      const source = 2 * tileBytes + lane * stripBytes;
      await inLanes(
        inputStretches(matrix, strip),
        Math.min(strip.rows, READS_IN_FLIGHT),
        async ({ at, offset, bytes }) => {
          await input.readRange(heap.subarray(source + at, source + at + bytes), offset);
        },
      );
      const target = buffer * tileBytes + cornerOf(tile, strip) * recordBytes;
      const args = [
        target,
        tile.rows * recordBytes,
        source,
        strip.rows,
        strip.columns,
        recordBytes,
      ] as const;
      if (threads.length === 0) kernel.transpose(...args);
      else await threads[lane % threads.length].call('transpose', ...args);
    });
  try {
    await doubleBuffered(patchesOf(matrix, size), fill, (tile, buffer) =>
      sink.write(pieceOf(tile, recordBytes), heap.subarray(buffer * tileBytes)),
    );
  } finally {
    await allSettled(threads.map((thread) => thread.close()));
  }
}

/** One of the threads allowed is the main one, which is busy issuing transfers. */
function startThreads(
  { matrix, plan, threadCount, signal }: PassContext,
  setup: unknown,
): WorkerThread<Kernel>[] {
  const worthwhile = Math.floor(bytesOf(matrix) / BYTES_PER_THREAD);
  const length = Math.min(threadCount - 1, plan.stripCount / 2, worthwhile);
  const script = new URL('./kernel-thread.js', import.meta.url);
  return Array.from({ length }, () => new WorkerThread<Kernel>(script, setup, signal));
}
