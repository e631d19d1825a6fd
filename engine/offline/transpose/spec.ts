import * as z from 'zod';
import type { Size } from '../../schema/size.js';
import { type ResourceOptions, resourceShape, sizeSchema } from '../workspace/operation.js';

export interface TransposeSpec extends ResourceOptions {
  readonly input: string;
  readonly output: string;
  /** Rows and columns of a raw input, which is stored row by row. A .npy file gives its own. */
  readonly shape?: readonly [number, number];
  /** Of a raw input. By default, what its length and its shape imply. */
  readonly recordSize?: Size;
}

export interface TransposePass {
  /** `copy` moves whole records, `tiles` transposes in memory, and `merge` joins runs. */
  readonly method: 'copy' | 'tiles' | 'merge';
  /** The input's rows in each tile, or in each run that a merge makes. */
  readonly rows: number;
  /** Its columns in each tile, or all of them. */
  readonly columns: number;
}

export interface TransposeResult {
  /** Of the output. */
  readonly shape: readonly number[];
  readonly records: number;
  readonly recordBytes: number;
  /** Without any header. */
  readonly bytes: number;
  readonly disks: number;
  readonly blockBytes: number;
  readonly plan: readonly TransposePass[];
  readonly passes: number;
  /** Counted by the disks since the work started or last resumed; in a dry run, predicted. */
  readonly ioSteps: number;
  /** What so many passes cost if every step moves a whole block on every disk. */
  readonly ioLowerBound: number;
}

const side = z.int().min(0);

export const transposeSchema: z.ZodType<TransposeSpec> = z.strictObject({
  input: z.string().min(1),
  output: z.string().min(1),
  shape: z.tuple([side, side], 'expected [rows, columns]').optional(),
  recordSize: sizeSchema.optional(),
  ...resourceShape,
});
