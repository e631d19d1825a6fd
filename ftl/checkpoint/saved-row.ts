import type { CheckpointStore } from './checkpoint-store.js';
import type { SeriesUpdate } from './series.js';

/** The record of some work under way, as a series of one row or none, saved with the tables. */
export class SavedRow {
  readonly #name: string;
  readonly #store: CheckpointStore | undefined;
  #sweep = 0;
  #unsavedRows: Buffer[] | undefined;

  constructor(name: string, store: CheckpointStore | undefined) {
    this.#name = name;
    this.#store = store;
  }

  load(): Buffer | undefined {
    const stored = this.#store?.loadSeries(this.#name);
    this.#sweep = stored?.position.sweep ?? 0;
    return [...(stored?.rows ?? [])].at(0);
  }

  /** Takes effect with the next checkpoint. `encode` is not called if there are no checkpoints. */
  set(encode: () => Buffer): void {
    if (this.#store) this.#unsavedRows = [encode()];
  }

  clear(): void {
    this.#unsavedRows = [];
  }

  /** Each change is a whole sweep, which drops the row before it. */
  updates(): SeriesUpdate[] {
    const rows = this.#unsavedRows;
    if (!rows) return [];
    this.#unsavedRows = undefined;
    const sweep = this.#sweep++;
    return [{ name: this.#name, rows, sweep, position: { sweep: this.#sweep, nextId: 0 } }];
  }
}
