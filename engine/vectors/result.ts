import type { Workspace } from '../offline/workspace.js';
import { type Form, lengthOf } from './description.js';
import type { Dtype } from './dtypes.js';
import type { Layout } from './layout.js';
import type { Target } from './vector.js';

export const ROUTE_METHODS = ['sort', 'write-many'] as const;
export type RouteMethod = (typeof ROUTE_METHODS)[number];

/** Describes the output, or the input if there is none. */
export interface VectorResult extends Layout {
  readonly operation: string;
  readonly form: Form;
  readonly dtype: Dtype;
  readonly shape: readonly number[];
  readonly records: number;
  readonly disks: number;
  /** Counted at the devices; in a dry run, predicted. */
  readonly ioSteps: number;
  /** Of `permute`: the way that it took. */
  readonly method?: RouteMethod;
  /** Of `reduce`. 64-bit integers, NaN and the infinities are strings, which JSON keeps exact. */
  readonly value?: number | string | boolean;
}

export function resultOf(
  { meter, isDryRun }: Workspace,
  operation: string,
  { form, dtype, shape, layout }: Omit<Target, 'name'>,
  predictedSteps: number,
): VectorResult {
  return {
    ...{ operation, form, dtype, shape, records: lengthOf(shape), ...layout },
    disks: meter.diskCount,
    ioSteps: isDryRun ? predictedSteps : meter.steps,
  };
}
