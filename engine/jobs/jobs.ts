// Jobs as applications see them. runner.ts queues and records them, and kinds.ts lists the types.
import * as z from 'zod';
import { validate } from '../schema/validate.js';
import type { JobTypes, WiderSpecs } from './kinds.js';
import type { JobOptions, JobOutcome, JobRecord } from './record.js';
import type { Runner } from './runner.js';

export type JobType = keyof JobTypes;

export type JobSpec<Type extends JobType = JobType> = JobTypes[Type]['spec'] & {
  readonly type: Type;
  /** Predict the result, and change nothing. */
  readonly dryRun?: boolean;
};

/** What `run` takes: a `JobSpec`, a transpose of any shape, or a permutation of a .npy value. */
export type JobRequest<Type extends JobType = JobType> = (
  JobTypes[Type]['spec'] | WiderSpecs[Type & keyof WiderSpecs]
) & { readonly type: Type; readonly dryRun?: boolean };

export type JobResult<Type extends JobType = JobType> = {
  [Each in Type]: JobTypes[Each]['result'] & JobOutcome<Each>;
}[Type];

/** The rest is for the job's kind to check. Parsing copies it, so the caller may reuse theirs. */
const specSchema = z
  .object({ type: z.string(), dryRun: z.boolean().default(false) })
  .catchall(z.json('expected a value that JSON can hold').optional());

const optionsSchema = z.strictObject({
  signal: z.instanceof(AbortSignal).optional(),
  onProgress: z
    .custom<JobOptions['onProgress']>((given) => typeof given === 'function', 'expected a function')
    .optional(),
});

/** @internal */
export function jobOptionsOf(options: unknown): JobOptions {
  return validate(optionsSchema, options, 'options');
}

const idSchema = z.number().int().positive();

/** Long work on a store that stays in use. Jobs run one at a time, in the order of their calls. */
export class Jobs {
  readonly #runner: Runner;

  /** @internal */
  constructor(runner: Runner) {
    this.#runner = runner;
  }

  /** Resolves when the job's work is durable. The job is in `list()` as soon as this returns. */
  run<Type extends JobType>(spec: JobRequest<Type>, options?: JobOptions): Promise<JobResult<Type>>;
  async run(given: unknown, options: JobOptions = {}): Promise<JobOutcome> {
    const { dryRun, ...spec } = validate(specSchema, given, 'job');
    return this.#runner.run(spec, dryRun, jobOptionsOf(options));
  }

  /** Present and recent jobs, oldest first. */
  list(): JobRecord[] {
    return this.#runner.list();
  }

  /** Goes on with an interrupted, cancelled or failed job, under the same id. */
  resume(id: number, options?: JobOptions): Promise<JobResult>;
  async resume(id: number, options: JobOptions = {}): Promise<JobOutcome> {
    return this.#runner.resume(validate(idSchema, id, 'job id'), jobOptionsOf(options));
  }

  /** Resolves once the job has stopped. A job that had already stopped gives up what it saved. */
  async cancel(id: number): Promise<void> {
    return this.#runner.cancel(validate(idSchema, id, 'job id'));
  }
}
