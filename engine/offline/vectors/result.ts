import { lengthOf } from '../../formats/shape.js';
import type { Workspace } from '../workspace/workspace.js';
import type { Form } from './description.js';
import { type Dtype, itemBytesOf } from './dtypes.js';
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
  /** Without any header or padding. */
  readonly bytes: number;
  readonly disks: number;
  readonly blockBytes: number;
  /** Counted by the disks since the work started or last resumed; in a dry run, predicted. */
  readonly ioSteps: number;
  /** Of `permute`: the way that it took. */
  readonly method?: RouteMethod;
  /** Of `reduce`. 64-bit integers, NaN and the infinities are strings, which JSON keeps exact. */
  readonly value?: number | string | boolean;
  /** Such as that a total wrapped. Absent if there are none. */
  readonly warnings?: string[];
}

export function resultOf(
  { meter, isDryRun }: Workspace,
  operation: string,
  { form, dtype, shape, layout }: Omit<Target, 'name'>,
  predictedSteps: number,
): VectorResult {
  const [records, itemBytes] = [lengthOf(shape), itemBytesOf(dtype)];
  return {
    ...{ operation, form, dtype, shape, records, bytes: records * itemBytes, ...layout },
    disks: meter.diskCount,
    blockBytes: (layout.trackRecords / meter.diskCount) * itemBytes,
    ioSteps: isDryRun ? predictedSteps : meter.steps,
  };
}
