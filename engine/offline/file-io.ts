import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { attempt, invalidArgument, WearwellError } from '../../devices/error.js';
import { HostFile } from '../../devices/host/host-file.js';
import type { Host, PathStatus } from '../../devices/host/host.js';
import type { Input, Output } from './workspace.js';

/** An output as its workspace sees it. Exactly one of the two methods is called, or both in order. */
export interface Draft extends Output {
  commit(): Promise<void>;
  /** Undoes a draft that was not committed, or whose commit failed. It never fails. */
  discard(): Promise<void>;
}

export function openFileInput(host: Host, path: string): Input {
  const status = statusOf(host, path);
  if (!status) throw new WearwellError('NOT_FOUND', `there is no file ${path}; check the path`);
  const sizeBytes = status.kind === 'file' ? status.sizeBytes : undefined;
  let file: HostFile | undefined = new HostFile(host, path, 'read');
  return {
    name: path,
    sizeBytes,
    descriptor: sizeBytes === undefined ? undefined : file.sharedDescriptor,
    async read(target, position) {
      if (!file) throw new WearwellError('CLOSED', `${path} is closed`);
      return file.readUpTo(target, sizeBytes === undefined ? null : position);
    },
    close() {
      file?.close();
      file = undefined;
    },
  };
}

export function draftFile(host: Host, path: string): Draft {
  const status = statusOf(host, path);
  if (!status && statusOf(host, dirname(path), 'directory')?.kind !== 'directory') {
    throw new WearwellError('NOT_FOUND', `there is no folder ${dirname(path)} to hold ${path}`);
  }
  return !status || status.kind === 'file' ? new FileDraft(host, path, status) : feed(host, path);
}

/** A file beside the output that is renamed into place, so the output is old or new, never partial. */
class FileDraft implements Draft {
  readonly isSeekable = true;
  readonly #host: Host;
  readonly #target: string;
  readonly #file: HostFile;
  readonly #replaces: boolean;
  #isOpen = true;

  constructor(
    host: Host,
    readonly name: string,
    old: PathStatus | undefined,
  ) {
    this.#host = host;
    this.#replaces = old !== undefined;
    // The user chose the name, so a link there is followed.
    this.#target = old ? attempt(`use ${name}`, () => host.realPath(name)) : name;
    const path = join(dirname(this.#target), `.wearwell-${randomUUID()}`);
    this.#file = new HostFile(host, path, 'create', name);
    try {
      if (old) this.#file.setPermissions(old.permissions);
    } catch (error) {
      void this.discard();
      throw error;
    }
  }

  get descriptor(): number | undefined {
    return this.#file.sharedDescriptor;
  }

  write(source: Uint8Array, position: number): Promise<void> {
    return this.#file.writeAsync(source, position);
  }

  async commit(): Promise<void> {
    // A power cut must not trade the old contents for new ones that never reached the disk.
    if (this.#replaces) await this.#file.syncAsync();
    this.#close();
    attempt(`write ${this.name}`, () => this.#host.rename(this.#file.path, this.#target));
  }

  discard(): Promise<void> {
    for (const undo of [() => this.#close(), () => this.#host.remove(this.#file.path)]) {
      try {
        undo();
      } catch {
        // The failure that led here is the one to report.
      }
    }
    return Promise.resolve();
  }

  #close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#file.close();
  }
}

/** A rename would replace a device or a pipe instead of feeding it. */
function feed(host: Host, path: string): Draft {
  const file = new HostFile(host, path, 'feed');
  return inOrder(
    path,
    (source) => file.writeAsync(source, null),
    () => file.close(),
  );
}

/** A draft over something that takes one write at a time and cannot be undone. */
export function inOrder(
  name: string,
  write: (source: Uint8Array) => Promise<void>,
  close = (): void => {},
): Draft {
  let last = Promise.resolve();
  let ended: Promise<void> | undefined;
  const end = (): Promise<void> => (ended ??= last.finally(close));
  return {
    name,
    isSeekable: false,
    write: (source) => (last = last.then(() => write(source))),
    commit: end,
    discard: () => end().catch(() => {}),
  };
}

function statusOf(host: Host, path: string, wanted = 'file'): PathStatus | undefined {
  const status = attempt(`use ${path}`, () => host.status(path));
  if (status?.kind === 'directory' && wanted === 'file') {
    throw invalidArgument(`${path} is a folder; name a file`);
  }
  return status;
}
