import * as z from 'zod';
import type { ErrorCode } from '../../devices/error.js';
import type { Values } from '../store/values.js';
import { JOB_STATES, type StoredJob } from './record.js';

/** Each shelf is bounded by itself, so that no sort of record can push out another. */
export const RECORDS_KEPT = { background: 20, ended: 100, unfinished: 100 };
type Shelf = keyof typeof RECORDS_KEPT | 'active';

const fields = z.record(z.string(), z.unknown());
const time = z.string().optional();
const errorCode = z.custom<ErrorCode>((code) => typeof code === 'string');

const storedJobSchema: z.ZodType<StoredJob> = z.object({
  id: z.number(),
  type: z.string(),
  spec: fields,
  state: z.enum(JOB_STATES),
  background: z.boolean(),
  queuedAt: time,
  startedAt: time,
  endedAt: time,
  progress: z.object({ phase: z.string(), done: z.number(), total: z.number() }).optional(),
  result: fields.optional(),
  error: z.object({ code: errorCode, message: z.string() }).optional(),
  saved: z.unknown().optional(),
});

/** The type of a record that cannot be read. It must not stop other jobs, so it is only shown. */
export const UNREADABLE = 'unknown';

/** Whether a job that has stopped left work behind, to be resumed or retired. */
export function isUnfinished(job: StoredJob): boolean {
  return !job.background && (job.state === 'interrupted' || job.saved !== undefined);
}

/** The records of jobs, in memory and in the catalog. */
export class History {
  readonly #table: Values['jobRecords'];
  readonly #jobs = new Map<number, StoredJob>();
  #lastId = 0;

  constructor(table: Values['jobRecords']) {
    this.#table = table;
    for (const { id, record } of table.load()) {
      this.#jobs.set(id, recovered(id, record));
      this.#lastId = id;
    }
  }

  get jobs(): ReadonlyMap<number, StoredJob> {
    return this.#jobs;
  }

  takeId(): number {
    return ++this.#lastId;
  }

  /** One transaction. If it fails, the record is still listed until the store closes. */
  save(job: StoredJob): void {
    const json = JSON.stringify(job);
    // Going through the JSON keeps no object that a job or a caller could still change.
    const copy: unknown = JSON.parse(json);
    this.#jobs.set(job.id, storedJobSchema.parse(copy));
    const expiredIds = [...this.surplus('background'), ...this.surplus('ended')]
      .map(({ id }) => id)
      .filter((id) => id !== job.id);
    for (const id of expiredIds) this.#jobs.delete(id);
    this.#table.save(job.id, json, expiredIds);
  }

  /** The oldest records of a shelf that holds too many. */
  surplus(shelf: keyof typeof RECORDS_KEPT): StoredJob[] {
    return [...this.#jobs.values()]
      .filter((job) => shelfOf(job) === shelf)
      .sort((a, b) => a.id - b.id)
      .slice(0, -RECORDS_KEPT[shelf]);
  }
}

function shelfOf(job: StoredJob): Shelf {
  if (job.background) return 'background';
  if (isActive(job)) return 'active';
  return isUnfinished(job) ? 'unfinished' : 'ended';
}

function isActive({ state }: StoredJob): boolean {
  return state === 'queued' || state === 'running';
}

function recovered(id: number, record: unknown): StoredJob {
  const job = storedJobSchema.safeParse(record).data;
  if (job?.id === id) return isActive(job) ? { ...job, state: 'interrupted' } : job;
  const message = `the record of job ${id} is damaged; start the job anew`;
  const error = { code: 'CORRUPT', message } as const;
  return { id, type: UNREADABLE, spec: {}, state: 'failed', background: false, error };
}
