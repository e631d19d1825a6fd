import { bitsOf, invert, type Matrix, rank } from './gf2.js';
import type { Shape } from './pass.js';

/**
 * BPC only reorders the bits of an index. MRC keeps each memoryload together. MLD turns a
 * memoryload into whole blocks, spread evenly over the disks, and MLDI is the inverse of that.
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

/** The rank of the part below row `bit` and left of column `bit`: of γ at b, and of φ at m. */
export function crossRank(matrix: Matrix, bit: number): number {
  return rank(matrix.slice(0, bit).map((column) => column >> BigInt(bit)));
}

export function isMld(matrix: Matrix, { indexBits, memoryBits, blockBits }: Shape): boolean {
  const rankUpTo = (endRow: number): number =>
    rank(matrix.slice(0, memoryBits).map((column) => bitsOf(column, blockBits, endRow)));
  return rankUpTo(memoryBits) === rankUpTo(indexBits);
}
