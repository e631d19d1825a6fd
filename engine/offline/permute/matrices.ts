// The public builders of permutations. They wrap builders.ts, and return plain JSON.
import * as z from 'zod';
import { invalidArgument } from '../../../devices/error.js';
import { validate } from '../../schema/validate.js';
import * as build from './builders.js';
import type { MatrixRows, Reblocking, Sides } from './builders.js';
import { apply, identity, type Matrix, multiply } from './gf2.js';

/** Spread it into the options of `permute`. */
export interface Bmmc {
  readonly matrix: MatrixRows;
  readonly complement: number;
}

/** Builders of common permutations of 2 ** `indexBits` records. */
export const bmmc = {
  bitReversal: (indexBits: number): Bmmc => bmmcOf(build.bitReversal(checked(indexBits))),
  gray: (indexBits: number): Bmmc => bmmcOf(build.grayCode(checked(indexBits))),
  inverseGray: (indexBits: number): Bmmc => bmmcOf(build.inverseGrayCode(checked(indexBits))),
  reversal: (indexBits: number): Bmmc => bmmcOf(identity(checked(indexBits)), 2 ** indexBits - 1),
  /** Target bit i is source bit `sources[i]`. */
  bits: (sources: readonly number[]): Bmmc => bmmcOf(build.bitPermutation(sources)),
  transpose: (sides: Sides): Bmmc => bmmcOf(build.transposition(sides)),
  reblock: (reblocking: Reblocking): Bmmc => bmmcOf(build.reblocking(reblocking)),

  /** One permutation with the effect of `first` and then `second`. */
  compose(first: Bmmc, second: Bmmc): Bmmc {
    const [before, after] = [build.fromRows(first.matrix), build.fromRows(second.matrix)];
    if (before.length !== after.length) {
      throw invalidArgument(
        `permutations of ${before.length} and ${after.length} index bits cannot be composed; build both for one size`,
      );
    }
    const complement = apply(after, BigInt(first.complement)) ^ BigInt(second.complement);
    return bmmcOf(multiply(after, before), Number(complement));
  },
};

function checked(indexBits: number): number {
  return validate(z.int().min(0).max(build.MAX_INDEX_BITS), indexBits, 'number of index bits');
}

function bmmcOf(matrix: Matrix, complement = 0): Bmmc {
  return { matrix: build.toRows(matrix), complement };
}
