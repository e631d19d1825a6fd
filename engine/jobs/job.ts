import type * as z from 'zod';
import type { FlashMaintenance } from '../../ftl/flash-maintenance.js';
import type { JobProgress } from '../schema/progress.js';
import type { Inspection } from '../store/inspection.js';
import type { Values } from '../store/values.js';

/** The store as jobs see it. */
export interface JobStore {
  readonly values: Values;
  readonly flash: FlashMaintenance;
  readonly inspection: Inspection;
}

/** What the runner gives a job while it runs. */
export interface JobContext {
  readonly id: number;
  /** Predict the work and its cost, and change nothing. */
  readonly isDryRun: boolean;
  /** The store started it, so it does only what is clearly worth its erasures. */
  readonly isBackground: boolean;
  /** Aborted, with a `WearwellError` as its reason, on cancelling or when the store closes. */
  readonly signal: AbortSignal;
  /** What `save` was last given, if the job is being resumed. Validate it before use. */
  readonly saved: unknown;
  /** Durably records JSON from which the job can go on after a crash. */
  save(state: unknown): void;
  report(progress: JobProgress): void;
  /** Ends a slice: lets the event loop turn. It never rejects, so check `signal` where it is safe. */
  pause(): Promise<void>;
}

/** One type of job. Its spec and its result are plain JSON, since the catalog keeps both. */
export interface JobKind<Spec, Result> {
  /** Covers the whole spec, `type` included, and not `dryRun`, which is the runner's. */
  readonly schema: z.ZodType<Spec>;
  /** To return is to have finished: a job that stops early throws the reason of its signal. */
  run(store: JobStore, spec: Spec, context: JobContext): Promise<Result>;
  /** Frees whatever `saved` refers to, when the job that saved it will never be resumed. */
  discard?(store: JobStore, saved: unknown): void;
}
