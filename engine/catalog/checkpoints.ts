import * as z from 'zod';
import type { CheckpointHead, CheckpointStore } from '../../ftl/checkpoint/checkpoint-store.js';
import type { SeriesUpdate, StoredSeries } from '../../ftl/checkpoint/series.js';
import type { Connection } from './connection.js';
import { Document } from './documents.js';
import { SeriesRows } from './series-rows.js';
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

/** A series is rewritten only if its rows take this many times the room that they need. */
const MIN_REWRITE_GAIN = 1.25;

/** The checkpoints of the FTL and the key index, as packed rows in SQLite. */
export class Checkpoints implements CheckpointStore {
  readonly #connection: Connection;
  readonly #document: Document<Checkpoint>;
  readonly #rows: SeriesRows;
  readonly #earlierCatalogBytes: number;
  #latest: Checkpoint | undefined;
  #history: readonly WriteSample[];
  /** Set while `rewriteDuring` runs. */
  #rewrite: { hadRoom: boolean } | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#document = new Document(connection, 'checkpoint', checkpointSchema);
    this.#rows = new SeriesRows(connection);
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
    return position && { position, rows: this.#rows.read(name, position.rowCount) };
  }

  save(head: CheckpointHead, updates: readonly SeriesUpdate[]): void {
    const connection = this.#connection;
    const series = { ...this.#latest?.series };
    let saved: Checkpoint | undefined;
    connection.writing(() => {
      const added = updates.map((update) => this.#append(update));
      connection.countWrites();
      for (const [at, { name, position }] of updates.entries()) {
        const dropped = this.#rows.dropSwept(name, position);
        series[name] = {
          ...position,
          rowCount: (series[name]?.rowCount ?? 0) + added[at] - dropped,
        };
      }
      saved = this.#saveDocument(head, series);
    });
    this.#latest = saved;
    const rewrite = this.#rewrite;
    if (!rewrite) return this.#rows.keepReserve();
    for (const update of updates) if (!this.#rewriteSeries(head, update)) rewrite.hadRoom = false;
  }

  /**
   * Follows the checkpoint that `checkpoint` saves by rewriting each series without its dead
   * entries. Returns false if the host's disk had no room for some rewrite, which harms nothing.
   */
  rewriteDuring(checkpoint: () => void): boolean {
    const rewrite = (this.#rewrite = { hadRoom: true });
    try {
      checkpoint();
    } finally {
      this.#rewrite = undefined;
    }
    return rewrite.hadRoom;
  }

  #append({ name, sweep, rows, position }: SeriesUpdate): number {
    const sweptTo = position.sweep === sweep ? position.nextId : undefined;
    let count = 0;
    for (const entries of rows) {
      this.#rows.append(name, { entries, sweep, sweptTo });
      count++;
    }
    return count;
  }

  /** False if there was no room. */
  #rewriteSeries(head: CheckpointHead, { name, position, wholeRows }: SeriesUpdate): boolean {
    if (!wholeRows) return true;
    let neededBytes = 0;
    for (const { entries } of wholeRows()) neededBytes += entries.length;
    if (this.#rows.storedBytes(name) <= MIN_REWRITE_GAIN * neededBytes) return true;
    let saved: Checkpoint | undefined;
    const hadRoom = this.#connection.writingIfRoom(() => {
      const rowCount = this.#rows.replace(name, wholeRows());
      saved = this.#saveDocument(head, {
        ...this.#latest?.series,
        [name]: { ...position, rowCount },
      });
    });
    if (hadRoom) this.#latest = saved;
    return hadRoom;
  }

  #saveDocument(head: CheckpointHead, series: Checkpoint['series']): Checkpoint {
    const history = this.#history;
    this.#connection.countWrites();
    // Saving twice lets the count of bytes include the cost of saving it.
    this.#document.save({ head, series, catalogBytes: this.catalogBytes, history });
    this.#connection.countWrites();
    const checkpoint = { head, series, catalogBytes: this.catalogBytes, history };
    this.#document.save(checkpoint);
    return checkpoint;
  }
}
