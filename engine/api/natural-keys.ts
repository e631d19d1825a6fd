// Strings, numbers and tuples of them, as bytes that sort as the keys do. Numbers come before
// strings and strings before tuples. Strings go by code point, and a tuple precedes any that it begins.
import { invalidArgument } from '../../devices/error.js';
import { typeName } from '../schema/bytes.js';

export type NaturalKey = string | number | readonly NaturalKey[];

const [END, ESCAPE, NUMBER, STRING, TUPLE] = [0, 1, 0x10, 0x20, 0x30];
const NUMBER_BYTES = 8;
const SIGN = 0x80;
const MAX_DEPTH = 16;
const LONE_SURROGATE = /\p{Surrogate}/u;

export function encodeKey(key: NaturalKey): Buffer {
  const bytes: number[] = [];
  append(key, bytes, 0);
  return Buffer.from(bytes);
}

/** The bytes that begin every longer string, or every longer tuple, that begins with `prefix`. */
export function encodePrefix(prefix: NaturalKey): Buffer {
  return typeof prefix === 'number' ? encodeKey(prefix) : encodeKey(prefix).subarray(0, -1);
}

/** The keys that lie end to end in `bytes`. Undefined unless `encodeKey` made those bytes. */
export function decodeKeys(bytes: Buffer): NaturalKey[] | undefined {
  const reader = { bytes, at: 0 };
  const keys: NaturalKey[] = [];
  while (reader.at < bytes.length) {
    const key = take(reader, 0);
    if (key === undefined) return undefined;
    keys.push(key);
  }
  return keys;
}

function append(key: unknown, bytes: number[], depth: number): void {
  if (typeof key === 'number' && !Number.isNaN(key)) {
    const number = Buffer.alloc(NUMBER_BYTES);
    // Adding 0 turns -0 into 0.
    number.writeDoubleBE(key + 0);
    bytes.push(NUMBER, ...flipped(number, key < 0));
    return;
  }
  if (typeof key === 'string') {
    if (LONE_SURROGATE.test(key)) throw invalidArgument('a key has half of a surrogate pair');
    bytes.push(STRING);
    for (const byte of Buffer.from(key)) {
      if (byte > ESCAPE) bytes.push(byte);
      else bytes.push(ESCAPE, byte + 1);
    }
  } else if (Array.isArray(key)) {
    if (depth === MAX_DEPTH) throw invalidArgument(`a key's tuples nest at most ${MAX_DEPTH} deep`);
    bytes.push(TUPLE);
    for (const part of key) append(part, bytes, depth + 1);
  } else {
    const given = typeof key === 'number' ? 'NaN' : typeName(key);
    throw invalidArgument(
      `a collection's key is a string, a number or an array of them, not ${given}`,
    );
  }
  bytes.push(END);
}

function take(
  reader: { readonly bytes: Buffer; at: number },
  depth: number,
): NaturalKey | undefined {
  const { bytes } = reader;
  const tag = bytes[reader.at++];
  if (tag === NUMBER && reader.at + NUMBER_BYTES <= bytes.length) {
    const number = bytes.subarray(reader.at, (reader.at += NUMBER_BYTES));
    return Buffer.from(flipped(number, number[0] < SIGN)).readDoubleBE();
  }
  if (tag === STRING) {
    const end = bytes.indexOf(END, reader.at);
    if (end < 0) return undefined;
    const text: number[] = [];
    for (let { at } = reader; at < end; at++)
      text.push(bytes[at] === ESCAPE ? bytes[++at] - 1 : bytes[at]);
    reader.at = end + 1;
    return Buffer.from(text).toString();
  }
  if (tag !== TUPLE || depth === MAX_DEPTH) return undefined;
  const parts: NaturalKey[] = [];
  while (bytes[reader.at] !== END) {
    const part = take(reader, depth + 1);
    if (part === undefined) return undefined;
    parts.push(part);
  }
  reader.at++;
  return parts;
}

/** Doubles sort as their bytes once a negative one is inverted, and any other has its sign set. */
function flipped(number: Uint8Array, isNegative: boolean): number[] {
  return Array.from(number, (byte, at) => byte ^ (isNegative ? 0xff : at === 0 ? SIGN : 0));
}
