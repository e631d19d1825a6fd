import { AbstractSnapshot } from 'abstract-level';
import type { BegunSnapshot } from '../../sharing/connection.js';
import type { Snapshot } from '../../store/view.js';

/** abstract-level declares only what users call, and they never construct one. */
const Base: new (options: object) => AbstractSnapshot = AbstractSnapshot;

export class LevelSnapshot extends Base {
  constructor(
    options: object,
    readonly view: Snapshot,
  ) {
    super(options);
  }

  _close(): Promise<void> {
    return Promise.resolve(this.view.close());
  }
}

/** A snapshot that another thread or process holds for this one. */
export class ClientSnapshot extends Base {
  constructor(
    options: object,
    readonly begun: BegunSnapshot,
  ) {
    super(options);
  }

  _close(): Promise<void> {
    return this.begun.snapshot.close();
  }
}
