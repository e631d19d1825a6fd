import type { ErrorCode } from '../../devices/error.js';
import type { JobProgress } from '../schema/progress.js';

export const JOB_STATES = [
  'queued',
  'running',
  'done',
  'failed',
  'cancelled',
  'interrupted',
] as const;
export type JobState = (typeof JOB_STATES)[number];

/** A job as `jobs.list()` shows it. Times are in ISO 8601, and those of the latest attempt. */
export interface JobRecord {
  readonly id: number;
  readonly type: string;
  readonly spec: Readonly<Record<string, unknown>>;
  readonly state: JobState;
  /** The store started it by itself. */
  readonly background: boolean;
  readonly queuedAt?: string;
  readonly startedAt?: string;
  readonly endedAt?: string;
  readonly progress?: JobProgress;
  readonly result?: Readonly<Record<string, unknown>>;
  readonly error?: { readonly code: ErrorCode; readonly message: string };
}

/** A record with what its job last saved, which is no business of users. */
export interface StoredJob extends JobRecord {
  readonly saved?: unknown;
}

export interface JobOptions {
  /** Cancels the job. */
  readonly signal?: AbortSignal;
  /** Called between slices. If it throws, the job is cancelled. */
  readonly onProgress?: (progress: JobProgress) => unknown;
}

/** What every job's result has beside its own fields. */
export interface JobOutcome<Type extends string = string> {
  /** Zero for a dry run, which has no record. */
  readonly id: number;
  readonly type: Type;
  readonly dryRun: boolean;
}
