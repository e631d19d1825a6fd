import type { JobContext } from '../job.js';

/** Slots or pages looked at in one slice: about a fifth of a millisecond. */
export const SLICE_LOOKUPS = 4096;

/**
 * Cuts a job's read-only work into short slices. Between them it lets other work run, and throws if
 * the job was aborted, which is safe since nothing has been changed.
 */
export class Slicer {
  readonly #context: JobContext;
  #lookups = 0;

  constructor(context: JobContext) {
    this.#context = context;
  }

  /** Counts this many more lookups, and says whether it is time to `pause`. */
  isDueAfter(lookups: number): boolean {
    return (this.#lookups += lookups) >= SLICE_LOOKUPS;
  }

  async pause(): Promise<void> {
    this.#lookups = 0;
    await this.#context.pause();
    this.#context.signal.throwIfAborted();
  }
}
