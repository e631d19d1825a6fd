// The typed interface to the WebAssembly kernel that transposes in memory.
import { instantiate, type KernelModule, type SharedMemory } from '../../io/wasm.js';
import type { Patch } from './stretches.js';

/** The exports of engine/offline/kernels/transpose, which take addresses in the shared memory. */
interface Kernel {
  transpose(
    target: number,
    pitchBytes: number,
    source: number,
    rows: number,
    columns: number,
    recordBytes: number,
  ): void;
}

/** Transposes the strip at one address into its place in the tile at another. */
export type PlaceStrip = (strip: Patch, stripAt: number, tile: Patch, tileAt: number) => void;

export function stripPlacer(
  module: KernelModule,
  memory: SharedMemory,
  recordBytes: number,
): PlaceStrip {
  const kernel = instantiate<Kernel>(module, memory);
  return ({ top, left, rows, columns }, stripAt, tile, tileAt) => {
    const pitchBytes = tile.rows * recordBytes;
    const corner = tileAt + (left - tile.left) * pitchBytes + (top - tile.top) * recordBytes;
    kernel.transpose(corner, pitchBytes, stripAt, rows, columns, recordBytes);
  };
}
