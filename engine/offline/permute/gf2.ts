// Linear algebra on bits, the field GF(2): addition is XOR, and a vector is a record's index.

/** A vector over GF(2). Bit 0 is the least significant. */
export type Vector = bigint;

/** A square matrix by its columns: `matrix[j]` is the image of bit j. */
export type Matrix = readonly bigint[];

export function unit(bit: number): Vector {
  return 1n << BigInt(bit);
}

/** Also a basis of the indices below 2ⁿ. */
export function identity(n: number): Matrix {
  return Array.from({ length: n }, (_, bit) => unit(bit));
}

export function hasBit(vector: Vector, bit: number): boolean {
  return (vector & unit(bit)) !== 0n;
}

/** Bits `from` to `to` − 1, moved down to bit 0. */
export function bitsOf(vector: Vector, from: number, to: number): Vector {
  return BigInt.asUintN(to - from, vector >> BigInt(from));
}

/** The position of the lowest set bit of a vector that is not zero. */
export function pivotOf(vector: Vector): number {
  return (vector & -vector).toString(2).length - 1;
}

/** The sum of the columns that the bits of `x` select. */
export function apply(matrix: Matrix, x: Vector): Vector {
  let image = 0n;
  for (let bit = 0, rest = x; rest !== 0n && bit < matrix.length; bit++, rest >>= 1n) {
    if (rest & 1n) image ^= matrix[bit];
  }
  return image;
}

/** `b` first, then `a`. If `b` is a basis, this is a basis of its image. */
export function multiply(a: Matrix, b: Matrix): Matrix {
  return b.map((column) => apply(a, column));
}

/** Undefined if the matrix is singular. */
export function invert(matrix: Matrix): Matrix | undefined {
  const n = matrix.length;
  // The high half of each column records which of the original columns it is the sum of.
  const reduced = echelon(matrix.map((column, bit) => column | unit(n + bit)));
  if (reduced.some((column, bit) => bitsOf(column, 0, n) !== unit(bit))) return undefined;
  return reduced.map((column) => column >> BigInt(n));
}

export function rank(vectors: readonly Vector[]): number {
  return new Span(vectors).dimension;
}

/** A basis of the span: fully reduced, pivoting on the lowest set bit, and sorted by pivot. */
export function echelon(vectors: readonly Vector[]): Vector[] {
  return new Span(vectors).basis();
}

/** A basis of what two subspaces of n-bit vectors share, by Zassenhaus's method. */
export function intersect(u: readonly Vector[], v: readonly Vector[], n: number): Vector[] {
  return echelon([...u.map((vector) => vector | (vector << BigInt(n))), ...v])
    .filter((vector) => bitsOf(vector, 0, n) === 0n)
    .map((vector) => vector >> BigInt(n));
}

/** A subspace that grows a vector at a time. */
export class Span {
  /** Each pivot is a mask of one bit, which is set in no other row. */
  readonly #rows: { readonly pivot: Vector; vector: Vector }[] = [];

  constructor(vectors: readonly Vector[] = []) {
    this.extend(vectors);
  }

  get dimension(): number {
    return this.#rows.length;
  }

  has(vector: Vector): boolean {
    return this.#reduce(vector) === 0n;
  }

  /** Returns whether the span grew. */
  add(candidate: Vector): boolean {
    const vector = this.#reduce(candidate);
    if (vector === 0n) return false;
    const pivot = vector & -vector;
    for (const row of this.#rows) if (row.vector & pivot) row.vector ^= vector;
    this.#rows.push({ pivot, vector });
    return true;
  }

  /** Adds candidates in order, up to a dimension, and returns those that made the span grow. */
  extend(candidates: readonly Vector[], maxDimension = Infinity): Vector[] {
    return candidates.filter((vector) => this.dimension < maxDimension && this.add(vector));
  }

  basis(): Vector[] {
    return [...this.#rows].sort((a, b) => (a.pivot < b.pivot ? -1 : 1)).map((row) => row.vector);
  }

  #reduce(vector: Vector): Vector {
    let rest = vector;
    for (const row of this.#rows) if (rest & row.pivot) rest ^= row.vector;
    return rest;
  }
}
