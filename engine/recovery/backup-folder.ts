import { dirname, join } from 'node:path';
import { invalidArgument, WearwellError } from '../../devices/error.js';
import type { Host } from '../../devices/host/host.js';
import { BACKUP_CATALOG, CATALOG, checkVacant, DICTIONARIES, IMAGE, LOCK } from '../store/files.js';

const DISK_NAME = /^disk-\d+\.img$/;
const BACKUP_JOURNAL = `${BACKUP_CATALOG}-journal`;

/** Where a backup goes. The copy is built in place, and one rename makes it a store. */
export class BackupFolder {
  readonly #host: Host;
  /** The folder itself, or else the nearest one above it that was there already. */
  readonly #existing: string;

  /** Throws, having changed nothing, unless the folder is new or vacant, and outside the store. */
  constructor(
    host: Host,
    readonly path: string,
    storeDirectory: string,
  ) {
    const existing = nearestExisting(host, path);
    this.#host = host;
    this.#existing = existing;
    if (join(host.realPath(existing), '/').startsWith(join(host.realPath(storeDirectory), '/'))) {
      throw invalidArgument(`${path} is inside the store; back up to a folder outside it`);
    }
    if (host.status(existing)?.kind !== 'directory') {
      throw invalidArgument(`${existing} is a file; a backup needs a new or empty folder`);
    }
    checkVacant(host, path);
  }

  /** The copy's files must be durable and closed. */
  publish(): void {
    const host = this.#host;
    host.remove(join(this.path, BACKUP_JOURNAL));
    host.syncDirectory(this.path);
    host.rename(join(this.path, BACKUP_CATALOG), join(this.path, CATALOG));
    host.syncDirectory(this.path);
  }

  /** Removes what a failed backup wrote. The catalog goes last: it marks the rest as unfinished. */
  discard(): void {
    const host = this.#host;
    const disks = host.list(this.path).filter((name) => DISK_NAME.test(name));
    for (const name of [IMAGE, DICTIONARIES, ...disks]) host.remove(join(this.path, name));
    host.syncDirectory(this.path);
    for (const name of [BACKUP_JOURNAL, BACKUP_CATALOG, CATALOG, LOCK]) {
      host.remove(join(this.path, name));
    }
    for (const made of this.#made()) if (host.list(made).length === 0) host.remove(made);
  }

  /** The folders that the backup had to make, deepest first. */
  *#made(): Generator<string> {
    for (let path = this.path; path !== this.#existing; path = dirname(path)) yield path;
  }
}

function nearestExisting(host: Host, path: string): string {
  for (let above = path; ; above = dirname(above)) {
    if (host.status(above)) return above;
    // A root is its own parent, and on Windows it can be missing.
    if (above === dirname(above)) {
      throw new WearwellError('NOT_FOUND', `there is no ${above} to hold ${path}; check the drive`);
    }
  }
}
