import createDebug from 'debug';
import { attempt, invalidArgument, WearwellError } from '../../devices/error.js';
import { validate } from '../schema/validate.js';
import { History, isUnfinished, UNREADABLE } from './history.js';
import type { JobKind, JobStore } from './job.js';
import { removeStrayScratch } from './offline/scratch-files.js';
import type { JobOptions, JobOutcome, JobRecord, StoredJob } from './record.js';
import { DRY_RUN_ID, Task } from './task.js';

const debug = createDebug('wearwell:jobs');

/** Counting the one that runs. */
export const MAX_QUEUED_JOBS = 64;

type AnyKind = JobKind<unknown, object>;
/** The code of each type of job. */
export type KindTable = Readonly<Record<string, AnyKind>>;

type Spec = JobRecord['spec'] & { readonly type: string };
type Request = Pick<StoredJob, 'id' | 'type' | 'spec' | 'background' | 'progress' | 'saved'>;

/** Runs jobs one at a time, in the order in which they were asked for. */
export class Runner {
  readonly #store: JobStore;
  readonly #kinds: KindTable;
  /** In order, each with a promise that resolves when it has stopped. */
  readonly #queue = new Map<Task, Promise<void>>();
  #loadedHistory: History | undefined;

  constructor(store: JobStore, kinds: KindTable) {
    this.#store = store;
    this.#kinds = kinds;
  }

  get isIdle(): boolean {
    return this.#queue.size === 0;
  }

