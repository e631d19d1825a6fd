// The geometry of a transpose: cuts a matrix into rectangles (patches), and finds the ranges of
// bytes (stretches) that each takes in the input and in the output.
import type { Matrix } from './matrix.js';
import type { Rectangle } from './plan.js';

export interface Patch extends Rectangle {
  readonly top: number;
  readonly left: number;
}

/** Bytes that are neighbours both in a buffer, from `at`, and in a file, from `offset`. */
export interface Stretch {
  readonly at: number;
  readonly offset: number;
  readonly bytes: number;
}

/** Cuts an area into patches of at most `size`, from left to right and then downwards. */
export function* patchesOf(area: Rectangle & Partial<Patch>, size: Rectangle): Generator<Patch> {
  const { top = 0, left = 0 } = area;
  for (let row = 0; row < area.rows; row += size.rows) {
    const rows = Math.min(size.rows, area.rows - row);
    for (let column = 0; column < area.columns; column += size.columns) {
      const columns = Math.min(size.columns, area.columns - column);
      yield { top: top + row, left: left + column, rows, columns };
    }
  }
}

/** Equal stretches, which follow each other in a buffer and lie `strideBytes` apart in a file. */
export interface Strides {
  readonly offset: number;
  readonly strideBytes: number;
  readonly bytes: number;
  readonly count: number;
}

/** Where a patch lies in the input. */
export function inputStrides({ columns, recordBytes }: Matrix, patch: Patch): Strides {
  const count = patch.columns === columns ? 1 : patch.rows;
  return {
    offset: (patch.top * columns + patch.left) * recordBytes,
    strideBytes: columns * recordBytes,
    bytes: (patch.rows / count) * patch.columns * recordBytes,
    count,
  };
}

export function outputStrides(matrix: Matrix, { top, left, rows, columns }: Patch): Strides {
  const mirrored = { top: left, left: top, rows: columns, columns: rows };
  return inputStrides({ ...matrix, columns: matrix.rows }, mirrored);
}

export function* inputStretches(matrix: Matrix, patch: Patch): Generator<Stretch> {
  const { offset, strideBytes, bytes, count } = inputStrides(matrix, patch);
  for (let index = 0; index < count; index++)
    yield { at: index * bytes, offset: offset + index * strideBytes, bytes };
}

/** A band is some whole rows of the input, transposed. A piece of it may start and end anywhere. */
export interface Piece {
  readonly top: number;
  readonly rows: number;
  /** Within the band. */
  readonly offset: number;
  readonly bytes: number;
}

export function pieceOf({ top, left, rows, columns }: Patch, recordBytes: number): Piece {
  return { top, rows, offset: left * rows * recordBytes, bytes: columns * rows * recordBytes };
}

/** Where a piece lies in the output. */
export function* outputStretches({ rows, recordBytes }: Matrix, piece: Piece): Generator<Stretch> {
  if (piece.rows === rows) {
    yield { at: 0, offset: piece.offset, bytes: piece.bytes };
    return;
  }
  const columnBytes = piece.rows * recordBytes;
  for (let at = 0; at < piece.bytes;) {
    const column = Math.floor((piece.offset + at) / columnBytes);
    const within = (piece.offset + at) % columnBytes;
    const bytes = Math.min(piece.bytes - at, columnBytes - within);
    yield { at, offset: (column * rows + piece.top) * recordBytes + within, bytes };
    at += bytes;
  }
}

/** The reads of a copy, in the order of the output; `at` is the offset there. */
export function* copyStretches(
  { rows, columns, recordBytes }: Matrix,
  mostBytes: number,
): Generator<Stretch> {
  for (let index = 0; index < rows * columns; index++) {
    const source = (index % rows) * columns + Math.floor(index / rows);
    for (let done = 0; done < recordBytes; done += mostBytes) {
      const bytes = Math.min(mostBytes, recordBytes - done);
      yield { at: index * recordBytes + done, offset: source * recordBytes + done, bytes };
    }
  }
}
