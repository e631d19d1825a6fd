import { NO_SEPARATOR, type Position } from './key-definition.js';

/** A newline, which only a zero-terminated line can hold, is a blank too. */
function isBlank(byte: number): boolean {
  return byte <= 0x20 && (byte === 0x20 || byte === 0x09 || byte === 0x0a);
}

export function skipBlanks(line: Uint8Array, at: number, end: number): number {
  while (at < end && isBlank(line[at])) at++;
  return at;
}

function fieldEnd(line: Uint8Array, at: number, end: number, separator: number): number {
  if (separator === NO_SEPARATOR) {
    at = skipBlanks(line, at, end);
    while (at < end && !isBlank(line[at])) at++;
  } else {
    while (at < end && line[at] !== separator) at++;
  }
  return at;
}

function skipFields(
  line: Uint8Array,
  at: number,
  end: number,
  separator: number,
  count: number,
): number {
  for (; count > 0 && at < end; count--) {
    at = fieldEnd(line, at, end, separator);
    if (separator !== NO_SEPARATOR && at < end) at++;
  }
  return at;
}

/** Bytes are counted on past the end of a field, as far as the end of the line. */
function within(line: Uint8Array, field: number, end: number, position: Position): number {
  const first = position.skipsBlanks ? skipBlanks(line, field, end) : field;
  return Math.min(end, first + position.byteCount);
}

/** Where a key lies in a line. One is reused for line after line. */
export class KeySpan {
  start = 0;
  end = 0;

  constructor(
    private readonly from: Position,
    private readonly to: Position | undefined,
    private readonly separator: number,
  ) {}

  find(line: Uint8Array, start: number, end: number): void {
    const { from, to, separator } = this;
    const firstField = skipFields(line, start, end, separator, from.fieldCount);
    this.start = within(line, firstField, end, from);
    if (to === undefined) {
      this.end = end;
      return;
    }
    const lastField =
      to.fieldCount >= from.fieldCount
        ? skipFields(line, firstField, end, separator, to.fieldCount - from.fieldCount)
        : skipFields(line, start, end, separator, to.fieldCount);
    const limit =
      to.byteCount === 0
        ? fieldEnd(line, lastField, end, separator)
        : within(line, lastField, end, to);
    this.end = Math.max(this.start, limit);
  }
}
