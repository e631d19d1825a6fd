// Looks at the start of an input, and decides how an operation gets its plain contents.
import type { HostFile } from '../../../devices/host/host-file.js';
import { startsBanded } from '../../formats/banded.js';
import { checkGunzipped, headBytesFor, needsGunzip } from '../../formats/containers.js';
import { type Chunks, GUNZIP_CHUNK_BYTES, gunzipped } from '../../formats/gzip.js';
import { startsNpy } from '../../formats/npy.js';
import type { Input } from '../../io/input.js';
import type { Workspace } from './workspace.js';

export interface Unpacking {
  readonly workspace: Workspace;
  readonly mayBeRaw: boolean;
  /** Whether gzip data must have a size and allow reads in any order. */
  readonly needsSeeking: boolean;
  /** A file that lasts until the operation ends. */
  readonly temporaryFile: () => HostFile;
}

export interface UnpackedInput {
  readonly isGzip: boolean;
  readonly open: () => Input;
}

const COPY_BYTES = 2 ** 19;

/**
 * Takes over `input`, which was opened as `path`. Throws if it is a container other than gzip.
 * Only a pipe or a temporary file stays open, so that there can be any number of inputs.
 */
export async function unpack(path: string, input: Input, how: Unpacking): Promise<UnpackedInput> {
  const { workspace, mayBeRaw } = how;
  const { isDryRun, signal } = workspace;
  const { name } = input;
  const isPipe = input.sizeBytes === undefined;
  const outer = await peek(input);
  const isGzip = needsGunzip({ name, path, bytes: outer.head, mayBeRaw });
  const note = isGzip ? await input.note?.() : undefined;
  const noted = (each: Input): Input => ({ ...each, note: () => Promise.resolve(note) });
  const { head, input: plain } = isGzip
    ? await peek(gunzippedInput({ name, sizeBytes: undefined }, () => outer.input, signal))
    : outer;
  if (isGzip) checkGunzipped({ name, path, bytes: head, mayBeRaw });

  // An array's header can be trusted only once it has been checked against the size.
  const isArray = startsNpy(head) || startsBanded(head);
  const needsCopy = (isGzip && how.needsSeeking) || ((isGzip || isPipe) && isArray);
  if (needsCopy && !isDryRun) {
    const copy = noted(await copyOf(plain, how.temporaryFile(), workspace));
    return { isGzip, open: () => copy };
  }
  if (isPipe) return { isGzip, open: () => plain };
  // A dry run writes nothing, so it unpacks once to measure, and again for what it reads.
  const sizeBytes = isGzip && isDryRun ? await drain(plain, workspace) : undefined;
  plain.close();
  const reopen = (): Input => workspace.openInput(path);
  if (!isGzip) return { isGzip, open: reopen };
  return { isGzip, open: () => noted(gunzippedInput({ name, sizeBytes }, reopen, signal)) };
}

/** Reads the head, and gives an input that still starts with it. */
async function peek(input: Input): Promise<{ head: Uint8Array; input: Input }> {
  let head = new Uint8Array(0);
  let isAtEnd = false;
  while (!isAtEnd && head.length < headBytesFor(head)) {
    const longer = new Uint8Array(headBytesFor(head));
    longer.set(head);
    const count = await input.read(longer.subarray(head.length), head.length);
    head = longer.subarray(0, head.length + count);
    isAtEnd = head.length < longer.length;
  }
  if (input.sizeBytes !== undefined) return { head, input };
  let rest = head;
  async function read(target: Uint8Array, position: number): Promise<number> {
    const early = rest.subarray(0, target.length);
    target.set(early);
    rest = rest.subarray(early.length);
    // A terminal would wait for more, although it has been told to end.
    if (isAtEnd || early.length === target.length) return early.length;
    return (
      early.length + (await input.read(target.subarray(early.length), position + early.length))
    );
  }
  return { head, input: { ...input, read } };
}

/**
 * Opens the gzip data at the first read. Without a size it is a pipe. With one, a read may skip
 * ahead, or go back by starting again.
 */
function gunzippedInput(
  { name, sizeBytes }: Pick<Input, 'name' | 'sizeBytes'>,
  open: () => Input,
  signal: AbortSignal,
): Input {
  let stream: { source: Input; chunks: Chunks; position: number } | undefined;
  let rest: Uint8Array = new Uint8Array(0);
  let lastRead: Promise<unknown> = Promise.resolve();

  function close(): void {
    stream?.chunks.return().catch(() => {});
    stream?.source.close();
    [stream, rest] = [undefined, new Uint8Array(0)];
  }

  async function read(target: Uint8Array, position: number): Promise<number> {
    if (!stream || position < stream.position) {
      close();
      const source = open();
      stream = { source, chunks: gunzipped(chunksOf(source), name), position: 0 };
    }
    const current = stream;
    let filled = 0;
    while (filled < target.length) {
      signal.throwIfAborted();
      if (rest.length === 0) {
        const next = await current.chunks.next();
        if (next.done) break;
        rest = next.value;
      }
      const skipBytes = position + filled - current.position;
      const part = rest.subarray(0, skipBytes || target.length - filled);
      if (skipBytes === 0) {
        target.set(part, filled);
        filled += part.length;
      }
      current.position += part.length;
      rest = rest.subarray(part.length);
    }
    return filled;
  }

  return {
    name,
    sizeBytes,
    read(target, position) {
      const reading = lastRead.then(() =>
        read(target, sizeBytes === undefined ? (stream?.position ?? 0) : position),
      );
      lastRead = reading;
      return reading;
    },
    close,
  };
}

/** Each chunk is valid only until the next is asked for. */
async function* chunksOf(input: Input, chunkBytes = GUNZIP_CHUNK_BYTES): Chunks {
  const buffer = new Uint8Array(chunkBytes);
  for (let position = 0, count = chunkBytes; count === chunkBytes; position += count) {
    count = await input.read(buffer, position);
    if (count > 0) yield buffer.subarray(0, count);
  }
}

/** Reads to the end, into `file` if there is one, and returns the size. */
async function drain(input: Input, workspace: Workspace, file?: HostFile): Promise<number> {
  let done = 0;
  for await (const chunk of chunksOf(input, COPY_BYTES)) {
    workspace.signal.throwIfAborted();
    await file?.writeAsync(chunk, done);
    done += chunk.length;
  }
  return done;
}

async function copyOf(input: Input, file: HostFile, workspace: Workspace): Promise<Input> {
  const sizeBytes = await drain(input, workspace, file);
  input.close();
  return {
    name: input.name,
    sizeBytes,
    descriptor: file.sharedDescriptor,
    read: (target, position) => file.readUpTo(target, position),
    close() {},
  };
}
