import type {
  CheckpointHead,
  CheckpointStore,
  SeriesUpdate,
  SweepPosition,
} from '../../ftl/index.js';

/** Checkpoints for an FTL or a series that is tested without SQLite. */
export class MemoryCheckpoints implements CheckpointStore {
  #head: CheckpointHead | undefined;
  readonly #series = new Map<string, { position: SweepPosition; rows: [number, Buffer][] }>();

  loadHead() {
    return this.#head;
  }

  loadSeries(name: string) {
    const stored = this.#series.get(name);
    return stored && { position: stored.position, rows: stored.rows.map(([, row]) => row) };
  }

  save(head: CheckpointHead, updates: readonly SeriesUpdate[]) {
    this.#head = structuredClone(head);
    for (const update of updates) this.append(update);
  }

  append({ name, rows, sweep, position }: SeriesUpdate) {
    const earlier = this.#series.get(name)?.rows ?? [];
    const kept = earlier.filter(([filed]) => position.sweep === sweep || filed >= sweep);
    for (const row of rows) kept.push([sweep, Buffer.from(row)]);
    this.#series.set(name, { position, rows: kept });
  }
}
