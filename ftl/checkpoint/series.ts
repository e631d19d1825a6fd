import { ByteReader, ByteWriter } from './packed-bytes.js';

/** How far the rolling rewrite of a series has come. */
export interface SweepPosition {
  readonly sweep: number;
  readonly nextId: number;
}

export interface StoredSeries {
  readonly position: SweepPosition;
  /** Oldest first. */
  readonly rows: Iterable<Buffer>;
}

export interface SeriesUpdate {
  readonly name: string;
  /** Append these, filed under `sweep`. Each is valid until the next is drawn. */
  readonly rows: Iterable<Buffer>;
  readonly sweep: number;
  /** Where it names a later sweep, `sweep` is complete and the rows before it can go. */
  readonly position: SweepPosition;
}

/** A table whose entries are numbered densely from 0. */
export interface SeriesTable {
  /** One more than the highest id ever used. */
  readonly idCount: number;
  isVacant(id: number): boolean;
  /** With `whole`, the entry must make sense without any that was written before it. */
  writeEntry(id: number, row: ByteWriter, whole: boolean): void;
  readEntry(id: number, row: ByteReader): void;
}

const ROW_BYTES = 256 * 1024;
const MAX_ENTRY_BYTES = 8 * 1024;
const MAX_ID_COUNT = 2 ** 28;
/** Trades the bytes written (1 + this, per change) against the entries loaded at opening. */
const SWEPT_PER_CHANGE = 0.5;
const LEAST_SWEPT = 16;

/**
 * Checkpoints a table incrementally. Each checkpoint appends the entries that changed, and also
 * rewrites a stretch of the others in rotation. Once that sweep has covered the table, all older
 * rows are redundant. So a checkpoint costs in proportion to its changes, never to the table.
 */
export class Series {
  readonly #name: string;
  readonly #table: SeriesTable;
  #position: SweepPosition = { sweep: 0, nextId: 0 };
  /** One bit for each id. */
  #changed = new Int32Array(64);
  #changedCount = 0;
  #savedIdCount = 0;

  constructor(name: string, table: SeriesTable) {
    this.#name = name;
    this.#table = table;
  }

  markChanged(id: number): void {
    const word = id >>> 5;
    if (word >= this.#changed.length) {
      const grown = new Int32Array(2 * word);
      grown.set(this.#changed);
      this.#changed = grown;
    }
    if (this.#changed[word] & (1 << id)) return;
    this.#changed[word] |= 1 << id;
    this.#changedCount++;
  }

  load(source: { loadSeries(name: string): StoredSeries | undefined }): void {
    const stored = source.loadSeries(this.#name);
    if (!stored) return;
    for (const bytes of stored.rows) {
      const row = new ByteReader(bytes);
      for (let id = 0; !row.isDone;) {
        id += row.below(MAX_ID_COUNT - id);
        this.#table.readEntry(id, row);
      }
    }
    this.#position = stored.position;
    this.#savedIdCount = this.#table.idCount;
  }

  /** Takes the changes so far. The table must stand still until the rows have been drawn. */
  update(): SeriesUpdate {
    const { idCount } = this.#table;
    const { sweep, nextId: start } = this.#position;
    // An entry with a new id makes no older one redundant, so it earns no sweeping.
    const superseded = Math.max(0, this.#changedCount - (idCount - this.#savedIdCount));
    let end = start;
    for (let due = LEAST_SWEPT + superseded * SWEPT_PER_CHANGE; due > 0 && end < idCount; end++) {
      if (this.#table.isVacant(end)) continue;
      this.markChanged(end);
      due--;
    }
    this.#position = end < idCount ? { sweep, nextId: end } : { sweep: sweep + 1, nextId: 0 };
    this.#savedIdCount = idCount;
    return { name: this.#name, rows: this.#rows(start, end), sweep, position: this.#position };
  }

  *#rows(sweepStart: number, sweepEnd: number): Generator<Buffer> {
    const row = new ByteWriter(Buffer.allocUnsafeSlow(ROW_BYTES + MAX_ENTRY_BYTES));
    for (let word = 0; this.#changedCount > 0;) {
      word = this.#fillRow(row, word, sweepStart, sweepEnd);
      yield row.bytes.subarray(0, row.at);
    }
  }

  /** Writes and unmarks changed entries from `word` on, and returns the word to go on from. */
  #fillRow(row: ByteWriter, word: number, sweepStart: number, sweepEnd: number): number {
    const changed = this.#changed;
    row.at = 0;
    for (let previousId = 0; this.#changedCount > 0 && row.at < ROW_BYTES; this.#changedCount--) {
      while (changed[word] === 0) word++;
      const lowestBit = changed[word] & -changed[word];
      changed[word] ^= lowestBit;
      const id = word * 32 + 31 - Math.clz32(lowestBit);
      row.varint(id - previousId);
      this.#table.writeEntry(id, row, id >= sweepStart && id < sweepEnd);
      previousId = id;
    }
    return word;
  }
}
