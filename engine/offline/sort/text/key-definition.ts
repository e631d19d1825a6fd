import { hash } from 'node:crypto';
import { invalidArgument } from '../../../../devices/error.js';
import type { TextOrderOptions } from './options.js';

/** How lines are ordered, with the meanings of GNU sort's flags in the C locale. */
export interface LineOrderOptions extends TextOrderOptions {
  readonly seed?: number;
  readonly reverse?: boolean;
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

/** Each modifier of a key, and the option that gives it to all keys that have none. */
const MODIFIERS = {
  b: 'ignoreLeadingBlanks',
  d: 'dictionaryOrder',
  f: 'foldCase',
  g: 'generalNumeric',
  h: 'humanNumeric',
  i: 'ignoreNonprinting',
  M: 'month',
  n: 'numeric',
  R: 'random',
  r: 'reverse',
  V: 'version',
} as const;

/** The modifiers that choose how a key is read. R comes first, as it overrides V. */
const KIND_MODIFIERS = ['R', 'V', 'g', 'h', 'M', 'n'] as const;
/** Of these groups, a key may use only one. */
const EXCLUSIVE_GROUPS = [/g/, /h/, /M/, /n/, /[diRV]/];

/** Which bytes of a key count: all, those of `-d`, or those of `-i`. */
export const FILTERS = ['none', 'dictionary', 'printable'] as const;
export type Filter = (typeof FILTERS)[number];

export interface KeyDefinition {
  readonly start: Position;
  /** Undefined for the end of the line. A `byteCount` of 0 means the end of that field. */
  readonly end: Position | undefined;
  readonly kind: 'text' | (typeof MODIFIERS)[(typeof KIND_MODIFIERS)[number]];
  readonly filter: Filter;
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
  const { keys = [] } = options;
  const impliesKey = keys.length === 0 && /[^r]/.test(globalModifiers(options));
  return (impliesKey ? ['1'] : keys).map((text) => parseKey(text, options));
}

export function separatorOf({ separator }: LineOrderOptions): number {
  if (separator === undefined) return NO_SEPARATOR;
  if (separator === '\\0') return 0;
  if (separator === '\\t') return 0x09;
  if (Buffer.byteLength(separator) === 1) return separator.charCodeAt(0);
  throw invalidArgument(`the field separator must be one byte, not '${separator}'`);
}

/** The 16 bytes that choose a random order. They depend only on the options, so a job can resume. */
export function saltOf({ randomSalt, seed = 0 }: LineOrderOptions): Uint8Array {
  return Buffer.from(randomSalt ?? hash('md5', String(seed)), 'hex');
}

function parseKey(text: string, options: LineOrderOptions): KeyDefinition {
  const match = KEY_PATTERN.exec(text);
  if (!match) throw invalidArgument(`'${text}' is not a key; write one such as 2, 2,2n or 1.3,1.5`);
  const [, startField, startByte = '1', ownStart, endField, endByte = '0', ownEnd = ''] = match;
  if ([startField, startByte, endField].some((count) => Number(count) === 0)) {
    throw invalidArgument(`the key '${text}' has a zero position; fields and bytes count from 1`);
  }
  const unknown = [...(ownStart + ownEnd)].find((letter) => !(letter in MODIFIERS));
  if (unknown) {
    const known = Object.keys(MODIFIERS).join('');
    throw invalidArgument(
      `the key '${text}' has an unknown modifier ${unknown}; use any of ${known}`,
    );
  }
  // A key with any modifier of its own inherits none.
  const inherited = ownStart + ownEnd === '' ? globalModifiers(options) : '';
  const modifiers = ownStart + ownEnd + inherited;
  const [one, other] = EXCLUSIVE_GROUPS.flatMap((group) => group.exec(modifiers) ?? []);
  if (other) {
    const culprits = inherited
      ? `-${one} and -${other}`
      : `${one} and ${other} in the key '${text}'`;
    throw invalidArgument(`the orders ${culprits} are incompatible; choose one`);
  }
  const kind = KIND_MODIFIERS.find((letter) => modifiers.includes(letter));
  return {
    start: position(startField, Number(startByte) - 1, ownStart + inherited),
    end: endField ? position(endField, Number(endByte), ownEnd + inherited) : undefined,
    kind: kind ? MODIFIERS[kind] : 'text',
    filter: filterOf(modifiers),
    foldsCase: modifiers.includes('f'),
    isReversed: modifiers.includes('r'),
  };
}

function globalModifiers(options: LineOrderOptions): string {
  return Object.entries(MODIFIERS)
    .map(([letter, option]) => (options[option] ? letter : ''))
    .join('');
}

/** d overrides i. */
function filterOf(modifiers: string): Filter {
  if (modifiers.includes('d')) return 'dictionary';
  return modifiers.includes('i') ? 'printable' : 'none';
}

function position(field: string, byteCount: number, modifiers: string): Position {
  return {
    fieldCount: Math.min(Number(field) - 1, MAX_COUNT),
    skipsBlanks: modifiers.includes('b'),
    byteCount: Math.min(byteCount, MAX_COUNT),
  };
}
