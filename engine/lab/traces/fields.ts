export type Separator = 'comma' | 'space';

/** What is wrong with a line. The reader adds the file and the line's number. */
export class BadLine extends Error {}

const TAB = 0x09;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const ZERO = 0x30;
const SEMICOLON = 0x3b;
const DECIMAL = /^(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const MAX_EXACT_DIGITS = 15;
const MAX_QUOTED_CHARS = 40;

/** The fields of one line at a time. Numbers are read in place, which is most of parsing's speed. */
export class Fields {
  count = 0;
  #line = '';
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];

  /** Spreadsheets also separate with semicolons or tabs, and quote fields. */
  split(line: string, separator: Separator): void {
    this.#line = line;
    this.count = 0;
    const isSpaced = separator === 'space';
    // Among semicolons a comma is a decimal one, and must not cut its number short.
    const delimiter = isSpaced ? SPACE : line.includes(';') ? SEMICOLON : COMMA;
    let start = 0;
    // Within quotes a comma may group thousands, and must not shift the columns after it.
    let isQuoted = false;
    for (let at = 0; at < line.length; at++) {
      const code = line.charCodeAt(at);
      if (code === QUOTE && !isSpaced) isQuoted = !isQuoted;
      if (isQuoted || (code !== TAB && code !== delimiter)) continue;
      if (at > start || !isSpaced) this.#add(start, at);
      start = at + 1;
    }
    this.#add(start, line.length);
  }

  /** Makes field i the one that was at `places[i]`. A missing one is empty. */
  arrange(places: readonly number[]): void {
    for (const bounds of [this.#starts, this.#ends]) {
      const arranged = places.map((place) => (place < this.count ? bounds[place] : 0));
      bounds.splice(0, arranged.length, ...arranged);
    }
    this.count = places.length;
  }

  text(index: number, name: string): string {
    if (index >= this.count || this.#starts[index] === this.#ends[index]) {
      throw new BadLine(`the ${name} is missing`);
    }
    return this.#line.slice(this.#starts[index], this.#ends[index]);
  }

  isDigits(index: number): boolean {
    return index < this.count && this.#digits(this.#starts[index], this.#ends[index]) >= 0;
  }

  whole(index: number, name: string): number {
    const value = index < this.count ? this.#digits(this.#starts[index], this.#ends[index]) : NaN;
    if (value <= Number.MAX_SAFE_INTEGER) return value;
    const spelled = wholeSpelledBy(this.text(index, name));
    if (Number.isSafeInteger(spelled)) return spelled;
    throw this.refusal(index, name, 'a whole number below 2^53');
  }

  /** Rounded to the nearest double, which is close enough for a time. */
  decimal(index: number, name: string): number {
    const value = index < this.count ? this.#shortDecimal(index) : NaN;
    if (value >= 0) return value;
    const text = this.text(index, name);
    if (DECIMAL.test(text) && Number.isFinite(Number(text))) return Number(text);
    throw this.refusal(index, name, 'a number such as 12.5');
  }

  /** `meanings` has its keys in lower case; the field may be in either. */
  choice<Meaning>(index: number, name: string, meanings: ReadonlyMap<string, Meaning>): Meaning {
    const text = this.text(index, name);
    const meaning = meanings.get(text) ?? meanings.get(text.toLowerCase());
    if (meaning !== undefined) return meaning;
    throw this.refusal(index, name, `one of ${[...meanings.keys()].join(', ')}`);
  }

  refusal(index: number, name: string, expected: string): BadLine {
    const found = this.text(index, name).slice(0, MAX_QUOTED_CHARS);
    return new BadLine(`the ${name} must be ${expected}, not "${found}"`);
  }

  #add(start: number, end: number): void {
    while (start < end && isPadding(this.#line.charCodeAt(start))) start++;
    while (start < end && isPadding(this.#line.charCodeAt(end - 1))) end--;
    this.#starts[this.count] = start;
    this.#ends[this.count++] = end;
  }

  /** NaN unless the field is plain digits, with at most one point, and few enough to be exact. */
  #shortDecimal(index: number): number {
    const start = this.#starts[index];
    const end = this.#ends[index];
    if (end - start > MAX_EXACT_DIGITS) return NaN;
    const whole = this.#digits(start, end);
    if (whole >= 0) return whole;
    const point = this.#line.indexOf('.', start);
    if (point < 0 || point >= end) return NaN;
    return this.#digits(start, point) + this.#digits(point + 1, end) / 10 ** (end - point - 1);
  }

  #digits(start: number, end: number): number {
    let value = start < end ? 0 : NaN;
    for (let at = start; at < end; at++) {
      const digit = this.#line.charCodeAt(at) - ZERO;
      if (digit < 0 || digit > 9) return NaN;
      value = value * 10 + digit;
    }
    return value;
  }
}

/** Takes 512.0 and 5.12E+02, but gives NaN for 5.1E+02, from which a spreadsheet has cut digits. */
function wholeSpelledBy(text: string): number {
  const match = /^\d+\.(\d+)(?:e\+?(\d+))?$/i.exec(text);
  if (!match) return NaN;
  const [, fraction, exponent = '0'] = match;
  const isExact =
    fraction.length >= Number(exponent) && /^0*$/.test(fraction.slice(Number(exponent)));
  return isExact ? Number(text) : NaN;
}

function isPadding(code: number): boolean {
  return code === SPACE || code === QUOTE;
}
