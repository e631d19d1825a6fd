import * as z from 'zod';
import { invalidArgument } from '../../../devices/error.js';
import type { Size } from '../../schema/size.js';
import { type ResourceOptions, resourceShape, sizeSchema } from '../workspace/operation.js';
import * as build from './builders.js';
import type { MatrixRows, Reblocking, Sides } from './builders.js';
import type { PermutationClass } from './classes.js';
import { type Factoring, FACTORINGS, type Permutation } from './factoring.js';
import { identity, type Matrix, unit } from './gf2.js';

/** Give exactly one of `matrix` and the seven options after it. */
export interface PermuteOptions extends ResourceOptions {
  readonly input: string;
  readonly output: string;
  /** For a .npy input, by default that of an item. */
  readonly recordSize?: Size;
  /** The record at index x goes to index `matrix`·x ⊕ `complement`. */
  readonly matrix?: MatrixRows;
  readonly bitReverse?: boolean;
  readonly gray?: boolean;
  readonly inverseGray?: boolean;
  /** The last record comes first. */
  readonly reverse?: boolean;
  /** Target bit i is source bit `bits[i]`. */
  readonly bits?: readonly number[];
  /** Transposes a row-major matrix whose sides are powers of two. */
  readonly transpose?: Sides;
  /** Changes the size of the tiles in which a matrix is stored. */
  readonly reblock?: Reblocking;
  /** Flips these bits of each target index. A string is decimal, or starts with 0x or 0b. */
  readonly complement?: number | string;
  /** `independent` by default. */
  readonly factoring?: Factoring;
  /** Each pass reads from one half of the disks and writes to the other, in twice the steps. */
  readonly splitDisks?: boolean;
}

/** The options with a record size. `PermuteOptions` may leave it to a .npy input. */
export interface PermuteSpec extends PermuteOptions {
  readonly recordSize: Size;
}

export interface Factor {
  /** Each row as a string of 0s and 1s, as in a matrix file. */
  readonly rows: readonly string[];
  readonly classes: readonly PermutationClass[];
}

export interface PermuteResult {
  readonly records: number;
  readonly bytes: number;
  readonly factoring: Factoring;
  readonly disks: number;
  readonly blockBytes: number;
  readonly memoryloadBytes: number;
  readonly passes: number;
  /** Counted by the disks since the work started or last resumed; in a dry run, predicted. */
  readonly ioSteps: number;
  /** The steps that any algorithm needs with this memoryload and block size. */
  readonly ioLowerBound: number;
  /** One for each pass, in the order they run. */
  readonly factors: readonly Factor[];
}

const CHOICES = [
  'matrix',
  'bitReverse',
  'gray',
  'inverseGray',
  'reverse',
  'bits',
  'transpose',
  'reblock',
] as const;

const sides = z.strictObject({ rows: z.int().min(1), columns: z.int().min(1) });
const NOT_A_COMPLEMENT = 'expected a whole number, such as 12 or 0xc';

export const permuteSchema: z.ZodType<PermuteOptions> = z
  .strictObject({
    input: z.string().min(1),
    output: z.string().min(1),
    recordSize: sizeSchema.optional(),
    matrix: z
      .array(z.array(z.literal([0, 1])))
      .max(build.MAX_INDEX_BITS)
      .optional(),
    bitReverse: z.boolean().optional(),
    gray: z.boolean().optional(),
    inverseGray: z.boolean().optional(),
    reverse: z.boolean().optional(),
    bits: z.array(z.int().min(0)).max(build.MAX_INDEX_BITS).optional(),
    transpose: sides.optional(),
    reblock: sides.extend({ from: sides, to: sides }).optional(),
    complement: z
      .union(
        [z.int().min(0), z.string().regex(/^(\d+|0x[\da-f]+|0b[01]+)$/i, NOT_A_COMPLEMENT)],
        NOT_A_COMPLEMENT,
      )
      .optional(),
    factoring: z.enum(FACTORINGS).optional(),
    splitDisks: z.boolean().optional(),
    ...resourceShape,
  })
  .refine(
    (spec) => CHOICES.filter((choice) => spec[choice]).length === 1,
    `give exactly one of ${CHOICES.join(', ')}`,
  );

/** What the spec asks for, on an input of 2 ** `indexBits` records. */
export function permutationOf(spec: PermuteOptions, indexBits: number): Permutation {
  const matrix = matrixOf(spec, indexBits);
  if (matrix.length !== indexBits) {
    throw invalidArgument(
      `the permutation is of ${2 ** matrix.length} records (${matrix.length} index bits), but ${spec.input} has ${2 ** indexBits} (${indexBits} bits)`,
      { options: ['recordSize'], remedy: 'check it and the record size' },
    );
  }
  const lastIndex = unit(indexBits) - 1n;
  const complement = BigInt(spec.complement ?? 0);
  if (complement > lastIndex) {
    throw invalidArgument(
      `the complement ${complement} has more than the ${indexBits} bits of an index`,
      { options: ['complement'], remedy: `give at most ${lastIndex}` },
    );
  }
  return { matrix, complement: spec.reverse ? complement ^ lastIndex : complement };
}

function matrixOf(spec: PermuteOptions, indexBits: number): Matrix {
  if (spec.matrix) return build.fromRows(spec.matrix);
  if (spec.bits) return build.bitPermutation(spec.bits);
  if (spec.transpose) return build.transposition(spec.transpose);
  if (spec.reblock) return build.reblocking(spec.reblock);
  if (spec.bitReverse) return build.bitReversal(indexBits);
  if (spec.gray) return build.grayCode(indexBits);
  if (spec.inverseGray) return build.inverseGrayCode(indexBits);
  return identity(indexBits);
}
