import * as z from 'zod';

/** How lines of text are ordered. Each option is a flag of GNU sort. */
export interface TextOrderOptions {
  /** Each as for `sort -k`. */
  readonly keys?: readonly string[];
  readonly separator?: string;
  readonly numeric?: boolean;
  readonly ignoreLeadingBlanks?: boolean;
  readonly foldCase?: boolean;
}

const flag = z.boolean().optional();

export const textOrderShape = {
  keys: z.array(z.string()).optional(),
  separator: z.string().optional(),
  numeric: flag,
  ignoreLeadingBlanks: flag,
  foldCase: flag,
};

export const TEXT_ORDER_OPTIONS = z.object(textOrderShape).keyof().options;

/** How sorted runs are merged, whether they hold lines or records. */
export interface MergeOptions {
  /** The most runs or inputs to merge at once. By default, as many as the memory holds. */
  readonly batchSize?: number;
}

export const mergeShape = { batchSize: z.int().min(2).optional() };
