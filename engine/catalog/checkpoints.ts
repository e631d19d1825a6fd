import type { Steps } from '../../devices/steps.js';
import * as z from 'zod';
import type { CheckpointHead, CheckpointStore } from '../../ftl/checkpoint/checkpoint-store.js';
import type { SeriesUpdate, StoredSeries, SweepPosition } from '../../ftl/checkpoint/series.js';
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

/** A rewrite under way. */
interface Rewrite {
  /** By series, where its sweep will have gone full circle. */
  readonly goals: Map<string, SweepPosition>;
  isDone: boolean;
  hadRoom: boolean;
}

/** The checkpoints of the FTL and the key index, as packed rows in SQLite. */
export class Checkpoints implements CheckpointStore {
  readonly #connection: Connection;
  readonly #document: Document<Checkpoint>;
  readonly #rows: SeriesRows;
  readonly #earlierCatalogBytes: number;
  #latest: Checkpoint | undefined;
  #history: readonly WriteSample[];
  /** Set during a step of `rewrite`. */
  #rewrite: Rewrite | undefined;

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
    let saved: Checkpoint | undefined;
    this.#connection.writing(() => (saved = this.#write(head, updates)));
    this.#latest = saved;
    const rewrite = this.#rewrite;
    if (!rewrite) return this.#rows.keepReserve();
    for (const update of updates) this.#sweepOn(head, update, rewrite);
  }

  /**
   * Rewrites each series without its dead entries. A step calls `checkpoint`, and follows what that
   * saves with a further stretch of each sweep. Returns false if the host's disk had no room for
   * one, which harms nothing.
   */
  *rewrite(checkpoint: () => void): Steps<boolean> {
    const rewrite: Rewrite = { goals: new Map(), isDone: false, hadRoom: true };
    for (;;) {
      rewrite.isDone = true;
      this.#rewrite = rewrite;
      try {
        checkpoint();
      } finally {
        this.#rewrite = undefined;
      }
      if (rewrite.isDone || !rewrite.hadRoom) return rewrite.hadRoom;
      yield;
    }
  }

  #sweepOn(head: CheckpointHead, update: SeriesUpdate, rewrite: Rewrite): void {
    const { name, position, sweepOn } = update;
    const goal = rewrite.goals.get(name) ?? { ...position, sweep: position.sweep + 1 };
    rewrite.goals.set(name, goal);
    if (!sweepOn || hasReached(position, goal)) return;
    rewrite.hadRoom &&= sweepOn(goal, (stretch) => {
      let saved: Checkpoint | undefined;
      const write = (): void => void (saved = this.#write(head, [stretch]));
      if (!this.#connection.writingIfRoom(write)) return false;
      this.#latest = saved;
      rewrite.isDone &&= hasReached(stretch.position, goal);
      return true;
    });
  }

  /** Call it inside a transaction. */
  #write(head: CheckpointHead, updates: readonly SeriesUpdate[]): Checkpoint {
    const series = { ...this.#latest?.series };
    // New rows come first: a page freed and reused in one transaction would also go to the journal.
    const added = updates.map((update) => this.#append(update));
    this.#connection.countWrites();
    for (const [at, { name, position }] of updates.entries()) {
      const dropped = this.#rows.dropSwept(name, position);
      series[name] = { ...position, rowCount: (series[name]?.rowCount ?? 0) + added[at] - dropped };
    }
    return this.#saveDocument(head, series);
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

function hasReached({ sweep, nextId }: SweepPosition, goal: SweepPosition): boolean {
  return sweep > goal.sweep || (sweep === goal.sweep && nextId >= goal.nextId);
}
