// Splits a BMMC permutation into permutations that take one pass each. `csw` is the factoring of
// Cormen, Sundquist and Wisniewski, as described in Cushman, "A Multiple Discrete Pass Algorithm on
// a DEC Alpha 2100".
//
// With memoryloads of 2ᵐ records, blocks of 2ᵇ and D disks, let r be the rank of the matrix's first
// b columns without their first b rows, and ρ the same for m. The passes are then:
// - `csw`: 1 + ⌈ρ/(m − b)⌉, which is at most ⌈r/(m − b)⌉ + 2. That is one MRC factor and then MLDI
//   factors (see classes.ts), or a single pass if the matrix is MLDI itself.
// - `striped`: never more than `csw`. It writes whole stripes where `csw` writes memoryloads.
// - `independent`: ⌈(r + δ)/(m − b)⌉ and at least 1, and never more than `striped`. Its last pass
//   writes single blocks. δ, from 0 to lg D, is the price of keeping every disk busy.
import { invariant } from '../../../devices/error.js';
import { isMld } from './classes.js';
import {
  apply,
  bitsOf,
  identity,
  intersect,
  invert,
  type Matrix,
  multiply,
  rank,
  Span,
  type Vector,
} from './gf2.js';
import type { Pass, Shape } from './pass.js';

export const FACTORINGS = ['csw', 'striped', 'independent'] as const;
export type Factoring = (typeof FACTORINGS)[number];

/** The record at index x goes to `matrix`·x ⊕ `complement`. */
export interface Permutation {
  readonly matrix: Matrix;
  readonly complement: bigint;
}

/** Bases of the memoryload subspaces of the first and the last pass, in source coordinates. */
interface Ends {
  readonly first: readonly Vector[];
  readonly last: readonly Vector[];
}

/** The disk that holds the record with this source index, in the source or in the target. */
type DiskOf = (index: Vector) => Vector;

/** The passes, in the order they run. The matrix is nonsingular, and b < m unless m = n. */
export function factor(permutation: Permutation, shape: Shape, factoring: Factoring): Pass[] {
  const { matrix, complement } = permutation;
  const ends = endsOf(matrix, shape, factoring);
  const memoryload = identity(shape.memoryBits);
  const passes: Pass[] = [];
  let previous = identity(shape.indexBits);
  for (const layout of layoutsBetween(ends, shape)) {
    const move = multiply(inverseOf(layout), previous);
    passes.push({ matrix: move, complement: 0n, subspace: multiply(inverseOf(move), memoryload) });
    previous = layout;
  }
  const subspace = multiply(inverseOf(previous), ends.last);
  return [...passes, { matrix: multiply(matrix, previous), complement, subspace }];
}

/** How many passes `factor` gives, for much less work. */
export function countPasses(matrix: Matrix, shape: Shape, factoring: Factoring): number {
  const { first, last } = endsOf(matrix, shape, factoring);
  const exchanged = rank([...first, ...last]) - shape.memoryBits;
  return exchanged === 0 ? 1 : 1 + Math.ceil(exchanged / (shape.memoryBits - shape.blockBits));
}

/**
 * The layout after each pass but the last: position p holds the source's record layout·p. Each
 * exchanges up to m − b vectors of the first subspace for as many of the last.
 */
function layoutsBetween({ first, last }: Ends, shape: Shape): Matrix[] {
  const width = shape.memoryBits - shape.blockBits;
  const shared = intersect(first, last, shape.indexBits);
  const span = new Span(shared);
  const leaving = span.extend(first);
  const entering = span.extend(last);
  const outside = span.extend(identity(shape.indexBits));
  const layouts: Matrix[] = [];
  for (let start = 0; start < leaving.length; start += width) {
    const end = start + width;
    const group = leaving.slice(start, end);
    const inMemory = [...shared, ...entering.slice(0, start), ...leaving.slice(end), ...group];
    const exchanges = group.map((vector, index) => vector ^ entering[start + index]);
    const waiting = [...leaving.slice(0, start), ...entering.slice(end), ...outside];
    layouts.push([...inMemory, ...exchanges, ...waiting]);
  }
  return layouts;
}

function endsOf(matrix: Matrix, shape: Shape, factoring: Factoring): Ends {
  const { indexBits, memoryBits, blockBits, diskBits } = shape;
  const inverse = inverseOf(matrix);
  if (factoring === 'csw') {
    const last = inverse.slice(0, memoryBits);
    return { first: isMld(inverse, shape) ? last : identity(memoryBits), last };
  }
  const sourceDisk: DiskOf = (index) => bitsOf(index, blockBits, blockBits + diskBits);
  const targetDisk: DiskOf = (index) => sourceDisk(apply(matrix, index));
  const read = identity(blockBits);
  const written = inverse.slice(0, factoring === 'striped' ? blockBits + diskBits : blockBits);
  const needed = [...read, ...written];
  const stripe = (basis: Matrix): Matrix => basis.slice(blockBits, blockBits + diskBits);
  balance(needed, [sourceDisk, stripe(identity(indexBits))], [targetDisk, stripe(inverse)]);

  const span = new Span(needed);
  if (span.dimension > memoryBits) {
    return {
      first: grow(read, needed, sourceDisk, memoryBits),
      last: grow(written, needed, targetDisk, memoryBits),
    };
  }
  span.extend(identity(indexBits), memoryBits);
  return { first: span.basis(), last: span.basis() };
}

/** The source or the target: how to find a disk, and vectors whose sums reach all of its disks. */
type Side = readonly [diskOf: DiskOf, candidates: readonly Vector[]];

/** Adds the fewest vectors after which the span meets every disk on both sides. */
function balance(vectors: Vector[], ...sides: readonly [Side, Side]): void {
  for (;;) {
    const lacking = sides.flatMap(([diskOf, candidates]) => {
      const disks = new Span(vectors.map(diskOf));
      const isNew = (vector: Vector): boolean => !disks.has(diskOf(vector));
      const candidate = candidates.find(isNew);
      return candidate === undefined ? [] : [{ candidate, isNew }];
    });
    if (lacking.length === 0) return;
    // If neither candidate is new on the other's side, their sum is new on both.
    const candidates = lacking.map(({ candidate }) => candidate);
    const forBoth = candidates.find((vector) => lacking.every(({ isNew }) => isNew(vector)));
    vectors.push(forBoth ?? candidates[0] ^ candidates[1]);
  }
}

/** Extends a basis from a pool, taking first the vectors that reach further disks. */
function grow(start: Matrix, pool: Matrix, diskOf: DiskOf, dimension: number): Vector[] {
  const disks = new Span(start.map(diskOf));
  const span = new Span([...start, ...pool.filter((vector) => disks.add(diskOf(vector)))]);
  span.extend(pool, dimension);
  return span.basis();
}

function inverseOf(matrix: Matrix): Matrix {
  const inverse = invert(matrix);
  invariant(inverse !== undefined, 'a permutation has a nonsingular matrix');
  return inverse;
}
