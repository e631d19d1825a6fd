import { asWearwellError, WearwellError } from '../../devices/error.js';
import type { PageLog } from '../../ftl/page-log.js';

/** Says whether an open store may still be read or written. Every part asks before it does either. */
export class Lifecycle {
  /** Called as closing begins. */
  readonly closeListeners = new Set<() => void>();
  readonly #ftl: PageLog;
  /** Why nothing may be read any more. */
  #refusal: (() => WearwellError) | undefined;

  constructor(
    ftl: PageLog,
    readonly isReadOnly: boolean,
  ) {
    this.#ftl = ftl;
  }

  checkOpen(): void {
    if (this.#refusal) throw this.#refusal();
  }

  /** Throws if closed or read-only. Skips the wear-out check, so that `grow` can rescue a worn store. */
  checkOpenToWrite(): void {
    this.checkOpen();
    if (this.isReadOnly) {
      throw new WearwellError('READ_ONLY', 'the store was opened read-only; reopen it to write');
    }
  }

  checkWritable(): void {
    this.checkOpenToWrite();
    this.#ftl.checkWritable();
  }

  /** From here on every check fails with `CLOSED`. */
  beginClosing(): void {
    this.#refusal = () => new WearwellError('CLOSED', 'the store is closed');
    for (const listener of this.closeListeners) listener();
    this.closeListeners.clear();
  }

  /** For a change to the index that failed half-way: nothing may read it, and no checkpoint save it. */
  halt(cause: unknown): never {
    const { message } = asWearwellError(cause, 'update the index');
    const failure = new WearwellError('IO', `${message}; close and reopen the store`, { cause });
    this.#refusal = () => failure;
    return this.#ftl.halt(failure);
  }
}
