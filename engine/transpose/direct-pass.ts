import { allSettled } from '../../devices/array/disks.js';
import type { StripedView } from '../../devices/array/striped-view.js';
import { kernelModule } from '../offline/wasm.js';
import { WorkerThread } from '../offline/workers.js';
import { bytesOf } from './matrix.js';
import { inLanes } from './overlap.js';
import { inputStrides, outputStrides, patchesOf, type Strides } from './stretches.js';
import { BYTES_PER_THREAD, type PassContext } from './tile-pass.js';
import type { OpenFile, TileService, TileSetup } from './tile-service.js';

/** One for each tile that the plan has room for. */
const THREAD_COUNT = 2;

interface End {
  readonly file: OpenFile;
  readonly view: StripedView;
}

export function isWorthThreads({ matrix, plan: { passes } }: PassContext): boolean {
  return passes.length === 1 && passes[0].method === 'tiles' && bytesOf(matrix) >= BYTES_PER_THREAD;
}

/**
 * The only pass between two plain files. Its stretches are short and many, and a synchronous call
 * costs a fraction of an asynchronous one, so each thread reads, transposes and writes whole tiles.
 */
export async function directPass(
  context: PassContext,
  input: End,
  output: End,
  advance: (bytes: number) => void,
): Promise<void> {
  const { matrix, plan, memory, signal, threadCount } = context;
  const {
    strip,
    passes: [size],
  } = plan;
  const tileBytes = bytesOf({ ...matrix, ...size });
  const laneBytes = tileBytes + bytesOf({ ...matrix, ...strip });
  const module = kernelModule('transpose');
  const setup: TileSetup = {
    module,
    memory,
    matrix,
    strip,
    input: input.file,
    output: output.file,
  };
  const script = new URL('./tile-thread.js', import.meta.url);
  const threads: WorkerThread<TileService>[] = [];
  try {
    while (threads.length < Math.min(threadCount, THREAD_COUNT))
      threads.push(new WorkerThread(script, setup, signal));
    // Each thread has its next tile waiting, so that it never waits for the main one.
    await inLanes(patchesOf(matrix, size), 2 * threads.length, async (tile, lane) => {
      const thread = lane % threads.length;
      const moved = threads[thread].call(
        'move',
        tile,
        thread * laneBytes,
        thread * laneBytes + tileBytes,
      );
      for (const part of patchesOf(tile, strip))
        countSteps(input.view, 'read', inputStrides(matrix, part));
      countSteps(output.view, 'write', outputStrides(matrix, tile));
      await moved;
      advance(bytesOf({ ...matrix, ...tile }));
    });
  } finally {
    await allSettled(threads.map((thread) => thread.close()));
  }
}

function countSteps(
  view: StripedView,
  direction: 'read' | 'write',
  { offset, strideBytes, bytes, count }: Strides,
): void {
  for (let index = 0; index < count; index++)
    view.countRange(direction, offset + index * strideBytes, bytes);
}
