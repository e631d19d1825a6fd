import { crc32, deflateRawSync, inflateRawSync } from 'node:zlib';
import * as z from 'zod';
import type { SweepPosition } from '../../ftl/checkpoint/series.js';
import type { Connection } from './connection.js';

/** A format-1 catalog that is opened read-only has no `is_deflated`. */
const rowSchema = z.object({
  checksum: z.number(),
  entries: z.instanceof(Buffer),
  is_deflated: z.number().optional(),
});
const filingSchema = z.object({ id: z.number(), swept_to: z.number().nullable() });

/** A smaller row takes at most one page as it is. */
const MIN_DEFLATED_BYTES = 4096;
const SAMPLED_BYTES = 256;
const MIN_ZERO_SHARE = 1 / 3;

/** A catalog of this size keeps a share of its pages free. */
const MIN_BYTES_FOR_RESERVE = 2 * 2 ** 20;
const RESERVE_SHARE = 1 / 8;
const MAX_RESERVE_BYTES = 4 * 2 ** 20;
/** The series of the row that is written only to be deleted. */
const RESERVE = 'reserve';

/** A row, and where it stands in the rotation. */
interface FiledRow {
  readonly entries: Buffer;
  readonly sweep: number;
  /** The row is redundant once the next sweep has come to this id, or without one, to its end. */
  readonly sweptTo: number | undefined;
}

/** The table `checkpoint_rows`. Call `append` and `dropSwept` inside a transaction. */
export class SeriesRows {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  append(name: string, { entries, sweep, sweptTo }: FiledRow): void {
    const isDeflated = isMostlyVacancies(entries);
    const stored = isDeflated ? deflateRawSync(entries) : entries;
    this.#connection
      .statement(
        `INSERT INTO checkpoint_rows (series, sweep, checksum, entries, swept_to, is_deflated)
         VALUES (?, ?, ?, ?, ?, ?)`,
      )
      .run(name, sweep, crc32(stored), stored, sweptTo ?? null, Number(isDeflated));
  }

  /**
   * Deletes the rows after which the sweep has gone full circle, and returns how many. They go
   * oldest first, so an entry never outlives the later one that vacates it.
   */
  dropSwept(name: string, { sweep, nextId }: SweepPosition): number {
    const connection = this.#connection;
    const older = connection
      .statement('DELETE FROM checkpoint_rows WHERE series = ? AND sweep < ?')
      .run(name, sweep - 1).changes;
    const previous = connection.statement(
      'SELECT id, swept_to FROM checkpoint_rows WHERE series = ? AND sweep = ? ORDER BY id',
    );
    const ids: number[] = [];
    for (const stored of previous.iterate(name, sweep - 1)) {
      const row = filingSchema.safeParse(stored).data;
      if (!row || (row.swept_to ?? Infinity) > nextId) break;
      ids.push(row.id);
    }
    const remove = connection.statement('DELETE FROM checkpoint_rows WHERE id = ?');
    for (const id of ids) remove.run(id);
    return older + ids.length;
  }

  /**
   * Keeps free pages in the file, so that the checkpoint after a mass delete fits on a full disk.
   * It takes two transactions, since SQLite would not write pages that it had already freed.
   */
  keepReserve(): void {
    const connection = this.#connection;
    const { usedBytes, freeBytes } = connection.space;
    const wantedBytes = Math.min(MAX_RESERVE_BYTES, RESERVE_SHARE * usedBytes);
    if (usedBytes < MIN_BYTES_FOR_RESERVE || freeBytes >= wantedBytes / 2) return;
    const fill = `INSERT INTO checkpoint_rows (series, sweep, checksum, entries)
      VALUES (?, 0, 0, zeroblob(?))`;
    const empty = 'DELETE FROM checkpoint_rows WHERE series = ?';
    connection.writingIfRoom(() => void connection.statement(fill).run(RESERVE, wantedBytes));
    connection.writingIfRoom(() => void connection.statement(empty).run(RESERVE));
  }

  /** Oldest first. Throws unless there are `rowCount`, all whole. */
  *read(name: string, rowCount: number): Generator<Buffer> {
    const connection = this.#connection;
    let found = 0;
    try {
      const select = connection.statement(
        'SELECT * FROM checkpoint_rows WHERE series = ? ORDER BY sweep, id',
      );
      for (const stored of select.iterate(name)) {
        const entries = entriesOf(stored);
        if (!entries)
          throw connection.damaged(`a row of its ${name} checkpoint fails its checksum`);
        found++;
        yield entries;
      }
    } catch (error) {
      throw connection.translate(error, 'read');
    }
    if (found !== rowCount) {
      throw connection.damaged(`its ${name} checkpoint has ${found} rows of ${rowCount}`);
    }
  }
}

/**
 * A vacated entry is a step and a zero. Rows of those shrink tenfold or more, which lets a mass
 * delete be saved on a disk that is nearly full. Other rows are not worth the time.
 */
function isMostlyVacancies(entries: Buffer): boolean {
  if (entries.length < MIN_DEFLATED_BYTES) return false;
  // An odd stride, since such entries are two bytes long.
  const stride = Math.floor(entries.length / SAMPLED_BYTES) | 1;
  let zeros = 0;
  for (let at = 0; at < entries.length; at += stride) if (entries[at] === 0) zeros++;
  return zeros * stride >= MIN_ZERO_SHARE * entries.length;
}

/** Undefined if the row is damaged. */
function entriesOf(stored: unknown): Buffer | undefined {
  const row = rowSchema.safeParse(stored).data;
  if (!row || crc32(row.entries) !== row.checksum) return undefined;
  try {
    return row.is_deflated ? inflateRawSync(row.entries) : row.entries;
  } catch {
    return undefined;
  }
}
