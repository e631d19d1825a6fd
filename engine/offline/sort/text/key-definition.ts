import { invalidArgument } from '../../../../devices/error.js';

/** How lines are ordered, with the meanings of GNU sort's flags in the C locale. */
export interface LineOrderOptions {
  /** Each as `-k` takes it: `F[.C][bfnr][,F[.C][bfnr]]`. */
  readonly keys?: readonly string[];
  /** One byte. Without it, a field is a run of blanks and the non-blanks after it. */
  readonly separator?: string;
  readonly numeric?: boolean;
  readonly reverse?: boolean;
  readonly foldCase?: boolean;
  readonly ignoreLeadingBlanks?: boolean;
  readonly stable?: boolean;
  readonly unique?: boolean;
  readonly zeroTerminated?: boolean;
}

/** A place in a line: pass `fieldCount` fields, then blanks if asked, then `byteCount` bytes. */
export interface Position {
  readonly fieldCount: number;
  readonly skipsBlanks: boolean;
  readonly byteCount: number;
}

export interface KeyDefinition {
  readonly start: Position;
  /** Undefined for the end of the line. A `byteCount` of 0 means the end of that field. */
  readonly end: Position | undefined;
  readonly isNumeric: boolean;
  readonly foldsCase: boolean;
  readonly isReversed: boolean;
}

/** Stands for the separator where fields are split at blanks. */
export const NO_SEPARATOR = -1;

const KEY_PATTERN = /^(\d+)(?:\.(\d+))?([a-z]*)(?:,(\d+)(?:\.(\d+))?([a-z]*))?$/i;
/** Beyond any line, yet still a small integer to the compiler. */
const MAX_COUNT = 2 ** 30 - 1;

/** Empty when whole lines are compared as they are. */
export function keysOf(options: LineOrderOptions): KeyDefinition[] {
  const { keys = [], numeric, foldCase, ignoreLeadingBlanks } = options;
  const impliesKey = keys.length === 0 && (numeric || foldCase || ignoreLeadingBlanks);
  return (impliesKey ? ['1'] : keys).map((text) => parseKey(text, options));
}

export function separatorOf({ separator }: LineOrderOptions): number {
  if (separator === undefined) return NO_SEPARATOR;
  if (separator === '\\0') return 0;
  if (Buffer.byteLength(separator) === 1) return separator.charCodeAt(0);
  const remedy = separator === '\\t' ? "; for a tab, write $'\\t' in a shell" : '';
  throw invalidArgument(`the field separator must be one byte, not '${separator}'${remedy}`);
}

function parseKey(text: string, options: LineOrderOptions): KeyDefinition {
  const match = KEY_PATTERN.exec(text);
  if (!match) throw invalidArgument(`'${text}' is not a key; write one such as 2, 2,2n or 1.3,1.5`);
  const [, startField, startByte = '1', ownStart, endField, endByte = '0', ownEnd = ''] = match;
  if ([startField, startByte, endField].some((count) => Number(count) === 0)) {
    throw invalidArgument(`the key '${text}' has a zero position; fields and bytes count from 1`);
  }
  const unsupported = /[^bfnr]/.exec(ownStart + ownEnd);
  if (unsupported) {
    throw invalidArgument(
      `the modifier ${unsupported[0]} in the key '${text}' is not supported; use b, f, n or r`,
    );
  }
  // A key with any modifier of its own inherits none.
  const inherited = ownStart + ownEnd === '' ? globalModifiers(options) : '';
  const modifiers = ownStart + ownEnd + inherited;
  return {
    start: position(startField, Number(startByte) - 1, ownStart + inherited),
    end: endField ? position(endField, Number(endByte), ownEnd + inherited) : undefined,
    isNumeric: modifiers.includes('n'),
    foldsCase: modifiers.includes('f'),
    isReversed: modifiers.includes('r'),
  };
}

function globalModifiers(options: LineOrderOptions): string {
  const { ignoreLeadingBlanks, foldCase, numeric, reverse } = options;
  const flags = [ignoreLeadingBlanks, foldCase, numeric, reverse];
  return [...'bfnr'].filter((_, at) => flags[at]).join('');
}

function position(field: string, byteCount: number, modifiers: string): Position {
  return {
    fieldCount: Math.min(Number(field) - 1, MAX_COUNT),
    skipsBlanks: modifiers.includes('b'),
    byteCount: Math.min(byteCount, MAX_COUNT),
  };
}
