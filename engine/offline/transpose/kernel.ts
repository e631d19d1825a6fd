// Transposes strips in memory, by driving the WebAssembly kernel over their axes.
import { instantiate, type KernelModule, type SharedMemory } from '../../io/wasm.js';
import type { Box } from './boxes.js';
import { inputOrder, type Layout, outputOrder, stridesOf } from './layout.js';

/** The exports of engine/offline/kernels/transpose, which take addresses in the shared memory. */
interface Kernel {
  transpose(
    target: number,
    pitchBytes: number,
    source: number,
    rows: number,
    columns: number,
    recordBytes: number,
    rowBytes: number,
  ): void;
  moveByTable(
    target: number,
    targetStep: number,
    source: number,
    sourceStep: number,
    count: number,
    table: number,
    entries: number,
    recordBytes: number,
  ): void;
}

/** One axis of a strip, with the bytes between neighbours in the strip and in the tile. */
interface Loop {
  readonly count: number;
  readonly sourceStep: number;
  readonly targetStep: number;
}

const ONCE: Loop = { count: 1, sourceStep: 0, targetStep: 0 };
/** A smaller matrix does not repay a call to the kernel. */
const MIN_MATRIX_RECORDS = 128;
const MAX_TABLE_ENTRIES = 1024;
/** An entry is two 32-bit offsets: into the strip, and into the tile. */
const ENTRY_BYTES = 8;
export const TABLE_BYTES = MAX_TABLE_ENTRIES * ENTRY_BYTES;

export class StripPlacer {
  readonly #kernel: Kernel;
  readonly #layout: Layout;
  readonly #table: DataView;

  /** The `TABLE_BYTES` at `tableAt` are this object's own. */
  constructor(module: KernelModule, memory: SharedMemory, layout: Layout, tableAt: number) {
    this.#kernel = instantiate<Kernel>(module, memory);
    this.#layout = layout;
    this.#table = new DataView(memory.buffer, tableAt, TABLE_BYTES);
  }

  /** Transposes the strip at one address into its place in the tile at another. */
  place(strip: Box, stripAt: number, tile: Box, tileAt: number): void {
    const { recordBytes } = this.#layout;
    const sourceSteps = stridesOf(strip.sides, inputOrder(this.#layout), recordBytes);
    const targetSteps = stridesOf(tile.sides, outputOrder(this.#layout), recordBytes);
    const cornerAt = strip.corner.reduce(
      (at, index, axis) => at + (index - tile.corner[axis]) * targetSteps[axis],
      tileAt,
    );
    const loops = strip.sides
      .map((count, axis) => ({
        count,
        sourceStep: sourceSteps[axis],
        targetStep: targetSteps[axis],
      }))
      .filter(({ count }) => count > 1);
    // The fastest axis of the tile and that of the strip make a matrix.
    const rows = loops.find(({ targetStep }) => targetStep === recordBytes) ?? ONCE;
    const columns = loops.find((loop) => loop.sourceStep === recordBytes && loop !== rows) ?? ONCE;
    const others = loops.filter((loop) => loop !== rows && loop !== columns);
    if (others.length > 0 && rows.count * columns.count < MIN_MATRIX_RECORDS)
      return this.#placeByTable(loops, stripAt, cornerAt);
    repeat(others, stripAt, cornerAt, (source, target) =>
      this.#kernel.transpose(
        target,
        columns.targetStep,
        source,
        rows.count,
        columns.count,
        recordBytes,
        rows.sourceStep,
      ),
    );
  }

  /** Short axes are unrolled into a table of offsets, those with the shortest steps first. */
  #placeByTable(loops: readonly Loop[], sourceAt: number, targetAt: number): void {
    const stepOf = (loop: Loop): number => Math.min(loop.sourceStep, loop.targetStep);
    const rest = loops.toSorted((a, b) => stepOf(a) - stepOf(b));
    const table = this.#table;
    table.setBigUint64(0, 0n);
    let entries = 1;
    while (rest.length > 0 && entries * rest[0].count <= MAX_TABLE_ENTRIES) {
      const [{ count, sourceStep, targetStep }] = rest.splice(0, 1);
      const earlier = entries * ENTRY_BYTES;
      for (let at = earlier; at < count * earlier; at += ENTRY_BYTES) {
        table.setUint32(at, table.getUint32(at - earlier, true) + sourceStep, true);
        table.setUint32(at + 4, table.getUint32(at - earlier + 4, true) + targetStep, true);
      }
      entries *= count;
    }
    const { count, sourceStep, targetStep } = rest.shift() ?? ONCE;
    repeat(rest.reverse(), sourceAt, targetAt, (source, target) =>
      this.#kernel.moveByTable(
        target,
        targetStep,
        source,
        sourceStep,
        count,
        table.byteOffset,
        entries,
        this.#layout.recordBytes,
      ),
    );
  }
}

/** Runs nested loops, of which the first is the outermost. */
function repeat(
  loops: readonly Loop[],
  source: number,
  target: number,
  body: (source: number, target: number) => void,
  depth = 0,
): void {
  if (depth === loops.length) return body(source, target);
  const { count, sourceStep, targetStep } = loops[depth];
  for (let index = 0; index < count; index++)
    repeat(loops, source + index * sourceStep, target + index * targetStep, body, depth + 1);
}
