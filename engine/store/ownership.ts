import { basename, dirname, join } from 'node:path';
import { attempt, WearwellError } from '../../devices/error.js';
import { guardedHost } from '../../devices/host/guarded-host.js';
import { HostFile } from '../../devices/host/host-file.js';
import type { Host } from '../../devices/host/host.js';
import { nodeHost } from '../../devices/host/node-host.js';
import { nowMillis } from '../../devices/timers.js';
import type { Lock } from '../catalog/lock.js';

/** In SQLite's header. Each connection that writes changes it, in its first transaction. */
const CHANGE_COUNTER_AT = 24;
const CHANGE_COUNTER_BYTES = 4;
/** Two changes this close may give a folder the same time. */
const TICK_MILLIS = 20;
/** The same, on a file system that keeps whole seconds. */
const COARSE_TICK_MILLIS = 2000;

/** Nobody opens a store this quickly, so the check that ends one commit also begins the next. */
const FRESH_MILLIS = 0.1;

/**
 * Stops a writer that has lost its store. A lock cannot prevent that: its file can be deleted, or
 * the folder swapped. So every change goes through `host`, which first checks that the paths still
 * name the files that were opened, and that nobody else has written to the catalog.
 *
 * A check writes nothing, and is usually one `stat` and one small read. Like the lock, it looks at
 * the real files, whatever the host.
 */
export class Ownership {
  /** Once the store is lost, it fails every change and every sync with `LOCKED`. */
  readonly host: Host;
  readonly #directory: string;
  /** By name. */
  readonly #fileIds = new Map<string, string | undefined>();
  /** The folder when its files were last found in place. While it is unchanged, they still are. */
  #verified: { fileId: string; changedAtMillis: number } | undefined;
  #catalog: HostFile | undefined;
  readonly #counterBytes = Buffer.alloc(CHANGE_COUNTER_BYTES);
  #changeCounter = 0;
  #loss: WearwellError | undefined;
  #syncCheckedAtMillis = -Infinity;

  constructor(host: Host, lock: Lock) {
    // A link on the way may come and go, as in a deploy, while the folder itself stays.
    this.#directory = nodeHost.realPath(dirname(lock.path));
    this.#fileIds.set(basename(lock.path), lock.fileId);
    const guarded = guardedHost(host, () => this.#check());
    this.host = {
      ...guarded,
      write: (descriptor, source, at, bytes, position) => {
        if (this.#loss || nowMillis() - this.#syncCheckedAtMillis > FRESH_MILLIS) this.#check();
        return host.write(descriptor, source, at, bytes, position);
      },
      sync: (descriptor) => {
        guarded.sync(descriptor);
        this.#syncCheckedAtMillis = nowMillis();
      },
      // A command run by root must not leave a file that the store's own user cannot write.
      open(path, mode, permissions) {
        const descriptor = guarded.open(path, mode, permissions);
        try {
          if (mode === 'create') host.matchOwner?.(descriptor, lock.path);
        } catch {
          // Some file systems have no owners, and some do not let even root change them.
        }
        return descriptor;
      },
      transact: (path, commit) => this.#transact(() => host.transact(path, commit)),
    };
  }

  /** From now on these files must stay in place too. SQLite must have the catalog open already. */
  watch(catalog: string, image: string): void {
    for (const path of [catalog, image])
      this.#fileIds.set(basename(path), nodeHost.status(path)?.fileId);
    this.#catalog = new HostFile(nodeHost, catalog, 'read');
    this.#changeCounter = this.#readChangeCounter();
  }

  /** Call it after closing the catalog, since it drops SQLite's lock on that file. */
  close(): void {
    const catalog = this.#catalog;
    this.#catalog = undefined;
    catalog?.close();
  }

  #transact(commit: () => void): void {
    this.#check();
    try {
      commit();
    } finally {
      this.#changeCounter = this.#readChangeCounter();
    }
    this.#check();
  }

  #check(): void {
    if (this.#loss) throw this.#loss;
    attempt(`inspect ${this.#directory}`, () => this.#checkFilesInPlace());
    if (this.#readChangeCounter() !== this.#changeCounter) this.#lose('another writer opened it');
  }

  #checkFilesInPlace(): void {
    const folder = nodeHost.status(this.#directory);
    if (!folder) this.#lose('its folder was moved or deleted');
    const { fileId, changedAtMillis } = folder;
    const verified = this.#verified;
    if (fileId === verified?.fileId && changedAtMillis === verified.changedAtMillis) return;

    const tickMillis = changedAtMillis % 1000 === 0 ? COARSE_TICK_MILLIS : TICK_MILLIS;
    const willShowNextChange = Math.abs(Date.now() - changedAtMillis) > tickMillis;
    for (const [name, expected] of this.#fileIds) {
      const found = nodeHost.status(join(this.#directory, name));
      if (found && found.fileId === expected) continue;
      this.#lose(`its file ${name} was ${found ? 'replaced' : 'deleted'}`);
    }
    this.#verified = willShowNextChange ? folder : undefined;
  }

  #readChangeCounter(): number {
    this.#catalog?.read(this.#counterBytes, CHANGE_COUNTER_BYTES, CHANGE_COUNTER_AT);
    return this.#counterBytes.readUInt32BE();
  }

  #lose(cause: string): never {
    this.#loss = new WearwellError(
      'LOCKED',
      `the store in ${this.#directory} can no longer be written from here, because ${cause} while it was open`,
    );
    throw this.#loss;
  }
}