  /** Read at first need, so that opening a store costs nothing more. */
  get #history(): History {
    if (this.#loadedHistory) return this.#loadedHistory;
    const history = (this.#loadedHistory = new History(this.#store.values.jobRecords));
    try {
      const isResumable = (id: number): boolean => history.jobs.get(id)?.saved !== undefined;
      if (!this.#store.values.isReadOnly) removeStrayScratch(this.#store.values.disks, isResumable);
    } catch (error) {
      debug('cannot remove old scratch files: %s', error);
    }
    return history;
  }

  async run(spec: Spec, isDryRun: boolean, options: JobOptions): Promise<JobOutcome> {
    if (isDryRun) this.#store.values.checkOpen();
    else this.#store.values.checkWritable();
    const id = isDryRun ? DRY_RUN_ID : this.#history.takeId();
    return this.#enqueue({ id, type: spec.type, spec, background: false }, options);
  }

  /** For the store's own maintenance. It does nothing unless the runner is idle. */
  async runInBackground(spec: { readonly type: string }): Promise<void> {
    if (!this.isIdle) return;
    try {
      this.#store.values.checkWritable();
      const request = { id: this.#history.takeId(), type: spec.type, spec, background: true };
      debug('in the background: %o', await this.#enqueue(request, {}));
    } catch (error) {
      debug('background %s stopped: %s', spec.type, error);
    }
  }

  async resume(id: number, options: JobOptions): Promise<JobOutcome> {
    this.#store.values.checkWritable();
    const { type, spec, state, background, progress, saved, error } = this.#find(id);
    if (type === UNREADABLE && error) throw new WearwellError(error.code, error.message);
    if (background) {
      throw invalidArgument(`the store started job ${id} by itself; run a new ${type} job instead`);
    }
    if (state === 'done' || this.#taskOf(id)) {
      throw invalidArgument(
        `job ${id} is ${state}; only an interrupted, cancelled or failed job can be resumed`,
      );
    }
    return this.#enqueue({ id, type, spec, background, progress, saved }, options);
  }

  async cancel(id: number): Promise<void> {
    const task = this.#taskOf(id);
    if (task) {
      task.abort('ABORTED', 'was cancelled');
      return this.#queue.get(task);
    }
    this.#store.values.checkWritable();
    this.#retire(this.#find(id));
  }

  /** Oldest first. */
  list(): JobRecord[] {
    this.#store.values.checkOpen();
    const jobs = new Map(this.#history.jobs);
    for (const { record } of this.#queue.keys()) jobs.set(record.id, record);
    jobs.delete(DRY_RUN_ID);
    return [...jobs.values()].sort((a, b) => a.id - b.id).map(shownToUsers);
  }

  /** Call it once the store is marked closed. It resolves when no job is running. */
  async close(): Promise<void> {
    for (const task of this.#queue.keys()) {
      task.abort('CLOSED', 'was interrupted because the store was closed');
    }
    await Promise.all(this.#queue.values());
  }

  #enqueue(request: Request, { signal, onProgress }: JobOptions): Promise<JobOutcome> {
    if (!Object.hasOwn(this.#kinds, request.type)) {
      const types = Object.keys(this.#kinds).join(', ');
      throw invalidArgument(`${JSON.stringify(request.type)} is no type of job; use ${types}`);
    }
    if (this.#queue.size >= MAX_QUEUED_JOBS) {
      throw new WearwellError('FULL', `${MAX_QUEUED_JOBS} jobs are queued; wait for one to end`);
    }
    if (signal?.aborted) {
      const message = `the ${request.type} job was cancelled before it began`;
      throw new WearwellError('ABORTED', message, { cause: signal.reason });
    }
    const record = { ...request, state: 'queued', queuedAt: new Date().toISOString() } as const;
    const task = new Task(this.#store, this.#history, record, onProgress);
    const cancel = (): void => task.abort('ABORTED', 'was cancelled', signal?.reason);
    const leave = (): void => {
      signal?.removeEventListener('abort', cancel);
      this.#queue.delete(task);
    };
    signal?.addEventListener('abort', cancel);
    const outcome = this.#perform(task, [...this.#queue.values()]);
    // This reaction comes before the caller's, who therefore finds the job gone from the queue.
    this.#queue.set(task, outcome.then(leave, leave));
    return outcome;
  }

  async #perform(task: Task, ahead: readonly Promise<void>[]): Promise<JobOutcome> {
    const { id, type, spec: given } = task.record;
    const { isDryRun, isBackground } = task.context;
    // A spec that is refused leaves no record, and disturbs no other job.
    const kind = this.#kinds[type];
    const spec = validate(kind.schema, given, `${type} job`);
    if (!isBackground) this.#preemptBackground();
    try {
      await task.queueBehind(ahead);
      task.start();
      const result = await kind.run(this.#store, spec, task.context);
      // A record must not say `done` of work that a power cut could still undo.
      if (!isDryRun && !isBackground) await this.#store.values.commit();
      task.finish(result);
      return { ...result, id, type, dryRun: isDryRun };
    } catch (error) {
      const failure = task.fail(error);
      if (!isDryRun && !isBackground) this.#retireSurplus();
      throw failure;
    }
  }

  #preemptBackground(): void {
    for (const task of this.#queue.keys()) {
      if (task.context.isBackground) task.abort('ABORTED', 'gave way to another job');
    }
  }

  #retireSurplus(): void {
    for (const job of this.#history.surplus('unfinished')) {
      try {
        this.#retire(job);
      } catch (error) {
        debug('cannot retire job %d: %s', job.id, error);
      }
    }
  }

  /** Gives up what a stopped job saved. Resuming it afterwards starts from the beginning. */
  #retire(job: StoredJob): void {
    if (!isUnfinished(job)) return;
    const { id, type, saved } = job;
    const hasScratch = saved !== undefined && Object.hasOwn(this.#kinds, type);
    const kind = hasScratch ? this.#kinds[type] : undefined;
    this.#store.values.checkWritable();
    const hasMovedOn = this.#taskOf(id) !== undefined || this.#history.jobs.get(id) !== job;
    if (hasMovedOn) return;
    // The record goes first: a crash may then leak scratch space, but never resume from freed space.
    const state = job.state === 'interrupted' ? 'cancelled' : job.state;
    const error = job.state === 'interrupted' ? undefined : job.error;
    this.#history.save({ ...job, state, error, progress: undefined, saved: undefined });
    attempt(`free the scratch space of job ${id}`, () => kind?.discard?.(this.#store, saved));
  }

  #taskOf(id: number): Task | undefined {
    return [...this.#queue.keys()].find(({ record }) => record.id === id);
  }

  #find(id: number): StoredJob {
    const job = this.#taskOf(id)?.record ?? this.#history.jobs.get(id);
    if (job) return job;
    throw new WearwellError('NOT_FOUND', `there is no job ${id}; list the jobs to see their ids`);
  }
}

function shownToUsers(job: StoredJob): JobRecord {
  const record = structuredClone({ ...job, saved: undefined });
  delete record.saved;
  return record;
}
