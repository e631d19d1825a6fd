import { Decimal } from './decimal.js';
import { KeySpan } from './fields.js';
import { GeneralNumberCodec } from './general-number.js';
import {
  humanNumericCodec,
  type KeyCodec,
  monthCodec,
  numericCodec,
  randomCodec,
  textCodec,
  translating,
  translationOf,
  UPPER_CASE,
} from './key-codec.js';
import { FILTERS, type KeyDefinition } from './key-definition.js';
import { versionCodec } from './version.js';

/** Negative, zero or positive, as `a` comes before, with or after `b`. */
export type CompareRanges = (
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
) => number;

/** Encodes text as `textCodec` does, but faster, within the memory of the kernels. */
export interface TextKernel {
  /** `filter` is an index into `FILTERS`. */
  encodeText(
    start: number,
    end: number,
    at: number,
    mask: number,
    filter: number,
    foldsCase: number,
  ): number;
}

/** A shorter key is encoded sooner than a kernel is called. */
const MIN_KERNEL_BYTES = 16;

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

function compareNumbers(): CompareRanges {
  const [numberA, numberB] = [new Decimal(), new Decimal()];
  return (a, aStart, aEnd, b, bStart, bEnd) => {
    numberA.read(a, aStart, aEnd);
    numberB.read(b, bStart, bEnd);
    return numberA.compare(numberB);
  };
}

function compareEncodings(codec: KeyCodec): CompareRanges {
  let both = new Uint8Array(0);
  return (a, aStart, aEnd, b, bStart, bEnd) => {
    const room = codec.maxBytes(aEnd - aStart) + codec.maxBytes(bEnd - bStart);
    if (both.length < room) both = new Uint8Array(Math.ceil(1.25 * room));
    const middle = codec.encode(a, aStart, aEnd, both, 0, 0);
    const end = codec.encode(b, bStart, bEnd, both, middle, 0);
    return compareBytes(both, 0, middle, both, middle, end);
  };
}

/** The common kinds of key are compared where they lie, which is faster than encoding them. */
function comparisonOf({ kind, filter, foldsCase }: KeyDefinition, codec: KeyCodec): CompareRanges {
  if (kind === 'numeric') return compareNumbers();
  if (kind !== 'text' || filter !== 'none') return compareEncodings(codec);
  return foldsCase ? compareFolded : compareBytes;
}

function codecOf({ kind, filter, foldsCase }: KeyDefinition, salt: () => Uint8Array): KeyCodec {
  const translation = translationOf(foldsCase, filter);
  switch (kind) {
    case 'text':
      return textCodec(translation);
    case 'numeric':
      return numericCodec();
    case 'generalNumeric':
      return new GeneralNumberCodec();
    case 'humanNumeric':
      return humanNumericCodec(translation);
    case 'month':
      return monthCodec;
    case 'random':
      return randomCodec(salt(), translation);
    case 'version':
      return foldsCase || filter !== 'none' ? translating(versionCodec, translation) : versionCodec;
  }
}

/** One key of a line. It keeps its working space from call to call. */
export class LineKey {
  private readonly spanA: KeySpan;
  private readonly spanB: KeySpan;
  private readonly codec: KeyCodec;
  private readonly compareSpans: CompareRanges;
  private readonly filterIndex: number;

  /** `salt` is called only if the key is in random order. */
  constructor(
    private readonly definition: KeyDefinition,
    separator: number,
    salt: () => Uint8Array,
  ) {
    this.spanA = new KeySpan(definition.start, definition.end, separator);
    this.spanB = new KeySpan(definition.start, definition.end, separator);
    this.codec = codecOf(definition, salt);
    this.compareSpans = comparisonOf(definition, this.codec);
    this.filterIndex = FILTERS.indexOf(definition.filter);
  }

  compare(
    a: Uint8Array,
    aStart: number,
    aEnd: number,
    b: Uint8Array,
    bStart: number,
    bEnd: number,
  ): number {
    const { spanA, spanB } = this;
    spanA.find(a, aStart, aEnd);
    spanB.find(b, bStart, bEnd);
    const order = this.compareSpans(a, spanA.start, spanA.end, b, spanB.start, spanB.end);
    return this.definition.isReversed ? 0 - order : order;
  }

  maxEncodedBytes(lineBytes: number): number {
    return this.codec.maxBytes(lineBytes);
  }

  encode(
    line: Uint8Array,
    start: number,
    end: number,
    target: Uint8Array,
    at: number,
    kernel?: TextKernel,
  ): number {
    const { definition, spanA: span } = this;
    const mask = definition.isReversed ? 0xff : 0;
    span.find(line, start, end);
    if (kernel && definition.kind === 'text' && span.end - span.start >= MIN_KERNEL_BYTES) {
      const foldsCase = definition.foldsCase ? 1 : 0;
      return kernel.encodeText(span.start, span.end, at, mask, this.filterIndex, foldsCase);
    }
    return this.codec.encode(line, span.start, span.end, target, at, mask);
  }
}
