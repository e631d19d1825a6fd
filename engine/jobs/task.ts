import { once } from 'node:events';
import { asWearwellError, WearwellError } from '../../devices/error.js';
import type { JobProgress } from '../schema/progress.js';
import type { History } from './history.js';
import type { JobContext, JobStore } from './job.js';
import { Pacer } from './pacer.js';
import type { JobOptions, StoredJob } from './record.js';

/** The id of a dry run, which has no record. */
export const DRY_RUN_ID = 0;

/** One attempt at a job, from joining the queue to stopping. It keeps the job's record current. */
export class Task {
  readonly context: JobContext;
  readonly #history: History;
  readonly #onProgress: JobOptions['onProgress'];
  readonly #controller = new AbortController();
  readonly #name: string;
  #record: StoredJob;

  constructor(
    store: JobStore,
    history: History,
    record: StoredJob,
    onProgress: JobOptions['onProgress'],
  ) {
    const { id, type, background, saved } = record;
    const isDryRun = id === DRY_RUN_ID;
    this.#history = history;
    this.#record = record;
    this.#onProgress = onProgress;
    this.#name = isDryRun ? `the dry run of ${type}` : `job ${id} (${type})`;
    const pacer = new Pacer(() => store.values.userBytes, background, this.#controller.signal);
    this.context = {
      id,
      isDryRun,
      isBackground: background,
      signal: this.#controller.signal,
      saved: structuredClone(saved),
      save: (state) => this.#save({ saved: structuredClone(state) }),
      report: (progress) => this.#report(progress),
      pause: () => pacer.pause(),
    };
  }

  get record(): StoredJob {
    return this.#record;
  }

  /** Asks the job to stop. `how` ends a sentence that starts with the job's name. */
  abort(code: 'ABORTED' | 'CLOSED', how: string, cause?: unknown): void {
    const options = cause === undefined ? undefined : { cause };
    this.#controller.abort(new WearwellError(code, `${this.#name} ${how}`, options));
  }

  /** Waits for the jobs ahead, or until this one is aborted. */
  async queueBehind(ahead: readonly Promise<void>[]): Promise<void> {
    const { signal } = this.context;
    if (ahead.length === 0 || signal.aborted) return;
    this.#save({});
    await Promise.race([Promise.all(ahead), once(signal, 'abort')]);
  }

  start(): void {
    this.context.signal.throwIfAborted();
    this.#save({ state: 'running', startedAt: new Date().toISOString() });
  }

  finish(result: object): void {
    this.#end({ state: 'done', result: { ...result }, saved: undefined });
  }

  /** Records why the job stopped early, and returns the error for its caller. */
  fail(thrown: unknown): WearwellError {
    const { signal } = this.context;
    const isOwnFailure = thrown instanceof WearwellError && thrown.code !== 'CLOSED';
    const cause: unknown = signal.aborted && !isOwnFailure ? signal.reason : thrown;
    const failure = asWearwellError(cause, `finish ${this.#name}`);
    const { code, message } = failure;
    const state = code === 'ABORTED' ? 'cancelled' : code === 'CLOSED' ? 'interrupted' : 'failed';
    try {
      this.#end({ state, result: undefined, error: { code, message } });
    } catch {
      // The sequencer tells the next writer of this, and the next opening shows an interruption.
    }
    return failure;
  }

  #end(change: Partial<StoredJob>): void {
    const record = { ...this.#record, ...change, endedAt: new Date().toISOString() };
    if (!this.context.isDryRun) this.#history.save(record);
    this.#record = record;
  }

  /** A background job cannot be resumed, so nothing of it is saved before its end. */
  #save(change: Partial<StoredJob>): void {
    this.#record = { ...this.#record, ...change };
    if (!this.context.isDryRun && !this.context.isBackground) this.#history.save(this.#record);
  }

  /** The caller's code runs once the job yields, so it never finds the store in mid-change. */
  #report({ phase, done, total }: JobProgress): void {
    this.#record = { ...this.#record, progress: { phase, done, total } };
    if (!this.#onProgress) return;
    Promise.resolve({ phase, done, total })
      .then(this.#onProgress)
      .catch((error: unknown) =>
        this.abort('ABORTED', 'was cancelled because its onProgress threw', error),
      );
  }
}
