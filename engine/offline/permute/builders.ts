// Builds the matrices of the named permutations, and converts matrices to and from rows of bits.
import { invalidArgument } from '../../../devices/error.js';
import { hasBit, identity, type Matrix, rank, unit } from './gf2.js';

/** Indices stay exact as numbers. */
export const MAX_INDEX_BITS = 52;

/** Row i gives target bit i, column j is source bit j, and bit 0 is the least significant. */
export type MatrixRows = readonly (readonly number[])[];

export interface Sides {
  readonly rows: number;
  readonly columns: number;
}

/** A matrix stored as tiles, with the tiles and the records in each both in row-major order. */
export interface Reblocking extends Sides {
  readonly from: Sides;
  readonly to: Sides;
}

/** Undefined unless `count` is a power of two. `Math.log2` alone would round 2⁴⁹ − 1 up. */
export function exactLog2(count: number): number | undefined {
  const bits = Math.round(Math.log2(count));
  return bits >= 0 && Number.isSafeInteger(count) && 2 ** bits === count ? bits : undefined;
}

/** Target bit i is source bit `sources[i]`. */
export function bitPermutation(sources: readonly number[]): Matrix {
  const matrix = range(0, sources.length).map((source) => sources.indexOf(source));
  if (matrix.includes(-1)) {
    throw invalidArgument(
      `the list of bits lacks ${matrix.indexOf(-1)}; name each bit from 0 to ${sources.length - 1} once`,
    );
  }
  return matrix.map(unit);
}

export function bitReversal(indexBits: number): Matrix {
  return bitPermutation(range(0, indexBits).reverse());
}

/** x goes to x ⊕ ⌊x/2⌋. */
export function grayCode(indexBits: number): Matrix {
  return identity(indexBits).map((bit) => bit | (bit >> 1n));
}

export function inverseGrayCode(indexBits: number): Matrix {
  return identity(indexBits).map((bit) => 2n * bit - 1n);
}

/** Of a row-major matrix with these sides. */
export function transposition(sides: Sides): Matrix {
  const [rowBits, columnBits] = bitsOfSides(sides);
  return bitPermutation([...range(columnBits, columnBits + rowBits), ...range(0, columnBits)]);
}

export function reblocking({ from, to, ...whole }: Reblocking): Matrix {
  const source = tiledBits(whole, from);
  return bitPermutation(tiledBits(whole, to).map((bit) => source.indexOf(bit)));
}

/** For each bit of a tiled position, the bit of the row-major index that it holds. */
function tiledBits(whole: Sides, tile: Sides): number[] {
  const [rowBits, columnBits] = bitsOfSides(whole);
  const [tileRowBits, tileColumnBits] = bitsOfSides(tile);
  if (tileRowBits > rowBits || tileColumnBits > columnBits) {
    throw invalidArgument(
      `a tile of ${tile.rows}x${tile.columns} does not fit in ${whole.rows}x${whole.columns}; give a smaller one`,
    );
  }
  return [
    ...range(0, tileColumnBits),
    ...range(columnBits, columnBits + tileRowBits),
    ...range(tileColumnBits, columnBits),
    ...range(columnBits + tileRowBits, columnBits + rowBits),
  ];
}

function bitsOfSides({ rows, columns }: Sides): [rowBits: number, columnBits: number] {
  const [rowBits, columnBits] = [exactLog2(rows), exactLog2(columns)];
  if (rowBits !== undefined && columnBits !== undefined) return [rowBits, columnBits];
  throw invalidArgument(
    `the sides ${rows}x${columns} are not both powers of two; for other sides use transpose`,
  );
}

/** Refuses rows that do not make a permutation. */
export function fromRows(rows: MatrixRows): Matrix {
  const ragged = rows.findIndex((row) => row.length !== rows.length);
  if (ragged >= 0) {
    throw invalidArgument(
      `the matrix has ${rows.length} rows, but row ${ragged + 1} has ${rows[ragged].length} entries; make it square`,
    );
  }
  const matrix = rows.map((_, column) =>
    rows.reduce((sum, row, bit) => (row[column] ? sum | unit(bit) : sum), 0n),
  );
  if (rank(matrix) === rows.length) return matrix;
  throw invalidArgument(
    `the matrix is singular (rank ${rank(matrix)} of ${rows.length} modulo 2), so it would send two records to one place; make its rows independent`,
  );
}

export function toRows(matrix: Matrix): number[][] {
  return matrix.map((_, bit) => matrix.map((column) => Number(hasBit(column, bit))));
}

function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, index) => from + index);
}
