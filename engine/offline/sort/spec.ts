import * as z from 'zod';
import { ALLOCATION_NAMES, type AllocationName } from '../../io/allocation.js';
import type { Size } from '../../schema/size.js';
import { type ResourceOptions, resourceShape, sizeSchema } from '../workspace/operation.js';
import { KEY_TYPES, type KeyType } from './record-key.js';
import { misplacedTableOptions, type TableOptions, tableShape } from './table/options.js';
import {
  type MergeOptions,
  mergeShape,
  TEXT_ORDER_OPTIONS,
  type TextOrderOptions,
  textOrderShape,
} from './text/options.js';

export const SORT_ALGORITHMS = ['rcm', 'rcd', 'striping'] as const;
export type SortAlgorithm = (typeof SORT_ALGORITHMS)[number];

export interface SortSpec extends ResourceOptions, TextOrderOptions, MergeOptions, TableOptions {
  readonly input: string | readonly string[];
  readonly output: string;

  /** Sort binary records of this size. Without it the input is lines of text. */
  readonly recordSize?: Size;
  readonly keyOffset?: number;
  /** By default the width of `keyType`, or the rest of the record. */
  readonly keySize?: number;
  /** `bytes` by default. Among floats −0 comes before 0, and every NaN after infinity. */
  readonly keyType?: KeyType;

  readonly reverse?: boolean;
  /** Lines with equal keys keep their order. Records always do. */
  readonly stable?: boolean;
  /** Keep only the first of those with equal keys. */
  readonly unique?: boolean;
  /** Each input is sorted already. */
  readonly merge?: boolean;

  /** The first line stays first. CSV has a header unless this is false. */
  readonly header?: boolean;
  readonly zeroTerminated?: boolean;

  /** Merge sort (the default), distribution sort, or merge sort on whole stripes as a baseline. */
  readonly algorithm?: SortAlgorithm;
  readonly allocation?: AllocationName;
  readonly seed?: number;
}

export interface SortResult {
  /** How often the data is read and written; 1 if it fits in memory. */
  readonly passes: number;
  readonly ioSteps: number;
  /** 2 · passes · ⌈bytes / (disks · blockBytes)⌉. Dropping repeats can beat it. */
  readonly ioLowerBound: number;
  /** Records or lines read, without a header. A dry run estimates lines from a sample. */
  readonly records: number;
  readonly bytes: number;
  /** Sorted stretches after the first pass, or inputs that were merged. */
  readonly runs: number;
  readonly blockBytes: number;
  readonly disks: number;
  readonly algorithm: SortAlgorithm;
  readonly allocation: AllocationName;
  /** What may have been misread. Absent if there is nothing to say. */
  readonly warnings?: string[];
}

const RECORD_OPTIONS = ['keyOffset', 'keySize', 'keyType'] as const;
const TEXT_OPTIONS = ['header', 'zeroTerminated', 'csv', 'jsonl', ...TEXT_ORDER_OPTIONS] as const;

const name = z.string().min(1);
const flag = z.boolean().optional();

export const sortSchema: z.ZodType<SortSpec> = z
  .strictObject({
    input: z.union([name, z.array(name).min(1)], 'expected a name, or a list of names'),
    output: name,
    recordSize: sizeSchema.optional(),
    keyOffset: z.int().min(0).optional(),
    keySize: z.int().min(1).optional(),
    keyType: z.enum(KEY_TYPES).optional(),
    reverse: flag,
    stable: flag,
    unique: flag,
    merge: flag,
    header: flag,
    zeroTerminated: flag,
    ...textOrderShape,
    ...mergeShape,
    ...tableShape,
    algorithm: z.enum(SORT_ALGORITHMS).optional(),
    allocation: z.enum(ALLOCATION_NAMES).optional(),
    seed: z.int().optional(),
    ...resourceShape,
  })
  .superRefine((spec, context) => {
    const [misplaced, message] =
      spec.recordSize === undefined
        ? [RECORD_OPTIONS, 'it is for binary records; give a record size too']
        : [TEXT_OPTIONS, 'it is for lines of text; leave it out, or the record size'];
    const refuse = (options: readonly string[], reason: string, otherOption?: string): void => {
      for (const [option, given] of Object.entries(spec)) {
        const isSet = Array.isArray(given)
          ? given.length > 0
          : given !== undefined && given !== false;
        if (!isSet || !options.includes(option)) continue;
        context.addIssue({
          code: 'custom',
          path: [option],
          message: reason,
          params: { otherOption },
        });
      }
    };
    // The header of an array gives its record size.
    const isArray = [spec.input].flat().every((input) => /\.npy$/i.test(input));
    if (!isArray || spec.recordSize !== undefined) refuse(misplaced, message, 'recordSize');
    refuse(...misplacedTableOptions(spec));
  });
