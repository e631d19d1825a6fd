// Finds what must stay ahead of the sorted lines, and refuses encodings that cannot be sorted
// bytewise.
import { WearwellError } from '../../../../devices/error.js';
import type { TableSigns } from './table-signs.js';

export const UTF8_MARK: Uint8Array = Uint8Array.of(0xef, 0xbb, 0xbf);

/** How much of an input `preambleBytes` looks at. */
export const PREAMBLE_SAMPLE_BYTES = 512;

interface WideEncoding {
  readonly name: string;
  readonly unitBytes: number;
  readonly unitAt: (bytes: Buffer, at: number) => number;
}

/** The wider first, since the mark of UTF-32LE starts with that of UTF-16LE. */
const WIDE_ENCODINGS: readonly WideEncoding[] = [
  { name: 'UTF-32LE', unitBytes: 4, unitAt: (bytes, at) => bytes.readUInt32LE(at) },
  { name: 'UTF-32BE', unitBytes: 4, unitAt: (bytes, at) => bytes.readUInt32BE(at) },
  { name: 'UTF-16LE', unitBytes: 2, unitAt: (bytes, at) => bytes.readUInt16LE(at) },
  { name: 'UTF-16BE', unitBytes: 2, unitAt: (bytes, at) => bytes.readUInt16BE(at) },
];

const CR = 0x0d;
const MARK = 0xfeff;
const MIN_UNMARKED_UNITS = 4;
const MIN_ASCII_SHARE = 0.75;
/** Lines of one NUL each, which a sort brings to the front, read as nothing but line ends. */
const MAX_LINE_END_SHARE = 0.7;

/**
 * The length of the UTF-8 byte-order mark that an input starts with, or 0. Refuses UTF-16 and
 * UTF-32. `head` is the first `PREAMBLE_SAMPLE_BYTES` or more, or all of a shorter input.
 */
export function preambleBytes(head: Uint8Array, name: string, zeroTerminated = false): number {
  if (UTF8_MARK.every((byte, at) => head[at] === byte)) return UTF8_MARK.length;
  // Zero-terminated lines of one letter each cannot be told from unmarked UTF-16.
  const wide = wideEncodingOf(head);
  if (wide && (wide.isMarked || !zeroTerminated)) throw unsortable(name, wide);
  return 0;
}

export interface WideText {
  readonly name: string;
  readonly isMarked: boolean;
}

/** Recognises UTF-16 and UTF-32 by a mark, or by being mostly ASCII. */
export function wideEncodingOf(head: Uint8Array): WideText | undefined {
  const sample = Buffer.from(head.subarray(0, PREAMBLE_SAMPLE_BYTES));
  for (const encoding of WIDE_ENCODINGS) {
    const units = unitsOf(sample, encoding);
    const isMarked = units[0] === MARK;
    if (isMarked || isEvidentlyText(units)) return { name: encoding.name, isMarked };
  }
  return undefined;
}

export function unsortable(file: string, { name, isMarked }: WideText): WearwellError {
  return new WearwellError(
    'UNSUPPORTED_FORMAT',
    `${file} is ${name} text, which cannot be sorted bytewise; ` +
      (name.startsWith('UTF-16') ? 'give --csv for a table, or ' : '') +
      `convert it first, with iconv -f ${isMarked ? name.slice(0, -2) : name} -t UTF-8`,
  );
}

/** None if the sample is no whole number of units. */
function unitsOf(sample: Buffer, { unitBytes, unitAt }: WideEncoding): number[] {
  const length = sample.length % unitBytes === 0 ? sample.length / unitBytes : 0;
  return Array.from({ length }, (_, index) => unitAt(sample, index * unitBytes));
}

/** Mostly ASCII, with no control characters but tabs and line ends. */
function isEvidentlyText(units: readonly number[]): boolean {
  const isControl = (unit: number): boolean => unit < 0x20 && ![0x09, 0x0a, 0x0d].includes(unit);
  if (units.length < MIN_UNMARKED_UNITS || units.some(isControl)) return false;
  const shareBelow = (limit: number): number =>
    units.filter((unit) => unit < limit).length / units.length;
  return shareBelow(0x7f) >= MIN_ASCII_SHARE && shareBelow(0x20) <= MAX_LINE_END_SHARE;
}

/** What stays at the front of the output: a byte-order mark if an input has one, and the header. */
export class Preamble {
  hasMark = false;
  header: Uint8Array | undefined;

  constructor(
    readonly wantsHeader: boolean,
    readonly maxHeaderBytes: number,
    readonly signs: TableSigns,
  ) {}

  /** Whether a line, without its terminator, is the header again, with or without a CR. */
  isHeader(line: Uint8Array): boolean {
    const bare = (text: Uint8Array): Uint8Array =>
      text.at(-1) === CR ? text.subarray(0, -1) : text;
    return !!this.header && Buffer.compare(bare(line), bare(this.header.subarray(0, -1))) === 0;
  }

  get bytes(): Uint8Array {
    return Buffer.concat(
      [this.hasMark ? UTF8_MARK : undefined, this.header].filter((part) => !!part),
    );
  }
}
