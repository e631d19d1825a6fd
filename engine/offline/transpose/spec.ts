import * as z from 'zod';
import type { Size } from '../../schema/size.js';
import { type ResourceOptions, resourceShape, sizeSchema } from '../workspace/operation.js';

export const TRANSPOSE_METHODS = ['auto', 'tiles', 'bmmc'] as const;

export interface TransposeOptions extends ResourceOptions {
  readonly input: string;
  readonly output: string;
  /** Of a raw input, whose last axis varies fastest. A .npy file gives its own. */
  readonly shape?: readonly number[];
  /** Of a raw input. By default, what its length and its shape imply. */
  readonly recordSize?: Size;
  /** As in numpy: axis i of the output is axis `axes[i]` of the input. By default they are reversed. */
  readonly axes?: readonly number[];
  /** `bmmc` needs sides that are powers of two. `auto`, the default, is `tiles` unless `seeks`. */
  readonly method?: (typeof TRANSPOSE_METHODS)[number];
  /** The disks seek, so choose the block size and the method by their cost model. */
  readonly seeks?: boolean;
}

/** The options for a matrix or a .npy file. `TransposeOptions` allows a shape of any length. */
export interface TransposeSpec extends TransposeOptions {
  readonly shape?: readonly [number, number];
}

export interface TransposePass {
  /** `copy` moves whole records, `tiles` transposes in memory, and `merge` joins runs. */
  readonly method: 'copy' | 'tiles' | 'merge';
  /** The input's rows in each tile, or in each run that a merge makes. A row is along the last axis. */
  readonly rows: number;
  /** Its columns in each tile or run. */
  readonly columns: number;
  /** The same, along each axis of the input once those that move together are joined. */
  readonly sides: readonly number[];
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
  readonly method: 'tiles' | 'bmmc';
  /** The passes of `tiles`; empty for `bmmc`. */
  readonly plan: readonly TransposePass[];
  readonly passes: number;
  /**
   * Since the work started or last resumed; in a dry run, predicted. The disks count them, except
   * in a single pass between plain files, where they are worked out from the ranges it transfers.
   */
  readonly ioSteps: number;
  /** What so many passes cost if every step moves a whole block on every disk. */
  readonly ioLowerBound: number;
  /** The time of those steps on disks that seek, by their cost model; in a dry run, estimated. */
  readonly modelSeconds: number;
}

export const transposeSchema: z.ZodType<TransposeOptions> = z.strictObject({
  input: z.string().min(1),
  output: z.string().min(1),
  shape: z.array(z.int().min(0)).optional(),
  recordSize: sizeSchema.optional(),
  axes: z.array(z.int()).optional(),
  method: z.enum(TRANSPOSE_METHODS).optional(),
  seeks: z.boolean().optional(),
  ...resourceShape,
});
