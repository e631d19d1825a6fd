import { detailsOf, invalidArgument, WearwellError } from '../../devices/internal.js';
import type { JobRequest } from '../../engine/index.js';
import { validate } from '../../engine/internal.js';
import {
  type FileOptions,
  type Operation,
  type ResourceOptions,
  runOnFiles,
} from '../../engine/offline/internal.js';
import type { OfflineFlags } from '../flags/offline.js';
import { blamingFlags, checkNotJson, UsageError } from '../output/failure.js';
import { formatFields } from '../output/format.js';
import type { Io, Output } from '../output/output.js';
import { withProgress } from '../output/progress.js';
import { runJob } from './job.js';
import { interruptible } from './signals.js';

/** What one offline command line asks for. */
export interface OfflineWork<Spec, Result> {
  readonly operation: Operation<Spec, Result>;
  /** The operation's spec with the job's type, and without what the shared flags give. */
  readonly job: JobRequest;
  /** Every path or key that the spec names; `-` is a standard stream. */
  readonly inputs: readonly string[];
  readonly output: string | undefined;
  /** What a dry run prints. */
  readonly fieldsOf: (result: Result) => Record<string, string | number>;
  /** What a real run on files prints; by default nothing. */
  readonly textOf?: (result: Result) => string | undefined;
}

/** Runs an operation on files or, with `--store`, as a job, and prints what the flags ask for. */
export async function runOffline<Spec, Result extends object>(
  work: OfflineWork<Spec, Result>,
  flags: OfflineFlags,
  output: Output,
  io: Io,
): Promise<void> {
  const { memory, blockSize, threads, dryRun = false, store, tier } = flags;
  const job = { ...work.job, memory, blockSize, threads };
  const { type, ...spec } = job;
  checkNames(work, flags, output);
  blamingFlags(() => validate(work.operation.schema, spec, `${type} flags`));
  try {
    if (store !== undefined)
      return await runJob(store, { ...job, dryRun, ...(tier && { tier }) }, output, io);
    const { disks, disk: scratch } = flags;
    const options = { ...spec, disks, scratch, dryRun };
    const result = await runInterruptibly(work, options, io);
    output.warnAbout(result);
    await output.result(
      { ...result, dryRun },
      dryRun ? formatFields(work.fieldsOf(result)) : work.textOf?.(result),
    );
  } catch (error) {
    throw typeof memory === 'number' ? withUnitHint(error, memory) : error;
  }
}

type Names = Pick<OfflineWork<unknown, unknown>, 'inputs' | 'output'>;

function checkNames(names: Names, flags: OfflineFlags, output: Output): void {
  if (flags.store === undefined) {
    if (flags.tier) throw new UsageError('--tier is for the keys of a store, so it needs --store');
    if (names.output === '-' && !flags.dryRun) checkNotJson(output);
    return;
  }
  if ([...names.inputs, names.output].includes('-')) {
    throw new UsageError('with --store, name a key for each input and, with -o, for the output');
  }
  if (flags.disks !== undefined || flags.disk?.length) {
    throw new UsageError("a job uses its store's disks, so leave out --disks and -T");
  }
}

/** GNU sort reads a bare size as KiB, so that is the likely cause of a budget too small. */
function withUnitHint(error: unknown, memoryBytes: number): unknown {
  if (!(error instanceof WearwellError) || error.code !== 'INVALID_ARGUMENT') return error;
  const { options = [] } = detailsOf(error);
  if (!options.includes('memory')) return error;
  return invalidArgument(
    `${error.message} (a bare --memory is bytes; for KiB write ${memoryBytes}K)`,
    { options: options.filter((option) => option !== 'memory') },
  );
}

/** On a signal, removes the unfinished output and the scratch files. */
export async function runInterruptibly<Spec, Result>(
  { operation, inputs, output }: Names & { readonly operation: Operation<Spec, Result> },
  options: FileOptions & ResourceOptions,
  io: Io,
): Promise<Result> {
  const stdin = inputs.includes('-') ? io.stdin : undefined;
  // A bar would run into text that is typed or printed on the same terminal.
  const sharesTerminal = isTerminal(stdin) || (output === '-' && isTerminal(io.stdout));
  try {
    return await interruptible((signal) => {
      const start = (onProgress?: FileOptions['onProgress']): Promise<Result> =>
        runOnFiles(operation, { stdin, stdout: io.stdout, signal, onProgress, ...options });
      if (sharesTerminal) return start();
      return withProgress(io, { label: operation.name }, (show) =>
        start(({ done, total, phase }) => show(done, total, phase)),
      );
    });
  } finally {
    // A writer that stays open must not keep the process waiting.
    stdin?.destroy();
  }
}

function isTerminal(stream: object | undefined): boolean {
  return stream !== undefined && 'isTTY' in stream && stream.isTTY === true;
}
