// Stands between an operation and its workspace, so that the operation sees only plain bytes. It
// unpacks gzip inputs, packs a gzip output, and refuses other containers before any work is done.
import * as z from 'zod';
import { invariant } from '../../../devices/error.js';
import type { HostFile } from '../../../devices/host/host-file.js';
import { checkOutputName, namesGzip } from '../../formats/containers.js';
import { derivedWorkspace } from './derived.js';
import { gzipDraft } from './gzip-draft.js';
import { OpenResources } from './open-resources.js';
import { type Operation, type OperationFiles, resourcesOf } from './operation.js';
import { spooled } from './spool.js';
import { unpack, type UnpackedInput } from './unpacked-input.js';
import type { Workspace } from './workspace.js';

/** What containers need of the place where an operation runs, beyond its workspace. */
export interface Place {
  /** A new file without a name, beside the scratch disks. The caller closes it. */
  temporaryFile(): HostFile;
  /** Whether writing `output` replaces `input`. */
  replaces(output: string, input: string): boolean;
}

/** A resumed job cannot look at its inputs, so it saves that it is replacing gzip data. */
const savedInPlace = z.strictObject({ gzipInPlace: z.literal(true), state: z.unknown() });

export async function runWithContainers<Spec, Result>(
  operation: Operation<Spec, Result>,
  spec: Spec,
  workspace: Workspace,
  place: Place,
): Promise<Result> {
  const files = operation.filesOf?.(spec);
  if (!files) return operation.run(workspace, spec);
  const { output } = files;
  const isResumed = workspace.saved !== undefined;
  if (output !== undefined && !isResumed) checkOutputName(output);
  const resources = new OpenResources();
  return resources.during(workspace.signal, async () => {
    const temporaryFile = (): HostFile => resources.addFile(place.temporaryFile());
    const inputs = isResumed ? undefined : await unpackAll(workspace, files, temporaryFile);
    const resumed = savedInPlace.safeParse(workspace.saved).data;
    const gzipInPlace =
      resumed !== undefined ||
      files.inputs.some(
        (name) => output && inputs?.get(name)?.isGzip && place.replaces(output, name),
      );
    const isPacked = (name: string): boolean => gzipInPlace || namesGzip(name);

    const plain = derivedWorkspace(workspace, {
      saved: resumed ? resumed.state : workspace.saved,
      finishPass: (state) => workspace.finishPass(gzipInPlace ? { gzipInPlace, state } : state),
      openInput(name) {
        if (!inputs) return workspace.openInput(name);
        const input = inputs.get(name);
        invariant(input !== undefined, 'an operation declares its inputs');
        return resources.addInput(input.open());
      },
      checkRoom: (name, bytes) => void (isPacked(name) || workspace.checkRoom?.(name, bytes)),
      createOutput(name, access, note) {
        if (!isPacked(name)) return workspace.createOutput(name, access, note);
        const packed = workspace.createOutput(name, 'sequential', note);
        const draft = gzipDraft(packed, resourcesOf(files).threadCount, workspace.signal);
        return resources.addDraft(
          access === 'seekable' ? spooled(place.temporaryFile(), draft) : draft,
        );
      },
    });
    return operation.run(plain, spec);
  });
}

async function unpackAll(
  workspace: Workspace,
  { inputs: names, access, mayBeRaw }: OperationFiles,
  temporaryFile: () => HostFile,
): Promise<Map<string, UnpackedInput>> {
  const repeated = new Set(names.toSorted().filter((name, at, all) => name === all[at + 1]));
  const unpacked = new Map<string, UnpackedInput>();
  // Pipes come last, so that a missing file is reported without waiting for one.
  const pipes: (() => Promise<unknown>)[] = [];
  for (const name of new Set(names)) {
    const input = workspace.openInput(name);
    // An input without a size is read only once, however often it is named.
    const needsSeeking = access === 'seekable' || repeated.has(name);
    const how = { workspace, mayBeRaw, needsSeeking, temporaryFile };
    const start = async (): Promise<unknown> => unpacked.set(name, await unpack(name, input, how));
    if (input.sizeBytes === undefined) pipes.push(start);
    else await start();
  }
  for (const start of pipes) await start();
  return unpacked;
}
