import {
  apply,
  echelon,
  hasBit,
  type Matrix,
  multiply,
  pivotOf,
  unit,
  type Vector,
} from '../gf2.js';

/** A coset of the target, and the one of the source that fills it. */
export interface CosetPair {
  readonly source: Vector;
  readonly target: Vector;
  /** The place in the source coset of the target's first record. */
  readonly shift: Vector;
}

/**
 * The permutation x = `inverse`·y ⊕ `complement`, cut along the cosets of a subspace of the target:
 * a vector into memoryloads, or a memoryload into tiles. The record at place p of a coset has the
 * index start ⊕ basis·p, and target place p takes source place `gather`·p ⊕ shift.
 */
export class Cosets {
  readonly sourceBasis: Matrix;
  readonly targetBasis: Matrix;
  readonly gather: Matrix;
  /** A unit vector for each bit that tells target cosets apart, lowest first. */
  readonly freeBits: Matrix;
  readonly #inverse: Matrix;
  readonly #sourcePivots: readonly number[];

  constructor(inverse: Matrix, targetSubspace: Matrix) {
    this.#inverse = inverse;
    this.targetBasis = echelon(targetSubspace);
    const preimages = multiply(inverse, this.targetBasis);
    this.sourceBasis = echelon(preimages);
    this.#sourcePivots = this.sourceBasis.map(pivotOf);
    this.gather = preimages.map((vector) => this.#placeOf(vector));
    const pivots = new Set(this.targetBasis.map(pivotOf));
    this.freeBits = [...inverse.keys()].filter((bit) => !pivots.has(bit)).map(unit);
  }

  get count(): number {
    return 2 ** this.freeBits.length;
  }

  /** Pairs are numbered in the order of their targets. */
  pair(index: number, complement: Vector): CosetPair {
    const target = apply(this.freeBits, BigInt(index));
    const first = apply(this.#inverse, target) ^ complement;
    const shift = this.#placeOf(first);
    return { source: first ^ apply(this.sourceBasis, shift), target, shift };
  }

  /** Every pair, in that order. */
  *pairs(complement: Vector): Generator<CosetPair> {
    for (let index = 0; index < this.count; index++) yield this.pair(index, complement);
  }

  #placeOf(index: Vector): Vector {
    return this.#sourcePivots.reduce(
      (place, pivot, bit) => (hasBit(index, pivot) ? place | unit(bit) : place),
      0n,
    );
  }
}

/**
 * Returns k such that the cosets of this echelon basis are made of aligned segments of 2ᵏ records.
 */
export function contiguousBits(basis: Matrix): number {
  const bits = basis.findIndex((vector, bit) => vector !== unit(bit));
  return bits < 0 ? basis.length : bits;
}

/** Whether its cosets are whole blocks, of which each D in a row lie on disks 0 to D − 1. */
export function isBalanced(basis: Matrix, blockBits: number, diskBits: number): boolean {
  const lowPivotCount = basis.filter((vector, bit) => pivotOf(vector) === bit).length;
  return contiguousBits(basis) >= blockBits && lowPivotCount >= blockBits + diskBits;
}
