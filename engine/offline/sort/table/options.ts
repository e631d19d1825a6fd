// The options that make a sort's input a table, and the keys that they describe.
import * as z from 'zod';
import { invalidArgument } from '../../../../devices/error.js';
import { TEXT_ORDER_OPTIONS, type TextOrderOptions } from '../text/options.js';

export interface TableOptions {
  /** The input is CSV, whose dialect is found from its first rows. */
  readonly csv?: boolean;
  /** The input has a JSON value on each line. */
  readonly jsonl?: boolean;
  /** `NAME[:n][:r]`: a column's name or number, or a dotted path. By default every column. */
  readonly by?: string | readonly string[];
  /** The decimal mark of a CSV file's numbers, where they do not show it. */
  readonly decimal?: DecimalMark;
  /** Of a table that is not UTF-8 and has no byte-order mark, such as `windows-1251`. */
  readonly encoding?: string;
}

export type DecimalMark = '.' | ',';

/** All that decides how a table is read and ordered. */
export interface TableOrder extends TableOptions, TextOrderOptions {
  readonly reverse?: boolean;
  readonly unique?: boolean;
  readonly header?: boolean;
}

export interface TableKey {
  readonly name: string;
  /** Whether `name` is a column's number even if another column is called that. */
  readonly isPosition?: boolean;
  readonly isNumeric: boolean;
  readonly isReversed: boolean;
}

const MAX_KEYS = 256;

export const tableShape = {
  csv: z.boolean().optional(),
  jsonl: z.boolean().optional(),
  by: z.union([z.string(), z.array(z.string()).max(MAX_KEYS)], 'expected column names').optional(),
  decimal: z.enum(['.', ','], 'expected "." or ","').optional(),
  encoding: z
    .string()
    .refine(isKnownEncoding, 'expected an encoding such as windows-1252')
    .optional(),
};

function isKnownEncoding(label: string): boolean {
  try {
    // Its letters are spelled with the bytes of commas and quotes.
    return new TextDecoder(label).encoding !== 'iso-2022-jp';
  } catch {
    return false;
  }
}

export function isTable({ csv, jsonl }: TableOptions): boolean {
  return csv === true || jsonl === true;
}

/** The options that make no sense for this kind of input, why, and any option that they need. */
export function misplacedTableOptions(spec: TableOptions): [readonly string[], string, string?] {
  if (!isTable(spec))
    return [['by', 'decimal', 'encoding'], 'it is for CSV or JSON Lines only', 'csv'];
  const allowed = ['numeric', 'foldCase', ...(spec.csv ? ['separator', 'keys'] : [])];
  const others = spec.csv ? ['jsonl'] : ['header', 'decimal'];
  const textOptions = TEXT_ORDER_OPTIONS.filter((option) => !allowed.includes(option));
  const message = `it does not apply to ${spec.csv ? 'CSV' : 'JSON Lines'}`;
  return [[...textOptions, ...others, 'zeroTerminated'], message];
}

/** None means every column. `numeric` applies to every key, and `reverse` turns each around. */
export function tableKeysOf(order: TableOrder): TableKey[] {
  const { by = [], keys = [] } = order;
  const given = [by].flat();
  if (given.length > 0 && keys.length > 0) {
    throw invalidArgument('give columns or keys, not both', { options: ['by', 'keys'] });
  }
  if (/["\r\n]/.test(order.separator ?? '')) {
    throw invalidArgument('a quote or a line end cannot part cells', { options: ['separator'] });
  }
  if (order.jsonl && given.length === 0) {
    throw invalidArgument('name the field to sort JSON Lines by', { options: ['by'] });
  }
  return [
    ...given.map((text) => tableKeyOf(text, order)),
    ...keys.map((key) => ({ ...tableKeyOf(columnOfKey(key), order), isPosition: true })),
  ];
}

export function tableKeyOf(text: string, { numeric, reverse }: TableOrder): TableKey {
  const [modifiers = ''] = /(?::[nr]{1,2}){1,2}$/.exec(text) ?? [];
  const name = text.slice(0, text.length - modifiers.length);
  if (name.trim() === '') throw invalidArgument('a column needs a name', { options: ['by'] });
  return {
    name,
    isNumeric: modifiers.includes('n') || numeric === true,
    isReversed: modifiers.includes('r') !== (reverse === true),
  };
}

/** A key of `sort -k` that is one whole field, such as `2,2n` or `2,2g`, is that column. */
function columnOfKey(key: string): string {
  const match = /^(\d+)([nr]*),\1([nr]*)$/.exec(key.replaceAll('g', 'n'));
  if (!match) {
    const remedy = 'name a column instead';
    throw invalidArgument(`the key ${key} is not one whole column`, { options: ['by'], remedy });
  }
  return [match[1], ...new Set(match[2] + match[3])].join(':');
}
