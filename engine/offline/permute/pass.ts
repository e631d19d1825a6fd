import type { Matrix, Vector } from './gf2.js';

/** Sizes in records, as logarithms. From its low end, an index is an offset, a disk and a stripe. */
export interface Shape {
  /** Of the whole vector (n in the papers). */
  readonly indexBits: number;
  /** Of one memoryload (m in the papers); b + d ≤ m ≤ n. */
  readonly memoryBits: number;
  /** Of one block (b in the papers). */
  readonly blockBits: number;
  /** Of the number of disks (d in the papers). */
  readonly diskBits: number;
}

/** Moves the record at x to `matrix`·x ⊕ `complement`, reading and writing each block once. */
export interface Pass {
  readonly matrix: Matrix;
  readonly complement: bigint;
  /**
   * A basis of a subspace of m dimensions. Each of its cosets, the subspace XORed with one index,
   * is a memoryload. The subspace and its image both hold whole blocks and meet every disk equally.
   */
  readonly subspace: readonly Vector[];
}
