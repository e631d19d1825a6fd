import type { StripedView } from '../../../devices/array/striped-view.js';
import { inLanes } from '../../io/lanes.js';
import { runPipeline } from '../../io/pipeline.js';
import { kernelModule } from '../../io/wasm.js';
import type { PassContext } from './context.js';
import { stripPlacer } from './kernel.js';
import { bytesOf, type Matrix } from './matrix.js';
import type { Plan } from './plan.js';
import type { Sink } from './sink.js';
import { inputStretches, type Patch, patchesOf, pieceOf } from './stretches.js';

/** Reads at once for each strip. Many more would survive garbage collections and grow the heap. */
const READS_IN_FLIGHT = 8;

export function tilePassBytes(matrix: Matrix, { passes: [tile], strip, stripCount }: Plan): number {
  return 2 * bytesOf({ ...matrix, ...tile }) + stripCount * bytesOf({ ...matrix, ...strip });
}

/**
 * Reads strips and transposes them into one tile, while the tile before it is written. The kernel
 * outruns the transfers, so a thread for it would only cost memory.
 */
export function tilePass(context: PassContext, input: StripedView, sink: Sink): Promise<void> {
  const { matrix, plan, memory, signal } = context;
  const [size] = plan.passes;
  const heap = new Uint8Array(memory.buffer);
  const tileBytes = bytesOf({ ...matrix, ...size });
  const stripBytes = bytesOf({ ...matrix, ...plan.strip });
  const place = stripPlacer(kernelModule('transpose'), memory, matrix.recordBytes);

  const readStrip = (strip: Patch, stripAt: number): Promise<void> =>
    inLanes(inputStretches(matrix, strip), READS_IN_FLIGHT, ({ at, offset, bytes }) =>
      input.readRange(heap.subarray(stripAt + at, stripAt + at + bytes), offset),
    );
  const tileAt = (index: number): number => (index % 2) * tileBytes;
  const read = (tile: Patch, index: number): Promise<void> =>
    inLanes(patchesOf(tile, plan.strip), plan.stripCount, async (strip, lane) => {
      signal.throwIfAborted();
      const stripAt = 2 * tileBytes + lane * stripBytes;
      await readStrip(strip, stripAt);
      place(strip, stripAt, tile, tileAt(index));
    });
  const write = (tile: Patch, index: number): Promise<void> =>
    sink.write(pieceOf(tile, matrix.recordBytes), heap.subarray(tileAt(index)));
  return runPipeline(patchesOf(matrix, size), { read, write }, signal);
}
