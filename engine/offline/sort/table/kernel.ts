// The typed interface to the table kernels, and the layout of their memory.
import { instantiate, kernelModule, sharedMemory } from '../../../io/wasm.js';
import { copyBytes } from './copy-bytes.js';
import type { CsvLayout } from './csv-layout.js';
import type { DecimalMark, TableKey } from './options.js';

/** The exports of engine/offline/kernels/table, which says what each does. */
interface Exports {
  configure(...settings: (number | boolean)[]): void;
  frameCsv(start: number, end: number, isLast: boolean, at: number, limit: number): number;
  framedEnd(): number;
  rowCount(): number;
  firstRaggedRow(): number;
  firstLongRow(): number;
  fault(): number;
  closeFrame(start: number, end: number, at: number): number;
  unframe(start: number, end: number, at: number): number;
  encodeEmpty(at: number): number;
  encodeBlank(at: number): number;
  encodeText(start: number, end: number, at: number, ...flags: boolean[]): number;
  encodeNumber(start: number, end: number, at: number, isReversed: boolean, mark: number): number;
}

export type CellEncoder = (
  key: number,
  start: number,
  end: number,
  isQuoted: number,
  at: number,
) => number;

export interface ColumnKey extends TableKey {
  readonly column: number;
  /** Undefined until a number shows it. */
  mark: DecimalMark | undefined;
}

export const MAX_COLUMNS = 2 ** 16;
/** The kernel's `Key` or `Cell`, whichever is larger. */
const SLOT_BYTES = 16;
/** Tags and an exponent. */
const KEY_OVERHEAD_BYTES = 16;
/** A byte of a code page may become three of UTF-8, and capitals may be longer still. */
const MAX_GROWTH = 6;
const SLACK_BYTES = 64;
/** Equal to no byte. */
const NO_MARK = 256;
const POINT = 0x2e;
const KEYS_AT = 1024;
const CELLS_AT = KEYS_AT + MAX_COLUMNS * SLOT_BYTES;

/**
 * Every use is synchronous, so all inputs and the output of a sort share one. Its memory is sized
 * for the longest record, but the host commits only the pages that are touched.
 */
export class TableKernel {
  readonly exports: Exports;
  readonly bytes: Buffer;
  /** How much to read or write at a time. */
  readonly chunkBytes: number;
  readonly maxRecordBytes: number;
  readonly inputAt = CELLS_AT + MAX_COLUMNS * SLOT_BYTES;
  readonly outputAt: number;
  /** Called for each cell that the kernel cannot encode by itself. */
  encodeCell: CellEncoder | undefined;
  readonly #textAt: number;

  constructor(memoryBytes: number, keyCount: number) {
    const frameGrowth = 2 + MAX_GROWTH * Math.max(1, keyCount);
    const affordable = Math.min(memoryBytes / 32, 2 ** 30 / (frameGrowth + MAX_GROWTH));
    this.chunkBytes = Math.floor(Math.min(2 ** 17, Math.max(2 ** 12, memoryBytes / 512)));
    this.maxRecordBytes = Math.floor(Math.max(2 ** 16, affordable));
    const recordRoom = this.maxRecordBytes + SLACK_BYTES;
    this.#textAt = this.inputAt + recordRoom;
    this.outputAt = this.#textAt + MAX_GROWTH * recordRoom;
    const frameRoom = frameGrowth * recordRoom + MAX_COLUMNS * KEY_OVERHEAD_BYTES;
    const memory = sharedMemory(this.outputLimit + frameRoom);
    const encodeCell: CellEncoder = (...cell) => this.encodeCell?.(...cell) ?? 0;
    this.bytes = Buffer.from(memory.buffer);
    this.exports = instantiate<Exports>(kernelModule('table'), memory, { csv: { encodeCell } });
  }

  /** No frame starts past this. */
  get outputLimit(): number {
    return this.outputAt + 2 * this.chunkBytes;
  }

  /** Copies in at most `maxRecordBytes`, and returns where they end. */
  load(text: Uint8Array): number {
    const end = this.inputAt + text.length;
    copyBytes(text, this.bytes, this.inputAt);
    this.bytes.writeUInt16LE(0, end);
    return end;
  }

  /** Valid until the next use of the kernel. */
  outputTo(end: number): Uint8Array {
    return this.bytes.subarray(this.outputAt, end);
  }

  /** Overwrites the next stretch of frames with their records, and returns those. */
  unframe(frames: Uint8Array): Uint8Array {
    let filled = 0;
    for (let start = 0; start < frames.length; start += this.chunkBytes) {
      const end = this.load(frames.subarray(start, start + this.chunkBytes));
      const records = this.outputTo(this.exports.unframe(this.inputAt, end, this.outputAt));
      copyBytes(records, frames, filled);
      filled += records.length;
    }
    return frames.subarray(0, filled);
  }

  configure(
    { separator, columnCount, columns }: CsvLayout,
    keys: readonly ColumnKey[],
    text: { folds: boolean; isUtf8: boolean },
  ): void {
    const namedCount = columns.findLastIndex((name) => name !== '') + 1 || columnCount;
    const sizes = [columnCount, namedCount, KEYS_AT, keys.length, CELLS_AT];
    this.exports.configure(separator.charCodeAt(0), ...sizes, text.folds, text.isUtf8);
    this.setKeys(keys);
  }

  setKeys(keys: readonly ColumnKey[]): void {
    const words = keys.flatMap(({ column, isNumeric, isReversed, mark }) => [
      ...[column, Number(isNumeric), Number(isReversed)],
      mark?.charCodeAt(0) ?? NO_MARK,
    ]);
    words.forEach((word, index) => this.bytes.writeUInt32LE(word, KEYS_AT + 4 * index));
  }

  /** Both return where the encoding ends. */
  encodeText(text: string, at: number, { isReversed }: TableKey): number {
    if (text === '') return this.exports.encodeEmpty(at);
    const end = this.#textAt + this.#write(text);
    return this.exports.encodeText(this.#textAt, end, at, isReversed, false, false);
  }

  /** Returns 0 unless `text` is a number such as `-1.5e3`. */
  encodeNumber(text: string, at: number, { isReversed }: TableKey): number {
    const end = this.#textAt + this.#write(text);
    return this.exports.encodeNumber(this.#textAt, end, at, isReversed, POINT);
  }

  #write(text: string): number {
    return this.bytes.write(text, this.#textAt, this.outputAt - this.#textAt);
  }
}
