import { Decimal } from './decimal.js';
import { KeySpan } from './fields.js';
import type { KeyDefinition } from './key-definition.js';

/** Negative, zero or positive, as `a` comes before, with or after `b`. */
export type CompareRanges = (
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
) => number;

const AS_IS = Uint8Array.from({ length: 256 }, (_, byte) => byte);
const UPPER_CASE = AS_IS.map((byte) => (byte >= 0x61 && byte <= 0x7a ? byte - 0x20 : byte));

/** Encoded text ends with END, so the bytes 0 and 1 are written as ESCAPE, 1 and ESCAPE, 2. */
const END = 0;
const ESCAPE = 1;

export const compareBytes: CompareRanges = (a, aStart, aEnd, b, bStart, bEnd) => {
  for (; aStart < aEnd && bStart < bEnd; aStart++, bStart++) {
    const difference = a[aStart] - b[bStart];
    if (difference !== 0) return difference;
  }
  return aEnd - aStart - (bEnd - bStart);
};

const compareFolded: CompareRanges = (a, aStart, aEnd, b, bStart, bEnd) => {
  for (; aStart < aEnd && bStart < bEnd; aStart++, bStart++) {
    const difference = UPPER_CASE[a[aStart]] - UPPER_CASE[b[bStart]];
    if (difference !== 0) return difference;
  }
  return aEnd - aStart - (bEnd - bStart);
};

/** One key of a line. It keeps its working space, so that no call allocates. */
export class LineKey {
  private readonly spanA: KeySpan;
  private readonly spanB: KeySpan;
  private readonly numberA = new Decimal();
  private readonly numberB = new Decimal();

  constructor(
    private readonly definition: KeyDefinition,
    separator: number,
  ) {
    this.spanA = new KeySpan(definition.start, definition.end, separator);
    this.spanB = new KeySpan(definition.start, definition.end, separator);
  }

  compare(
    a: Uint8Array,
    aStart: number,
    aEnd: number,
    b: Uint8Array,
    bStart: number,
    bEnd: number,
  ): number {
    const { definition, spanA, spanB, numberA, numberB } = this;
    spanA.find(a, aStart, aEnd);
    spanB.find(b, bStart, bEnd);
    let order: number;
    if (definition.isNumeric) {
      numberA.read(a, spanA.start, spanA.end);
      numberB.read(b, spanB.start, spanB.end);
      order = numberA.compare(numberB);
    } else if (definition.foldsCase) {
      order = compareFolded(a, spanA.start, spanA.end, b, spanB.start, spanB.end);
    } else {
      order = compareBytes(a, spanA.start, spanA.end, b, spanB.start, spanB.end);
    }
    return definition.isReversed ? 0 - order : order;
  }

  maxEncodedBytes(lineBytes: number): number {
    return this.definition.isNumeric ? Decimal.maxEncodedBytes(lineBytes) : 2 * lineBytes + 1;
  }

  encode(line: Uint8Array, start: number, end: number, target: Uint8Array, at: number): number {
    const { definition, spanA: span, numberA: number } = this;
    const mask = definition.isReversed ? 0xff : 0;
    span.find(line, start, end);
    if (definition.isNumeric) {
      number.read(line, span.start, span.end);
      return number.encode(target, at, mask);
    }
    const translation = definition.foldsCase ? UPPER_CASE : AS_IS;
    for (let from = span.start, to = span.end; from < to; from++) {
      let byte = translation[line[from]];
      if (byte <= ESCAPE) {
        target[at++] = ESCAPE ^ mask;
        byte++;
      }
      target[at++] = byte ^ mask;
    }
    target[at] = END ^ mask;
    return at + 1;
  }
}
