// The contract between an offline operation and the place where it runs. Start here: operation.ts
// is the operation's side, on-files.ts implements a workspace on plain files, and engine/jobs
// implements one on a store's keys.
import type { Disks } from '../../../devices/array/disks.js';
import type { StepMeter } from '../../../devices/array/step-meter.js';
import type { Input } from '../../io/input.js';
import type { JobProgress } from '../../schema/progress.js';

/**
 * Where an operation writes a result. It appears, whole, only if the operation succeeds, so it may
 * have the name of an input.
 */
export interface Output {
  readonly name: string;
  /** If not, each write must start where the one issued before it ends. Writes may overlap in time. */
  readonly isSeekable: boolean;
  /** Of a plain file on the real file system, so that a thread can write it. */
  readonly descriptor?: number;
  /** The buffer is the output's until the promise settles. */
  write(source: Uint8Array, position: number): Promise<void>;
}

/**
 * Where an offline operation runs: on plain files with a temporary array, or on a store's keys as a
 * job. An operation leaves nothing running when it settles, except that an abort may abandon a
 * transfer on a stalled pipe.
 */
export interface Workspace {
  /** Counts every step of the operation. Its `diskCount` is the array's. */
  readonly meter: StepMeter;
  /** Plan and predict only: inputs may be opened and their headers read, and nothing is written. */
  readonly isDryRun: boolean;
  /** Aborted with a `WearwellError`. Check it between blocks. */
  readonly signal: AbortSignal;
  report(progress: JobProgress): void;

  /** `name` is a path or a key. */
  openInput(name: string): Input;
  /**
   * Ask for `seekable` only if need be: it may cost a copy where the output is a pipe or a key.
   * A store keeps `note`, which is JSON, for as long as the key holds this value.
   */
  createOutput(name: string, access: 'sequential' | 'seekable', note?: unknown): Output;
  /** Throws `FULL` if an output of this size is sure not to fit. Only a store can tell. */
  checkRoom?(name: string, sizeBytes: number): void;
  /** The one scratch array, made at the first call. On resuming it holds what was saved. */
  scratch(blockBytes: number): Disks;

  /**
   * Whether states are kept. If so, a pass must not overwrite the scratch blocks of the last saved
   * state.
   */
  readonly isResumable: boolean;
  /** What `finishPass` was last given, on resuming. Operations use both through `SavedState`. */
  readonly saved: unknown;
  /**
   * Makes the scratch array durable, then records JSON from which the operation can go on. That
   * must not need the inputs again, since they may change, and the output starts afresh.
   */
  finishPass(state: unknown): Promise<void>;
}
