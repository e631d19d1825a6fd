import { invalidArgument } from '../../../../devices/error.js';

/** A mesh loses what moves past its edges; a torus takes it in again at the other side. */
export const GRID_KINDS = ['torus', 'mesh'] as const;
export type GridKind = (typeof GRID_KINDS)[number];

/** The source of an element that nothing moves to. */
export const NO_SOURCE = -1;

interface Axis {
  readonly side: number;
  /** Less than `side` in size, except on a mesh that loses everything. Not negative on a torus. */
  readonly offset: number;
}

/** Where each element of a shifted row-major grid comes from, a segment of neighbours at a time. */
export class GridShift {
  /** Of the segment that `seek` found: its first source index, or `NO_SOURCE`, and its length. */
  source = 0;
  length = 0;
  readonly #wraps: boolean;
  readonly #row: Axis;
  /** The other axes, from the fastest to the slowest. */
  readonly #outer: readonly Axis[];

  constructor(kind: GridKind, shape: readonly number[], offsets: readonly number[]) {
    if (offsets.length !== shape.length) {
      throw invalidArgument(
        `a grid of shape (${shape.join(', ')}) takes one offset for each dimension, ` +
          `so ${shape.length} and not ${offsets.length}`,
      );
    }
    this.#wraps = kind === 'torus';
    const axes: Axis[] = [];
    for (const [at, side] of [...shape.entries()].reverse()) {
      const offset = this.#wraps
        ? ((offsets[at] % side) + side) % side
        : Math.max(-side, Math.min(side, offsets[at]));
      // An axis that stays put only makes the elements of the next one longer.
      const inner = axes.at(-1)?.offset === 0 ? (axes.pop()?.side ?? 1) : 1;
      axes.push({ side: side * inner, offset: offset * inner });
    }
    [this.#row = { side: 1, offset: 0 }, ...this.#outer] = axes;
  }

  /** Finds the segment that starts at a target index. It allocates nothing, as segments may be very short. */
  seek(target: number): void {
    const { side, offset } = this.#row;
    const row = Math.floor(target / side);
    const column = target - row * side;
    const from = this.#sourceOn(this.#row, column);
    if (from === NO_SOURCE) this.length = (column < offset ? offset : side) - column;
    else this.length = side - Math.max(from, column);
    const sourceRow = from === NO_SOURCE ? NO_SOURCE : this.#sourceRow(row);
    this.source = sourceRow === NO_SOURCE ? NO_SOURCE : sourceRow * side + from;
  }

  #sourceRow(row: number): number {
    let source = 0;
    let stride = 1;
    for (const axis of this.#outer) {
      const above = Math.floor(row / axis.side);
      const from = this.#sourceOn(axis, row - above * axis.side);
      if (from === NO_SOURCE) return NO_SOURCE;
      source += from * stride;
      stride *= axis.side;
      row = above;
    }
    return source;
  }

  #sourceOn({ side, offset }: Axis, coordinate: number): number {
    const from = coordinate - offset;
    if (from >= 0 && from < side) return from;
    return this.#wraps ? from + side : NO_SOURCE;
  }
}
