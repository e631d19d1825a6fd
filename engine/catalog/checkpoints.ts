import { crc32 } from 'node:zlib';
import * as z from 'zod';
import type { CheckpointHead, CheckpointStore } from '../../ftl/checkpoint/checkpoint-store.js';
import type { SeriesUpdate, StoredSeries } from '../../ftl/checkpoint/series.js';
import type { Connection } from './connection.js';
import { Document } from './documents.js';
import { withSample, type WriteSample } from './write-history.js';

const count = z.number().int().nonnegative();

const checkpointSchema = z.object({
  head: z.object({
    sequence: count,
    isClean: z.boolean(),
    openBlocks: z
      .array(z.object({ stream: count, block: count, programmedPages: count }))
      .readonly(),
    upcomingBlocks: z.array(count).readonly().optional(),
    cut: z
      .object({ serial: count, openPages: z.array(z.tuple([count, count]).readonly()).readonly() })
      .optional(),
    counters: z.record(z.string(), count),
  }),
  /** `rowCount` shows up a row that has gone missing. */
  series: z.record(z.string(), z.object({ sweep: count, nextId: count, rowCount: count })),
  catalogBytes: count,
  history: z
    .array(z.tuple([count, count]).readonly())
    .readonly()
    .optional(),
});
type Checkpoint = z.infer<typeof checkpointSchema>;

const rowSchema = z.object({ checksum: z.number(), entries: z.instanceof(Buffer) });

/** The checkpoints of the FTL and the key index, as packed rows in SQLite. */
export class Checkpoints implements CheckpointStore {
  readonly #connection: Connection;
  readonly #document: Document<Checkpoint>;
  readonly #earlierCatalogBytes: number;
  #latest: Checkpoint | undefined;
  #history: readonly WriteSample[];

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#document = new Document(connection, 'checkpoint', checkpointSchema);
    this.#latest = this.#document.load();
    this.#earlierCatalogBytes = this.#latest?.catalogBytes ?? 0;
    this.#history = this.#latest?.history ?? [];
  }

  /** Bytes that SQLite has written over the life of the store. */
  get catalogBytes(): number {
    return this.#earlierCatalogBytes + this.#connection.bytesWritten;
  }

  get history(): readonly WriteSample[] {
    return this.#history;
  }

  /** Adds to the write history, which is saved with the next checkpoint. */
  addSample(sample: WriteSample): void {
    this.#history = withSample(this.#history, sample);
  }

  loadHead(): CheckpointHead | undefined {
    return this.#latest?.head;
  }

  loadSeries(name: string): StoredSeries | undefined {
    const position = this.#latest?.series[name];
    return position && { position, rows: this.#rows(name, position.rowCount) };
  }

  save(head: CheckpointHead, updates: readonly SeriesUpdate[]): void {
    const connection = this.#connection;
    const history = this.#history;
    const series = { ...this.#latest?.series };
    connection.writing(() => {
      for (const update of updates) {
        const rowCount = (series[update.name]?.rowCount ?? 0) + this.#append(update);
        connection.countWrites();
        series[update.name] = { ...update.position, rowCount: rowCount - this.#dropSwept(update) };
        connection.countWrites();
      }
      // Saving twice lets the count of bytes include the cost of saving it.
      this.#document.save({ head, series, catalogBytes: this.catalogBytes, history });
      connection.countWrites();
      this.#latest = { head, series, catalogBytes: this.catalogBytes, history };
      this.#document.save(this.#latest);
    });
  }

  #append({ name, sweep, rows }: SeriesUpdate): number {
    const insert = this.#connection.statement(
      'INSERT INTO checkpoint_rows (series, sweep, checksum, entries) VALUES (?, ?, ?, ?)',
    );
    let appended = 0;
    for (const row of rows) appended += insert.run(name, sweep, crc32(row), row).changes;
    return appended;
  }

  /** If this update completes a sweep, deletes the rows of earlier sweeps. Returns how many. */
  #dropSwept({ name, sweep, position }: SeriesUpdate): number {
    if (position.sweep === sweep) return 0;
    return this.#connection
      .statement('DELETE FROM checkpoint_rows WHERE series = ? AND sweep < ?')
      .run(name, sweep).changes;
  }

  *#rows(name: string, rowCount: number): Generator<Buffer> {
    const connection = this.#connection;
    let found = 0;
    try {
      const select = connection.statement(
        'SELECT checksum, entries FROM checkpoint_rows WHERE series = ? ORDER BY sweep, id',
      );
      for (const stored of select.iterate(name)) {
        const row = rowSchema.safeParse(stored).data;
        if (!row || crc32(row.entries) !== row.checksum) {
          throw connection.damaged(`a row of its ${name} checkpoint fails its checksum`);
        }
        found++;
        yield row.entries;
      }
    } catch (error) {
      throw connection.translate(error, 'read');
    }
    if (found !== rowCount) {
      throw connection.damaged(`its ${name} checkpoint has ${found} rows of ${rowCount}`);
    }
  }
}
