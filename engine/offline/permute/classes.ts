// Classifies a permutation's matrix, for reports and for the factoring. The classes are those of
// Cushman, "A Multiple Discrete Pass Algorithm on a DEC Alpha 2100".
import { bitsOf, invert, type Matrix, rank } from './gf2.js';
import type { Shape } from './pass.js';

/**
 * BPC (bit-permute/complement) only reorders the bits of an index. MRC
 * (memory-rearrangement/complement) keeps each memoryload together. MLD (memoryload-dispersal)
 * turns a memoryload into whole blocks, spread evenly over the disks, and MLDI is the inverse of
 * that.
 */
export type PermutationClass = 'BPC' | 'MRC' | 'MLD' | 'MLDI';

/** Every class that a nonsingular matrix is in. */
export function classesOf(matrix: Matrix, shape: Shape): PermutationClass[] {
  const classes: PermutationClass[] = [];
  const inverse = invert(matrix);
  if (matrix.every((column) => (column & (column - 1n)) === 0n)) classes.push('BPC');
  if (crossRank(matrix, shape.memoryBits) === 0) classes.push('MRC');
  if (isMld(matrix, shape)) classes.push('MLD');
  if (inverse && isMld(inverse, shape)) classes.push('MLDI');
  return classes;
}

/**
 * The rank of the submatrix that sends source bits below `bit` to target bits at or above it. The
 * papers call that submatrix γ when `bit` is b, and φ when it is m.
 */
export function crossRank(matrix: Matrix, bit: number): number {
  return rank(matrix.slice(0, bit).map((column) => column >> BigInt(bit)));
}

export function isMld(matrix: Matrix, { indexBits, memoryBits, blockBits }: Shape): boolean {
  const rankUpTo = (endRow: number): number =>
    rank(matrix.slice(0, memoryBits).map((column) => bitsOf(column, blockBits, endRow)));
  return rankUpTo(memoryBits) === rankUpTo(indexBits);
}
