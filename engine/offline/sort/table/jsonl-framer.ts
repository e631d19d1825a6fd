import { invalidArgument, type WearwellError } from '../../../../devices/error.js';
import { CellDecoder, foldName, shown } from './encodings.js';
import type { Framed, Framer, Place, Warn } from './framer.js';
import type { TableKernel } from './kernel.js';
import { INFINITE } from './numbers.js';
import type { TableKey, TableOrder } from './options.js';
import type { TextWindow } from './text-window.js';

/** Found in every number that a double may not hold exactly. */
const LONG_NUMBER = /\d[\d.]{15}|\d[eE][-+]?\d{3}/;
/** Python writes these, though JSON has no such numbers. */
const STRING_OR_NON_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|Infinity/g;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Frames JSON Lines. Numbers order by value, strings by code point, and the rest as empty. */
export class JsonlFramer implements Framer {
  readonly unit = 'line';
  readonly #kernel: TableKernel;
  readonly #order: TableOrder;
  readonly #keys: readonly TableKey[];
  readonly #unseen: Set<TableKey>;
  readonly #warn: Warn;
  /** For each key whose strings so far are all numbers, their lengths, up to two. */
  readonly #numeralLengths: Map<TableKey, Set<number>>;
  #decoder = new CellDecoder(undefined);
  #hasRecords = false;
  #file = '';
  #row = 0;

  constructor(kernel: TableKernel, order: TableOrder, keys: readonly TableKey[], warn: Warn) {
    this.#warn = warn;
    this.#kernel = kernel;
    this.#order = order;
    this.#keys = keys;
    this.#unseen = new Set(keys);
    this.#numeralLengths = new Map(keys.map((key) => [key, new Set()]));
  }

  begin({ utf16, hasMark }: TextWindow): ReturnType<Framer['begin']> {
    this.#decoder = new CellDecoder((utf16 ?? hasMark) ? undefined : this.#order.encoding);
    return { headBytes: 0, headRows: 0 };
  }

  frame(text: Uint8Array, isLast: boolean, { file, row }: Place): Framed {
    const { exports, inputAt, outputAt, outputLimit } = this.#kernel;
    const bytes = Buffer.from(text.buffer, text.byteOffset, text.length);
    const letters = bytes.toString('latin1');
    // The LF that belongs to a CR may be still to come.
    const lineEnd = isLast ? /\r?\r\n|\n|\r/g : /\r?\r\n|\n|\r(?!\r?$)/g;
    this.#kernel.load(text);
    [this.#file, this.#row] = [file, row];
    let [start, at] = [0, outputAt];
    for (; at < outputLimit && lineEnd.test(letters); start = lineEnd.lastIndex, this.#row++) {
      const end = lineEnd.lastIndex;
      const raw = letters.slice(start, end);
      const line = /[\x80-\xff]/.test(raw) ? this.#decoder.decode(bytes.subarray(start, end)) : raw;
      at = exports.closeFrame(inputAt + start, inputAt + end, this.#encodeKeys(line.trim(), at));
    }
    return { frames: this.#kernel.outputTo(at), textBytes: start, rowCount: this.#row - row };
  }

  finish(): void {
    for (const [{ name }, lengths] of this.#numeralLengths) {
      if (lengths.size < 2) continue;
      this.#warn(
        'numerals',
        `${shown(name)} holds numbers in strings, which sort as text without :n`,
      );
    }
    const [key] = this.#unseen;
    if (!this.#hasRecords || this.#unseen.size === 0) return;
    throw invalidArgument(`no line has the field ${shown(key.name)}`, { options: ['by'] });
  }

  #encodeKeys(line: string, at: number): number {
    if (line === '') return this.#kernel.exports.encodeBlank(at);
    const json = /NaN|Infinity/.test(line) ? spellNonFinite(line) : line;
    const record = this.#parse(json);
    this.#hasRecords = true;
    for (const key of this.#keys) {
      const value = fieldAt(record, key.name);
      if (value !== undefined) this.#unseen.delete(key);
      const isInexact = typeof value === 'number' && LONG_NUMBER.test(json);
      const written = isInexact ? fieldAt(JSON.parse(quoteNumbers(json)), key.name) : value;
      at = this.#encode(written ?? '', key.isNumeric || typeof value === 'number', key, at);
    }
    return at;
  }

  #encode(value: unknown, isNumeric: boolean, key: TableKey, at: number): number {
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    const refusal = (problem: string): WearwellError =>
      this.#refusal(`has ${shown(text)} in field ${shown(key.name)}, which is ${problem}`);
    if (typeof value === 'object') throw refusal('not a single value');
    if (!isNumeric || text === '') {
      this.#noteText(text, key);
      return this.#kernel.encodeText(this.#order.foldCase ? text.toUpperCase() : text, at, key);
    }
    const end = this.#kernel.encodeNumber(text.trim() || text, at, key);
    if (end === 0) throw refusal('not a number');
    return end;
  }

  #noteText(text: string, key: TableKey): void {
    const lengths = this.#numeralLengths.get(key);
    if (!lengths || text === '') return;
    if (!/^-?\d+(?:\.\d+)?$/.test(text)) this.#numeralLengths.delete(key);
    else if (lengths.size < 2) lengths.add(text.length);
  }

  #parse(line: string): unknown {
    try {
      return JSON.parse(line);
    } catch {
      throw this.#refusal(`is not a whole JSON value: ${shown(line)}`);
    }
  }

  #refusal(problem: string): WearwellError {
    return invalidArgument(`line ${this.#row} of ${this.#file} ${problem}`);
  }
}

function spellNonFinite(line: string): string {
  return line.replace(STRING_OR_NON_FINITE, (token) =>
    token === 'Infinity' ? INFINITE : token === 'NaN' ? '"NaN"' : token,
  );
}

/** The same JSON with its numbers as strings, which keeps all their digits. */
function quoteNumbers(json: string): string {
  return json.replace(STRING_OR_NUMBER, (token) => (token.startsWith('"') ? token : `"${token}"`));
}

/** Follows a dotted path through objects and arrays. A name may itself hold dots. */
function fieldAt(value: unknown, path: string): unknown {
  if (typeof value !== 'object' || value === null) return undefined;
  if (Object.hasOwn(value, path)) return Reflect.get(value, path);
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const found = fieldAt(memberOf(value, path.slice(0, dot)), path.slice(dot + 1));
    if (found !== undefined) return found;
  }
  return memberOf(value, path);
}

/** The member of exactly this name, or else of this name in another letter case. */
function memberOf(value: object, name: string): unknown {
  if (Object.hasOwn(value, name)) return Reflect.get(value, name);
  const folded = foldName(name);
  const like = Object.keys(value).find((member) => foldName(member) === folded);
  return like === undefined ? undefined : Reflect.get(value, like);
}
