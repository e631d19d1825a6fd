import { randomUUID } from 'node:crypto';
import { dirname, sep } from 'node:path';
import { asWearwellError, attempt, systemCode } from '../../../devices/error.js';
import { HostFile } from '../../../devices/host/host-file.js';
import type { Host } from '../../../devices/host/host.js';
import type { Draft } from './draft.js';

/**
 * Linux caches a write in pieces of memory as large as the write. Large pieces are scarce, and in
 * a virtual machine they are the ones that must first be fetched back from the host.
 */
const MAX_WRITE_BYTES = 2 ** 19;

/**
 * Errors to ignore when syncing a folder: it may be unreadable, or on a file system that cannot
 * sync one.
 */
const UNSYNCABLE = ['EACCES', 'EINVAL'];

export interface DraftTarget {
  /** For messages. */
  readonly name: string;
  /** A link here is replaced, not followed. */
  readonly path: string;
  /** The permissions of the file that is replaced, or undefined if there is none. */
  readonly permissions: number | undefined;
}

/** A file beside its target that is renamed into place, so the target is old or new, never partial. */
export class FileDraft implements Draft {
  readonly name: string;
  readonly isSeekable = true;
  readonly #host: Host;
  readonly #target: DraftTarget;
  readonly #file: HostFile;
  #isOpen = true;

  constructor(host: Host, target: DraftTarget) {
    this.name = target.name;
    this.#host = host;
    this.#target = target;
    // `join` would cancel a ".." against a link before it, and so name another folder.
    const path = `${dirname(target.path)}${sep}.wearwell-${randomUUID()}`;
    this.#file = new HostFile(host, path, 'create', target);
    try {
      if (target.permissions !== undefined) this.#file.setPermissions(target.permissions);
    } catch (error) {
      void this.discard();
      throw error;
    }
  }

  get descriptor(): number | undefined {
    return this.#file.sharedDescriptor;
  }

  async write(source: Uint8Array, position: number): Promise<void> {
    for (let at = 0; at < source.length; at += MAX_WRITE_BYTES) {
      await this.#file.writeAsync(source.subarray(at, at + MAX_WRITE_BYTES), position + at);
    }
  }

  async commit(): Promise<void> {
    const replaces = this.#target.permissions !== undefined;
    // A power cut must not trade the old contents for new ones that never reached the disk.
    if (replaces) await this.#file.syncAsync();
    this.#close();
    attempt(`write ${this.name}`, () => this.#host.rename(this.#file.path, this.#target.path));
    if (replaces) this.#syncFolder();
  }

  /** It is done by the time it returns, so a signal handler can call it. */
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

  #syncFolder(): void {
    try {
      this.#host.syncDirectory(dirname(this.#target.path));
    } catch (error) {
      if (UNSYNCABLE.includes(systemCode(error) ?? '')) return;
      throw asWearwellError(error, `sync the folder of ${this.name}`);
    }
  }

  #close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#file.close();
  }
}
