// Turns CSV records into frames. It encodes plain cells itself, and leaves the rest to the host.
import { find } from '../bytes';
import { closeFrame } from './frames';
import { encodeBlank, encodeEmpty, encodeNumber, encodeText } from './keys';

/** Encodes a cell of key number `key` at `at`, and returns the end of the encoding. */
declare function encodeCell(key: usize, start: usize, end: usize, quoted: bool, at: usize): usize;

/** As `setKeys` in engine/offline/sort/table/kernel.ts writes it. */
@unmanaged
class Key {
  column: usize;
  isNumeric: u32;
  isReversed: u32;
  /** The decimal mark, or `NO_MARK` until it is known. */
  mark: u32;
}

/** Without its quotes. */
@unmanaged
class Cell {
  start: usize;
  end: usize;
  isQuoted: bool;
}

const KEY_BYTES: usize = 16;
const CELL_BYTES: usize = 12;

const LF: u8 = 0x0a;
const CR: u8 = 0x0d;
const SPACE: u8 = 0x20;
const QUOTE: u8 = 0x22;

let separator: u8 = 0;
let columnCount: usize = 0;
/** A row may leave out the columns after these, which have no names. */
let namedCount: usize = 0;
let keys: usize = 0;
let keyCount: usize = 0;
let cells: usize = 0;
let folds = false;
let isUtf8 = true;

/** Of the record last scanned. */
let cellCount: usize = 0;
let isLong = false;

let rows = 0;
let raggedRow = -1;
let longRow = -1;
let hasFault = false;
let outputEnd: usize = 0;

/** `cellsAt` has room for a `Cell` for each column. */
export function configure(
  cellEnd: u8,
  columns: usize,
  namedColumns: usize,
  keysAt: usize,
  count: usize,
  cellsAt: usize,
  foldsCase: bool,
  utf8: bool,
): void {
  separator = cellEnd;
  columnCount = columns;
  namedCount = namedColumns;
  keys = keysAt;
  keyCount = count;
  cells = cellsAt;
  folds = foldsCase;
  isUtf8 = utf8;
}

/** The records that `frameCsv` has finished in this call, or the last. */
export function rowCount(): i32 {
  return rows;
}

/** The first of those that has too few cells or fills too many, or -1. */
export function firstRaggedRow(): i32 {
  return raggedRow;
}

/** The first that fills too many, or -1. */
export function firstLongRow(): i32 {
  return longRow;
}

/** Whether it stopped at a record with text after a closing quote. */
export function fault(): bool {
  return hasFault;
}

export function framedEnd(): usize {
  return outputEnd;
}

/**
 * Frames whole records until the output passes `limit`, and returns where it stopped reading. The
 * two bytes after `end` must be 0.
 */
export function frameCsv(start: usize, end: usize, isLast: bool, at: usize, limit: usize): usize {
  rows = 0;
  raggedRow = -1;
  longRow = -1;
  hasFault = false;
  while (start < end && at < limit) {
    const lineEnd = inline.always(scanRecord(start, end));
    // The LF that belongs to a CR may be still to come.
    if (lineEnd >= end || (!isLast && load<u8>(lineEnd) == CR && lineEnd + 2 >= end)) break;
    const next = skipLineEnd(lineEnd);
    at = lineEnd == start ? encodeBlank(at) : inline.always(encodeKeys(at));
    at = closeFrame(start, next, at);
    const isShort = lineEnd > start && cellCount < namedCount;
    if ((isShort || isLong) && raggedRow < 0) raggedRow = rows;
    if (isLong && longRow < 0) longRow = rows;
    rows++;
    start = next;
  }
  outputEnd = at;
  return start;
}

/** Notes a record's cells, and returns where its line end starts, or `end` if it has none. */
function scanRecord(at: usize, end: usize): usize {
  cellCount = 0;
  isLong = false;
  while (true) {
    let start = at;
    let cellEnd: usize;
    while (load<u8>(at) == SPACE && separator != SPACE) at++;
    const isQuoted = load<u8>(at) == QUOTE;
    if (isQuoted) {
      start = at + 1;
      cellEnd = inline.always(find(QUOTE, start, end));
      while (load<u8>(cellEnd + 1) == QUOTE) cellEnd = find(QUOTE, cellEnd + 2, end);
      at = cellEnd + 1;
      while (load<u8>(at) == SPACE && separator != SPACE) at++;
    } else {
      at = cellEnd = inline.always(findCellEnd(at, end));
    }
    if (at >= end) return end;
    if (cellCount < columnCount) {
      const cell = changetype<Cell>(cells + CELL_BYTES * cellCount++);
      cell.start = start;
      cell.end = cellEnd;
      cell.isQuoted = isQuoted;
    } else if (cellEnd > start) {
      isLong = true;
    }
    const byte = load<u8>(at);
    if (byte != separator) {
      hasFault = byte != LF && byte != CR;
      return hasFault ? end : at;
    }
    at++;
  }
}

function findCellEnd(at: usize, end: usize): usize {
  for (; at < end; at += 16) {
    const bytes = v128.load(at);
    const lineEnds = v128.or(i8x16.eq(bytes, i8x16.splat(LF)), i8x16.eq(bytes, i8x16.splat(CR)));
    const stops = i8x16.bitmask(v128.or(lineEnds, i8x16.eq(bytes, i8x16.splat(separator))));
    if (stops != 0) return at + <usize>ctz(stops);
  }
  return end;
}

/** LF, CR, CRLF, or the CR CR LF of a program that wrote CRLF to a text file on Windows. */
function skipLineEnd(at: usize): usize {
  if (load<u8>(at) == LF) return at + 1;
  if (load<u8>(at + 1) == LF) return at + 2;
  return load<u8>(at + 1) == CR && load<u8>(at + 2) == LF ? at + 3 : at + 1;
}

function encodeKeys(at: usize): usize {
  for (let index: usize = 0; index < keyCount; index++) {
    const key = changetype<Key>(keys + KEY_BYTES * index);
    const cell = changetype<Cell>(cells + CELL_BYTES * key.column);
    let end: usize = 0;
    if (key.column >= cellCount || cell.start == cell.end) {
      end = encodeEmpty(at);
    } else if (key.isNumeric != 0) {
      end = encodeNumber(cell.start, cell.end, at, key.isReversed != 0, key.mark);
    } else if (needsNoDecoding(cell.start, cell.end)) {
      end = encodeText(cell.start, cell.end, at, key.isReversed != 0, folds, cell.isQuoted);
    }
    at = end != 0 ? end : encodeCell(index, cell.start, cell.end, cell.isQuoted, at);
  }
  return at;
}

/** True of ASCII, and of UTF-8 whose letter case stays as it is. */
function needsNoDecoding(at: usize, end: usize): bool {
  while (at < end && i8x16.bitmask(v128.load(at)) == 0) at += 16;
  while (at < end) {
    const lead = <u32>load<u8>(at++);
    if (lead < 0x80) continue;
    if (folds || !isUtf8 || lead < 0xc2 || lead > 0xf4) return false;
    for (let left = clz(~(lead << 24)) - 1; left > 0; left--) {
      if (at == end || (load<u8>(at++) & 0xc0) != 0x80) return false;
    }
  }
  return true;
}
