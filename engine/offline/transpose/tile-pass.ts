import type { StripedView } from '../../../devices/array/striped-view.js';
import { inLanes } from '../../io/lanes.js';
import { runPipeline } from '../../io/pipeline.js';
import { kernelModule } from '../../io/wasm.js';
import { type Box, boxesOf } from './boxes.js';
import type { PassContext } from './context.js';
import { StripPlacer, TABLE_BYTES } from './kernel.js';
import { bytesOf, inputOrder, type Layout } from './layout.js';
import type { Plan } from './plan.js';
import type { Sink } from './sink.js';
import { inputStretches, pieceOf } from './stretches.js';
import { tilesOf } from './tiles.js';

/** Reads at once for each strip. Many more would survive garbage collections and grow the heap. */
const READS_IN_FLIGHT = 8;

/** A direct pass has a table for each of its two threads. */
export function tilePassBytes(layout: Layout, { passes: [tile], strip, stripCount }: Plan): number {
  return 2 * (bytesOf(layout, tile.sides) + TABLE_BYTES) + stripCount * bytesOf(layout, strip);
}

/**
 * Reads strips and transposes them into one tile, while the tile before it is written. The kernel
 * outruns the transfers, so a thread for it would only cost memory.
 */
export function tilePass(context: PassContext, input: StripedView, sink: Sink): Promise<void> {
  const { layout, plan, memory, signal } = context;
  const [{ sides }] = plan.passes;
  const heap = new Uint8Array(memory.buffer);
  const tileBytes = bytesOf(layout, sides);
  const stripBytes = bytesOf(layout, plan.strip);
  const tableAt = 2 * tileBytes + plan.stripCount * stripBytes;
  const placer = new StripPlacer(kernelModule('transpose'), memory, layout, tableAt);

  const readStrip = (strip: Box, stripAt: number): Promise<void> =>
    inLanes(inputStretches(layout, strip), READS_IN_FLIGHT, ({ at, offset, bytes }) =>
      input.readRange(heap.subarray(stripAt + at, stripAt + at + bytes), offset),
    );
  const tileAt = (index: number): number => (index % 2) * tileBytes;
  const read = (tile: Box, index: number): Promise<void> =>
    inLanes(boxesOf(tile, plan.strip, inputOrder(layout)), plan.stripCount, async (strip, lane) => {
      signal.throwIfAborted();
      const stripAt = 2 * tileBytes + lane * stripBytes;
      await readStrip(strip, stripAt);
      placer.place(strip, stripAt, tile, tileAt(index));
    });
  const write = (tile: Box, index: number): Promise<void> =>
    sink.write(pieceOf(layout, tile), heap.subarray(tileAt(index)));
  return runPipeline(tilesOf(layout, sides, plan.passes.length === 1), { read, write }, signal);
}
