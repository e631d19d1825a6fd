import * as z from 'zod';

/** How lines of text are ordered. Each option is a flag of GNU sort. */
export interface TextOrderOptions {
  /** Each as `-k` takes it: `F[.C][MODIFIERS][,F[.C][MODIFIERS]]`. */
  readonly keys?: readonly string[];
  /** One byte, `\0` or `\t`. Without it, a field is a run of blanks and the non-blanks after it. */
  readonly separator?: string;
  /** `-n`: decimal numbers of any length. */
  readonly numeric?: boolean;
  /** `-g`: floating-point numbers, such as 1e-3. */
  readonly generalNumeric?: boolean;
  /** `-h`: sizes, such as 2K and 1.5G. */
  readonly humanNumeric?: boolean;
  /** `-M`: the English names of months. */
  readonly month?: boolean;
  /** `-V`: text with numbers in it, such as v1.10. */
  readonly version?: boolean;
  /** `-R`: a shuffle that keeps equal keys together. The same `seed` gives the same shuffle. */
  readonly random?: boolean;
  /** Chooses the shuffle in place of `seed`: the first 16 bytes of a `--random-source`, in hex. */
  readonly randomSalt?: string;
  /** `-d`: only blanks and ASCII letters and digits count. */
  readonly dictionaryOrder?: boolean;
  /** `-i`: only printable ASCII counts. */
  readonly ignoreNonprinting?: boolean;
  readonly ignoreLeadingBlanks?: boolean;
  readonly foldCase?: boolean;
}

const flag = z.boolean().optional();

export const textOrderShape = {
  keys: z.array(z.string()).optional(),
  separator: z.string().optional(),
  numeric: flag,
  generalNumeric: flag,
  humanNumeric: flag,
  month: flag,
  version: flag,
  random: flag,
  randomSalt: z
    .string()
    .regex(/^[\da-f]{32}$/i, 'expected 32 hexadecimal digits')
    .optional(),
  dictionaryOrder: flag,
  ignoreNonprinting: flag,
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
