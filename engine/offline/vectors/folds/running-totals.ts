import { type Dtype, type Elements, elementsOf, itemBytesOf, type Scalar } from '../dtypes.js';
import { inSlices } from '../frames.js';
import { forEachSegment, indexAt, isPlain, segmentRecordsOf } from '../layout.js';
import type { Operator } from '../operators.js';
import type { Vector } from '../vector.js';

/** Whether a walk only totals the elements, or also replaces each with its prefix. */
export type Mode = 'total' | 'inclusive' | 'exclusive';

/** The running totals of a scan or a reduction, over frames of whole tracks in address order. */
export class RunningTotals {
  /** Whether a band spans several tracks, so that address order alternates among its columns. */
  readonly isWide: boolean;
  readonly #vector: Vector;
  readonly #operator: Operator;
  /** A total for each column, then the carry, then a spare. Storing one wraps or rounds it. */
  readonly #cells: Elements;
  readonly #carry: number;

  constructor(vector: Vector, operator: Operator, totalDtype: Dtype) {
    const { layout } = vector;
    this.isWide = !isPlain(layout) && layout.bandRecords > layout.trackRecords;
    this.#vector = vector;
    this.#operator = operator;
    this.#carry = this.isWide ? layout.processors : 0;
    const bytes = new Uint8Array((this.#carry + 2) * itemBytesOf(totalDtype));
    this.#cells = elementsOf(totalDtype, bytes);
    this.#cells[this.#carry] = operator.identity;
    this.clearColumns();
  }

  get total(): Scalar {
    return this.#cells[this.#carry];
  }

  /** Walks whole windows in index order. */
  inOrder(elements: Elements, address: number, mode: Mode): Promise<void> {
    const { layout, length } = this.#vector;
    const visit = (start: number, end: number): void =>
      this.#walk(elements, start, end, this.#carry, mode);
    const count = Math.min(elements.length, length - address);
    return inSlices(count, (start, end) => forEachSegment(layout, start, end, visit));
  }

  /** Walks part of one wide band, each column going on from its own total. */
  byColumns(elements: Elements, address: number, mode: Mode): Promise<void> {
    return this.#eachSegment(elements, address, 'forwards', (start, end, column) =>
      this.#walk(elements, start, end, column, mode),
    );
  }

  /** Puts part of one wide band before what the columns' totals already hold. */
  prependToColumns(elements: Elements, address: number): Promise<void> {
    const cells = this.#cells;
    const spare = this.#carry + 1;
    return this.#eachSegment(elements, address, 'backwards', (start, end, column) => {
      cells[spare] = this.#operator.identity;
      this.#walk(elements, start, end, spare, 'total');
      cells[column] = this.#operator.combine(cells[spare], cells[column]);
    });
  }

  /** Adds the columns' totals to the carry, and leaves in each the total of all before it. */
  carryThroughColumns(): void {
    this.#walk(this.#cells, 0, this.#carry, this.#carry, 'exclusive');
  }

  clearColumns(): void {
    for (let column = 0; column < this.#carry; column++) {
      this.#cells[column] = this.#operator.identity;
    }
  }

  /** Leaves out the padding. */
  #eachSegment(
    elements: Elements,
    address: number,
    direction: 'forwards' | 'backwards',
    visit: (start: number, end: number, column: number) => void,
  ): Promise<void> {
    const { layout, length } = this.#vector;
    const segment = segmentRecordsOf(layout);
    return inSlices(elements.length, (from, to) => {
      for (let done = Math.ceil(from / segment) * segment; done < to; done += segment) {
        const start = direction === 'forwards' ? done : elements.length - segment - done;
        const count = Math.min(segment, length - indexAt(layout, address + start));
        if (count > 0) visit(start, start + count, (start / segment) % layout.processors);
      }
    });
  }

  #walk(elements: Elements, start: number, end: number, cell: number, mode: Mode): void {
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
}
