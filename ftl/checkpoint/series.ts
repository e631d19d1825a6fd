import { runAtOnce, type Steps } from '../../devices/steps.js';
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
  /**
   * @internal Sweeps on towards `goal`, once `rows` has been saved and while the table stands still.
   * The series goes on from there only if `save` returns true.
   */
  readonly sweepOn?: (goal: SweepPosition, save: (update: SeriesUpdate) => boolean) => boolean;
}

interface SeriesSource {
  loadSeries(name: string): StoredSeries | undefined;
}

/** A table whose entries are numbered densely from 0. */
export interface SeriesTable {
  /** One more than the highest id in use. */
  readonly idCount: number;
  isVacant(id: number): boolean;
  /** With `whole`, the entry must make sense without any that was written before it. */
  writeEntry(id: number, row: ByteWriter, whole: boolean): void;
  readEntry(id: number, row: ByteReader): void;
}

const ROW_BYTES = 256 * 1024;
/** Room for the longest key and its fields. */
const MAX_ENTRY_BYTES = 65 * 1024;
/** Sizes the buffer for a few changes. Longer entries only make more rows. */
const AMPLE_ENTRY_BYTES = 256;
const MAX_ID_COUNT = 2 ** 28;
/** Trades the bytes written (1 + this, per change) against the entries loaded at opening. */
const SWEPT_PER_CHANGE = 0.5;
/** Far fewer, so that a mass delete needs next to no room on the disk. */
const SWEPT_PER_VACANCY = 1 / 1024;
const LEAST_SWEPT = 16;
/** The most that `sweepOn` writes at once. */
const ROWS_PER_STRETCH = 8;

/**
 * Checkpoints a table incrementally. Each checkpoint appends the entries that changed, and also
 * rewrites a stretch of the others in rotation. A row is redundant once that sweep has gone full
 * circle after it. So a checkpoint costs in proportion to its changes, never to the table.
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

  /** About how many entries the next checkpoint will write. */
  get pendingEntries(): number {
    return this.#changedCount * (1 + SWEPT_PER_CHANGE);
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

  /**
   * Call it when the table's `idCount` has fallen. No entry is written for the ids that went, so the
   * table must pass over their old ones when it is loaded, and mark each as changed if it returns.
   */
  truncate(): void {
    const { idCount } = this.#table;
    const changed = this.#changed;
    this.#savedIdCount = Math.min(this.#savedIdCount, idCount);
    for (let word = idCount >>> 5, gone = -1 << idCount; word < changed.length; word++, gone = -1) {
      for (let bits = changed[word] & gone; bits !== 0; bits &= bits - 1) this.#changedCount--;
      changed[word] &= ~gone;
    }
  }

  load(source: SeriesSource): void {
    runAtOnce(this.loading(source));
  }

  /** As `load`, a row at a time. */
  *loading(source: SeriesSource): Steps {
    const stored = source.loadSeries(this.#name);
    if (!stored) return;
    for (const bytes of stored.rows) {
      this.#readRow(new ByteReader(bytes));
      yield;
    }
    this.#position = stored.position;
    this.#savedIdCount = this.#table.idCount;
  }

  /** Takes the changes so far. The table must stand still until the rows have been drawn. */
  update(): SeriesUpdate {
    const { idCount } = this.#table;
    const { sweep, nextId: start } = this.#position;
    const earned = this.#earnedSweep();
    let due = earned > 0 ? LEAST_SWEPT + earned : 0;
    let end = start;
    // New entries are written whole anyway, so the sweep passes over them at no cost.
    for (; end < idCount && (due > 0 || end >= this.#savedIdCount); end++) {
      if (this.#table.isVacant(end)) continue;
      this.markChanged(end);
      if (end < this.#savedIdCount) due--;
    }
    // While a table only grows, its sweep stays open. The next can then drop its rows one by one.
    const isComplete = end >= idCount && earned > 0;
    this.#position = isComplete ? { sweep: sweep + 1, nextId: 0 } : { sweep, nextId: end };
    this.#savedIdCount = idCount;
    return {
      name: this.#name,
      rows: this.#rows(start, end),
      sweep,
      position: this.#position,
      sweepOn: (goal, save) => this.#sweepOn(goal, save),
    };
  }

  #readRow(row: ByteReader): void {
    for (let id = 0; !row.isDone;) {
      id += row.below(MAX_ID_COUNT - id);
      this.#table.readEntry(id, row);
    }
  }

  /** How many entries the changes pay for. One with a new id makes nothing redundant, and pays for none. */
  #earnedSweep(): number {
    let count = 0;
    for (let word = 0, left = this.#changedCount; left > 0; word++) {
      for (let bits = this.#changed[word]; bits !== 0; bits &= bits - 1, left--) {
        const id = word * 32 + 31 - Math.clz32(bits & -bits);
        if (this.#table.isVacant(id)) count += SWEPT_PER_VACANCY;
        else if (id < this.#savedIdCount) count += SWEPT_PER_CHANGE;
      }
    }
    return count;
  }

  #sweepOn(goal: SweepPosition, save: (update: SeriesUpdate) => boolean): boolean {
    const { idCount } = this.#table;
    const { sweep, nextId } = this.#position;
    const end = sweep === goal.sweep ? Math.min(goal.nextId, idCount) : idCount;
    const rows: Buffer[] = [];
    let id = nextId;
    while (id < end && rows.length < ROWS_PER_STRETCH) {
      const row = new ByteWriter(Buffer.allocUnsafeSlow(ROW_BYTES + MAX_ENTRY_BYTES));
      for (let previousId = 0; id < end && row.at < ROW_BYTES; id++) {
        if (this.#table.isVacant(id)) continue;
        row.varint(id - previousId);
        this.#table.writeEntry(id, row, true);
        previousId = id;
      }
      if (row.at > 0) rows.push(row.bytes.subarray(0, row.at));
    }
    const position = id >= idCount ? { sweep: sweep + 1, nextId: 0 } : { sweep, nextId: id };
    if (!save({ name: this.#name, rows, sweep, position })) return false;
    this.#position = position;
    return true;
  }

  *#rows(sweepStart: number, sweepEnd: number): Generator<Buffer> {
    if (this.#changedCount === 0) return;
    const rowBytes = Math.min(ROW_BYTES, this.#changedCount * AMPLE_ENTRY_BYTES);
    const row = new ByteWriter(Buffer.allocUnsafeSlow(rowBytes + MAX_ENTRY_BYTES));
    for (let word = 0; this.#changedCount > 0;) {
      word = this.#fillRow(row, word, sweepStart, sweepEnd);
      yield row.bytes.subarray(0, row.at);
    }
  }

  /** Writes and unmarks changed entries from `word` on, and returns the word to go on from. */
  #fillRow(row: ByteWriter, word: number, sweepStart: number, sweepEnd: number): number {
    const changed = this.#changed;
    const fullAt = row.bytes.length - MAX_ENTRY_BYTES;
    row.at = 0;
    for (let previousId = 0; this.#changedCount > 0 && row.at < fullAt; this.#changedCount--) {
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
