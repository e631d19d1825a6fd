// The arithmetic of scans and reductions. A segmented one is the ordinary one over pairs of a total
// and a count of segment starts, where a start drops all that came before it.
import { type Dtype, type Elements, elementsOf, itemBytesOf, type Scalar } from '../dtypes.js';
import { inSlices } from '../frames.js';
import { forEachSegment, indexAt, isPlain, segmentRecordsOf } from '../layout.js';
import type { Operator } from '../operators.js';
import type { Vector } from '../vector.js';
import { estimateSum, type Estimator, ESTIMATORS } from './estimates.js';

/** Whether a walk only totals the elements, or also replaces each with its prefix. */
export type Mode = 'total' | 'inclusive' | 'exclusive';

/** Whole tracks of a vector, in address order. */
export interface Tracks {
  readonly address: number;
  readonly elements: Elements;
  /** Not zero for each element that starts a segment, as the vector's first always does. */
  readonly flags: Uint8Array | undefined;
  /** Takes the total of each segment that ends here. Segments count from 0. */
  readonly onSegment?: (segment: number, total: Scalar) => void;
}

/** A shorter run is not worth a pass of its own for the estimate. */
const LEAST_BULK_RECORDS = 64;

/**
 * The running totals of a scan or a reduction. A cell holds one total: there is a cell for each
 * column of a wide band, then the carry, then a spare.
 */
export class RunningTotals {
  /** Whether a band spans several tracks, so that address order alternates among its columns. */
  readonly isWide: boolean;
  /** Whether a total that was given out differs from the true one. */
  hasWrapped = false;
  readonly #vector: Vector;
  readonly #operator: Operator;
  readonly #carry: number;
  /** Storing a total wraps or rounds it. */
  readonly #cells: Elements;
  /** The segment starts that each cell has passed. */
  readonly #starts: Float64Array;
  /** A wrapped total is a whole range or more from its estimate, and any other is close to it. */
  readonly #estimates: Float64Array;
  readonly #halfRange: number;
  /** Undefined if nothing can wrap. */
  readonly #estimate: Estimator | undefined;

  constructor(vector: Vector, operator: Operator, totalDtype: Dtype, estimate?: Estimator) {
    const { layout } = vector;
    this.isWide = !isPlain(layout) && layout.bandRecords > layout.trackRecords;
    this.#vector = vector;
    this.#operator = operator;
    this.#carry = this.isWide ? layout.processors : 0;
    const cellCount = this.#carry + 2;
    this.#cells = elementsOf(totalDtype, new Uint8Array(cellCount * itemBytesOf(totalDtype)));
    this.#starts = new Float64Array(cellCount);
    this.#estimates = new Float64Array(cellCount);
    this.#halfRange = 2 ** (8 * itemBytesOf(totalDtype) - 1);
    this.#estimate = estimate;
    this.#clear(this.#carry);
    this.clearColumns();
  }

  /** The segments met so far. */
  get segmentCount(): number {
    return this.#starts[this.#carry];
  }

  /** After the last walk: the total of the vector, or of its last segment. */
  finish(): Scalar {
    return this.#giveOut(this.#carry);
  }

  /** Walks whole windows in index order. */
  inOrder(tracks: Tracks, mode: Mode): Promise<void> {
    const { layout, length } = this.#vector;
    const visit = (start: number, end: number): void =>
      this.#walk(tracks, start, end, this.#carry, mode);
    const count = Math.min(tracks.elements.length, length - tracks.address);
    return inSlices(count, (start, end) => forEachSegment(layout, start, end, visit));
  }

