import { AbstractSnapshot } from 'abstract-level';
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
