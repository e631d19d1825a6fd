import { decodeMove, encodeMove, type MoveRecord } from '../movement/move-record.js';
import type { CheckpointStore } from './checkpoint-store.js';
import type { SeriesUpdate } from './series.js';

const NAME = 'move';

/** The plan of the move under way, as a series of one row or none, saved with the tables. */
export class SavedMove {
  readonly #store: CheckpointStore | undefined;
  #sweep = 0;
  #unsavedRows: Buffer[] | undefined;

  constructor(store: CheckpointStore | undefined) {
    this.#store = store;
  }

  load(): MoveRecord | undefined {
    const stored = this.#store?.loadSeries(NAME);
    this.#sweep = stored?.position.sweep ?? 0;
    const [row] = [...(stored?.rows ?? [])];
    return row && decodeMove(row);
  }

  /** Takes effect with the next checkpoint. */
  replace(record: MoveRecord | undefined): void {
    if (this.#store) this.#unsavedRows = record ? [encodeMove(record)] : [];
  }

  /** Each change is a whole sweep, which drops the row before it. */
  updates(): SeriesUpdate[] {
    const rows = this.#unsavedRows;
    if (!rows) return [];
    this.#unsavedRows = undefined;
    const sweep = this.#sweep++;
    return [{ name: NAME, rows, sweep, position: { sweep: this.#sweep, nextId: 0 } }];
  }
}
