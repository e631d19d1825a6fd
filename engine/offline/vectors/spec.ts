import * as z from 'zod';
import { type ResourceOptions, resourceShape } from '../workspace/operation.js';
import { type Form, FORMS } from './description.js';
import { type Dtype, DTYPES } from './dtypes.js';

/** Describes a raw input, which has no header to do so. */
export interface RawOptions {
  readonly dtype?: Dtype;
  /** By default one axis, as long as the input. */
  readonly shape?: readonly number[];
}

export interface SourceSpec extends RawOptions, ResourceOptions {
  readonly input: string;
}

export interface TargetSpec {
  readonly output: string;
  /** By default that of the input, unless the name ends in .npy or .raw. */
  readonly form?: Form;
}

const MAX_AXES = 64;

export const nameSchema = z.string().min(1);

export const sourceShape = {
  input: nameSchema,
  dtype: z.enum(DTYPES).optional(),
  shape: z.array(z.int().nonnegative()).max(MAX_AXES).optional(),
  ...resourceShape,
};

export const targetShape = { output: nameSchema, form: z.enum(FORMS).optional() };
