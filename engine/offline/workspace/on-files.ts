// The workspace on plain files and standard streams. Its scratch is temporary, so it cannot resume.
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import * as z from 'zod';
import { DiskArray } from '../../../devices/array/disk-array.js';
import {
  DEFAULT_DISK_COUNT,
  MAX_DISK_COUNT,
  StepMeter,
} from '../../../devices/array/step-meter.js';
import {
  asWearwellError,
  attempt,
  invalidArgument,
  WearwellError,
} from '../../../devices/error.js';
import type { Host, PathStatus } from '../../../devices/host/host.js';
import { nodeHost } from '../../../devices/host/node-host.js';
import type { Bytes } from '../../schema/bytes.js';
import type { JobProgress } from '../../schema/progress.js';
import { validate } from '../../schema/validate.js';
import { type Place, runWithContainers } from './containers.js';
import { OpenResources } from './open-resources.js';
import { draftFile, openFileInput } from './file-io.js';
import type { Operation } from './operation.js';
import { spooled } from './spool.js';
import { streamDraft, streamInput } from './stream-io.js';
import { temporaryFile } from './temporary-file.js';
import type { Workspace } from './workspace.js';

/** How an operation on plain files runs. */
export interface FileOptions {
  /** How many scratch disks to emulate. By default one for each scratch folder, or 4 if there is one. */
  readonly disks?: number;
  /** Folders for the disks, dealt out in turn; by default the system's temporary folder. */
  readonly scratch?: readonly string[];
  readonly dryRun?: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: JobProgress) => void;
  /** What the name `-` stands for as an input and as an output; by default the process's own. */
  readonly stdin?: AsyncIterable<Bytes>;
  readonly stdout?: Writable;
  /** What messages call `stdin`; by default "standard input". */
  readonly stdinName?: string;
}

const STANDARD_STREAM = '-';

const optionsSchema = z.looseObject({
  disks: z.int().min(1).max(MAX_DISK_COUNT).optional(),
  scratch: z.array(z.string().min(1)).max(MAX_DISK_COUNT).optional(),
  dryRun: z.boolean().optional(),
  signal: z.instanceof(AbortSignal).optional(),
  onProgress: z
    .custom<FileOptions['onProgress']>(
      (given) => typeof given === 'function',
      'expected a function',
    )
    .optional(),
  stdin: z
    .custom<FileOptions['stdin']>(
      (given) => Symbol.asyncIterator in Object(given),
      'expected a stream',
    )
    .optional(),
  stdout: z.instanceof(Writable).optional(),
  stdinName: z.string().optional(),
});

/** Runs an operation on plain files, with a temporary array for scratch. */
export async function runOnFiles<Spec, Result>(
  operation: Operation<Spec, Result>,
  given: unknown,
  host: Host = nodeHost,
): Promise<Result> {
  const what = `${operation.name} options`;
  const { disks, scratch, dryRun, signal, onProgress, stdin, stdout, stdinName, ...rest } =
    validate(optionsSchema, given, what);
  const spec = validate(operation.schema, rest, what);
  const controller = new AbortController();
  const cancel = (cause: unknown): void =>
    controller.abort(
      new WearwellError('ABORTED', `the ${operation.name} was cancelled`, { cause }),
    );
  const onAbort = (): void => cancel(signal?.reason);
  if (signal?.aborted) onAbort();
  signal?.addEventListener('abort', onAbort);
  const report = (progress: JobProgress): void =>
    void Promise.resolve(progress).then(onProgress).catch(cancel);
  try {
    const resources = new OpenResources();
    const options = { disks, scratch, dryRun, stdin, stdout, stdinName };
    const workspace = fileWorkspace(host, options, resources, {
      signal: controller.signal,
      report,
    });
    workspace.signal.throwIfAborted();
    return await resources.during(workspace.signal, () =>
      runWithContainers(operation, spec, workspace, workspace),
    );
  } catch (error) {
    throw asWearwellError(error, `finish the ${operation.name}`);
  } finally {
    signal?.removeEventListener('abort', onAbort);
  }
}

function fileWorkspace(
  host: Host,
  options: FileOptions,
  resources: OpenResources,
  { signal, report }: Pick<Workspace, 'signal' | 'report'>,
): Workspace & Place {
  const folders = options.scratch?.length ? checkedFolders(host, options.scratch) : [tmpdir()];
  const meter = new StepMeter(
    options.disks ?? (folders.length > 1 ? folders.length : DEFAULT_DISK_COUNT),
  );
  const scratchPath = (disk: number): string =>
    join(folders[disk % folders.length], `wearwell-${randomUUID()}`);
  const statusOf = (path: string): PathStatus | undefined =>
    attempt(`use ${path}`, () => host.status(path));
  let stdin: ReturnType<typeof streamInput> | undefined;
  let stdinFileId: string | undefined;
  return {
    meter,
    signal,
    report,
    isDryRun: options.dryRun ?? false,
    isResumable: false,
    saved: undefined,
    finishPass: () => Promise.resolve(),

    temporaryFile: () => temporaryFile(host, scratchPath(0)),

    replaces(output, input) {
      const old = output === STANDARD_STREAM ? undefined : statusOf(output);
      const readId = input === STANDARD_STREAM ? stdinFileId : statusOf(input)?.fileId;
      return old?.kind === 'file' && old.fileId === readId;
    },

    openInput(name) {
      if (name !== STANDARD_STREAM) return resources.addInput(openFileInput(host, name, signal));
      const { stdin: stream = process.stdin, stdinName = 'standard input' } = options;
      stdinFileId ??= fileIdBehind(stream, host);
      return (stdin ??= streamInput(stdinName, stream, signal));
    },

    createOutput(name, access) {
      const draft =
        name === STANDARD_STREAM
          ? streamDraft('standard output', options.stdout ?? process.stdout, signal)
          : draftFile(host, name, signal);
      const needsSpool = access === 'seekable' && !draft.isSeekable;
      return resources.addDraft(
        needsSpool ? spooled(temporaryFile(host, scratchPath(0)), draft) : draft,
      );
    },

    scratch: (blockBytes) =>
      resources.scratchOf(blockBytes, () => {
        const paths = Array.from({ length: meter.diskCount }, (_, disk) => scratchPath(disk));
        return new DiskArray(paths, { mode: 'temporary', blockBytes, meter, host });
      }),
  };
}

/** Undefined unless the stream has an open file, as a redirected standard input does. */
function fileIdBehind(stream: object, host: Host): string | undefined {
  if (!('fd' in stream) || typeof stream.fd !== 'number') return undefined;
  try {
    return host.status(`/dev/fd/${stream.fd}`)?.fileId;
  } catch {
    // Not every host has that folder, or lets a process look into it.
    return undefined;
  }
}

function checkedFolders(host: Host, folders: readonly string[]): readonly string[] {
  for (const folder of folders) {
    if (attempt(`use ${folder}`, () => host.status(folder))?.kind === 'directory') continue;
    throw invalidArgument(`there is no folder ${folder} for scratch files`, {
      options: ['scratch'],
      remedy: 'create it, or name another',
    });
  }
  return folders;
}
