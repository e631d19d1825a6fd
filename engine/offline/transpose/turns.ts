import { lengthOf } from '../../formats/shape.js';
import { gridOf } from './boxes.js';
import { type Layout, type Order, outputOrder, type Sides, stridesOf } from './layout.js';

/**
 * The order in which a merge takes bytes from its runs. No keys are compared: it walks the band in
 * the output's order, and each run supplies the records that lie in its box. Of a matrix, that is a
 * column of the first run, then of the second, and so on. After the last turn comes the first.
 */
export class Turns {
  /** Whose turn it is. Runs are numbered in the output's order. */
  run = 0;
  /** What it supplies. */
  bytes = 0;
  /** Turns in the whole band. */
  readonly count: number;
  readonly #band: Sides;
  readonly #size: Sides;
  /** The fastest axis along which runs are joined, and those slower than it. */
  readonly #axis: number;
  readonly #outer: Order;
  readonly #bytesPerIndex: number;
  readonly #runStrides: Sides;
  readonly #position: number[];

  constructor(layout: Layout, band: Sides, runSides: Sides) {
    const order = outputOrder(layout);
    const grid = gridOf(band, runSides);
    const joined = order.findIndex((axis) => grid[axis] > 1);
    // A lone run takes one turn, for which the slowest axis serves.
    [this.#axis, ...this.#outer] = order.slice(joined);
    this.#band = band;
    this.#size = runSides;
    this.#bytesPerIndex = stridesOf(band, order, layout.recordBytes)[this.#axis];
    this.#runStrides = stridesOf(grid, order);
    this.#position = band.map(() => 0);
    this.count = grid[this.#axis] * lengthOf(this.#outer.map((axis) => band[axis]));
    this.#measure();
  }

  advance(): void {
    const axis = this.#axis;
    this.#position[axis] += this.#size[axis];
    this.run++;
    if (this.#position[axis] >= this.#band[axis]) this.#carry();
    this.#measure();
  }

  #carry(): void {
    const position = this.#position;
    position[this.#axis] = 0;
    for (const axis of this.#outer) {
      if (++position[axis] < this.#band[axis]) break;
      position[axis] = 0;
    }
    this.run = 0;
    for (const axis of this.#outer)
      this.run += Math.floor(position[axis] / this.#size[axis]) * this.#runStrides[axis];
  }

  #measure(): void {
    const axis = this.#axis;
    const indices = Math.min(this.#size[axis], this.#band[axis] - this.#position[axis]);
    this.bytes = indices * this.#bytesPerIndex;
  }
}
