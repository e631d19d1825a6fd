import type { Matrix, Vector } from './gf2.js';

/** Sizes in records, as logarithms. From its low end, an index is an offset, a disk and a stripe. */
export interface Shape {
  /** n */
  readonly indexBits: number;
  /** m, of one memoryload; b + d ≤ m ≤ n. */
  readonly memoryBits: number;
  /** b */
  readonly blockBits: number;
  /** d */
  readonly diskBits: number;
}

/** Moves the record at x to `matrix`·x ⊕ `complement`, reading and writing each block once. */
export interface Pass {
  readonly matrix: Matrix;
  readonly complement: bigint;
  /**
   * A basis of S, of dimension m, whose cosets are the memoryloads. S and its image both hold
   * whole blocks and meet every disk equally.
   */
  readonly subspace: readonly Vector[];
}