  /** Walks part of one wide band, each column going on from its own total. */
  byColumns(tracks: Tracks, mode: Mode): Promise<void> {
    return this.#eachPiece(tracks, 'forwards', (start, end, column) =>
      this.#walk(tracks, start, end, column, mode),
    );
  }

  /** Puts part of one wide band before what the columns' totals already hold. */
  prependToColumns({ address, elements, flags }: Tracks): Promise<void> {
    // Totals are not whole yet, so none is given out.
    const tracks = { address, elements, flags };
    const spare = this.#carry + 1;
    return this.#eachPiece(tracks, 'backwards', (start, end, column) => {
      this.#clear(spare);
      this.#walk(tracks, start, end, spare, 'total');
      this.#append(spare, column);
      this.#copy(spare, column);
    });
  }

  /** Adds the columns' totals to the carry, and leaves in each the total of all before it. */
  carryThroughColumns(): void {
    const spare = this.#carry + 1;
    for (let column = 0; column < this.#carry; column++) {
      this.#copy(this.#carry, spare);
      this.#append(this.#carry, column);
      this.#copy(spare, column);
    }
  }

  clearColumns(): void {
    for (let column = 0; column < this.#carry; column++) this.#clear(column);
  }

  /** Visits each column's rows of each track, a column at a time. Leaves out the padding. */
  #eachPiece(
    { elements, address }: Tracks,
    direction: 'forwards' | 'backwards',
    visit: (start: number, end: number, column: number) => void,
  ): Promise<void> {
    const { layout, length } = this.#vector;
    const rows = segmentRecordsOf(layout);
    const trackCount = elements.length / layout.trackRecords;
    return inSlices(elements.length, (from, to) => {
      for (let done = Math.ceil(from / rows); done * rows < to; done++) {
        const piece = direction === 'forwards' ? done : elements.length / rows - 1 - done;
        const column = Math.floor(piece / trackCount);
        const start = (piece % trackCount) * layout.trackRecords + column * rows;
        const count = Math.min(rows, length - indexAt(layout, address + start));
        if (count > 0) visit(start, start + count, column);
      }
    });
  }

  #walk(tracks: Tracks, start: number, end: number, cell: number, mode: Mode): void {
    const { elements, flags, onSegment } = tracks;
    for (let at = start; flags && at < end; at++) {
      if (flags[at] === 0) continue;
      this.#run(elements, start, at, cell, mode);
      const starts = this.#starts[cell];
      if (starts > 0) onSegment?.(starts - 1, this.#giveOut(cell));
      this.#clear(cell);
      this.#starts[cell] = starts + 1;
      start = at;
    }
    this.#run(elements, start, end, cell, mode);
  }

  /** Walks elements of one segment. */
  #run(elements: Elements, start: number, end: number, cell: number, mode: Mode): void {
    const estimate = this.#estimate;
    if (!estimate || this.hasWrapped) return this.#runPlainly(elements, start, end, cell, mode);
    if (estimate === ESTIMATORS.sum && end - start >= LEAST_BULK_RECORDS) {
      const { sum, peak } = estimateSum(elements, start, end);
      // Only a prefix that comes near to wrapping needs a check of its own.
      if (mode === 'total' || Math.abs(this.#estimates[cell]) + peak < 0.99 * this.#halfRange) {
        this.#estimates[cell] += sum;
        const total = this.#cells[cell];
        if (mode === 'total' && typeof total === 'number') this.#cells[cell] = total + sum;
        else this.#runPlainly(elements, start, end, cell, mode);
        return;
      }
    }
    this.#runEstimating(elements, start, end, cell, mode, estimate);
  }

  #runPlainly(elements: Elements, start: number, end: number, cell: number, mode: Mode): void {
    const cells = this.#cells;
    const { combine } = this.#operator;
    if (mode === 'total') {
      for (let at = start; at < end; at++) cells[cell] = combine(cells[cell], elements[at]);
    } else if (mode === 'inclusive') {
      for (let at = start; at < end; at++) {
        elements[at] = cells[cell] = combine(cells[cell], elements[at]);
      }
    } else {
      for (let at = start; at < end; at++) {
        const before = cells[cell];
        cells[cell] = combine(before, elements[at]);
        elements[at] = before;
      }
    }
  }

  #runEstimating(
    elements: Elements,
    start: number,
    end: number,
    cell: number,
    mode: Mode,
    estimate: Estimator,
  ): void {
    const cells = this.#cells;
    const { combine } = this.#operator;
    let expected = this.#estimates[cell];
    for (let at = start; at < end; at++) {
      const element = elements[at];
      if (mode === 'exclusive') elements[at] = this.#checked(cells[cell], expected);
      cells[cell] = combine(cells[cell], element);
      expected = estimate(expected, Number(element));
      if (mode === 'inclusive') elements[at] = this.#checked(cells[cell], expected);
    }
    this.#estimates[cell] = expected;
  }

  #giveOut(cell: number): Scalar {
    const total = this.#cells[cell];
    return this.#estimate ? this.#checked(total, this.#estimates[cell]) : total;
  }

  #checked(total: Scalar, expected: number): Scalar {
    if (Math.abs(expected - Number(total)) > this.#halfRange) this.hasWrapped = true;
    return total;
  }

  /** Makes `cell` stand for its own elements followed by those of `later`. */
  #append(cell: number, later: number): void {
    const starts = this.#starts[cell] + this.#starts[later];
    if (this.#starts[later] > 0) this.#copy(later, cell);
    else {
      this.#cells[cell] = this.#operator.combine(this.#cells[cell], this.#cells[later]);
      this.#estimates[cell] = this.#estimate?.(this.#estimates[cell], this.#estimates[later]) ?? 0;
    }
    this.#starts[cell] = starts;
  }

  #copy(from: number, to: number): void {
    this.#cells[to] = this.#cells[from];
    this.#starts[to] = this.#starts[from];
    this.#estimates[to] = this.#estimates[from];
  }

  #clear(cell: number): void {
    this.#cells[cell] = this.#operator.identity;
    this.#starts[cell] = 0;
    this.#estimates[cell] = Number(this.#operator.identity);
  }
}
