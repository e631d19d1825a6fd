// Opens a path as an input or an output, whether it names a file, a pipe or a device.
import { dirname, sep } from 'node:path';
import { attempt, invalidArgument, WearwellError } from '../../../devices/error.js';
import { HostFile } from '../../../devices/host/host-file.js';
import type { Host, PathStatus } from '../../../devices/host/host.js';
import type { Input } from '../../io/input.js';
import { type Draft, inOrder } from './draft.js';
import { FileDraft } from './file-draft.js';
import { unlessAborted } from './unless-aborted.js';

/**
 * A wait for a pipe's or a device's data ends at once when `signal` is aborted. Opening a named
 * pipe waits for its other end, and that wait cannot be cancelled.
 */
export function openFileInput(host: Host, path: string, signal: AbortSignal): Input {
  const status = statusOf(host, path);
  if (!status) throw new WearwellError('NOT_FOUND', `there is no file ${path}; check the path`);
  const file = new HostFile(host, path, 'read');
  const pipe = status.kind === 'file' ? undefined : new Pipe(file, signal);
  let isOpen = true;
  return {
    name: path,
    sizeBytes: pipe ? undefined : status.sizeBytes,
    descriptor: pipe ? undefined : file.sharedDescriptor,
    async read(target, position) {
      if (!isOpen) throw new WearwellError('CLOSED', `${path} is closed`);
      return pipe ? pipe.read(target) : file.readUpTo(target, position);
    },
    close() {
      if (isOpen) (pipe ?? file).close();
      isOpen = false;
    },
  };
}

/** Drafts the file that a user named. A link there is followed, or replaced if it leads nowhere. */
export function draftFile(host: Host, path: string, signal?: AbortSignal): Draft {
  const status = statusOf(host, path);
  if (!status) {
    checkCreatable(host, path);
    return new FileDraft(host, { name: path, path, permissions: undefined });
  }
  const old = new HostFile(host, path, 'feed');
  if (status.kind !== 'file') {
    // A rename would replace a device or a pipe instead of feeding it.
    const pipe = new Pipe(old, signal);
    return inOrder(
      path,
      (source) => pipe.write(source),
      () => pipe.close(),
    );
  }
  // A rename needs permission only on the folder. Opening the file proved that it may be written.
  old.close();
  const realPath = attempt(`use ${path}`, () => host.realPath(path));
  return new FileDraft(host, { name: path, path: realPath, permissions: status.permissions });
}

/** A pipe or a device. Node cannot cancel a transfer, so an abort leaves one to end by itself. */
class Pipe {
  readonly #file: HostFile;
  readonly #signal: AbortSignal | undefined;
  #running: Promise<unknown> | undefined;

  constructor(file: HostFile, signal: AbortSignal | undefined) {
    this.#file = file;
    this.#signal = signal;
  }

  read(target: Uint8Array): Promise<number> {
    return this.#transfer(() => this.#file.readUpTo(target, null));
  }

  write(source: Uint8Array): Promise<void> {
    return this.#transfer(() => this.#file.writeAsync(source, null));
  }

  /** The host could give the descriptor to another file, so it stays open while it is in use. */
  close(): void {
    const close = (): void => this.#file.close();
    if (this.#running) this.#running.finally(close).catch(() => {});
    else close();
  }

  async #transfer<Value>(start: () => Promise<Value>): Promise<Value> {
    this.#signal?.throwIfAborted();
    const running = start().finally(() => (this.#running = undefined));
    this.#running = running;
    return this.#signal ? unlessAborted(running, this.#signal, `use ${this.#file.path}`) : running;
  }
}

function checkCreatable(host: Host, path: string): void {
  if (path.endsWith('/') || path.endsWith(sep)) throw namesFolder(path);
  const folder = dirname(path);
  if (attempt(`use ${folder}`, () => host.status(folder))?.kind === 'directory') return;
  throw new WearwellError('NOT_FOUND', `there is no folder ${folder} to hold ${path}`);
}

function statusOf(host: Host, path: string): PathStatus | undefined {
  const status = attempt(`use ${path}`, () => host.status(path));
  if (status?.kind === 'directory') throw namesFolder(path);
  return status;
}

function namesFolder(path: string): WearwellError {
  return invalidArgument(`${path} is a folder; name a file`);
}
