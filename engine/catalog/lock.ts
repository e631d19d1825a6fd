import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Database } from 'better-sqlite3';
import createDebug from 'debug';
import { DetailedError, systemCode, WearwellError } from '../../devices/error.js';
import type { PathStatus } from '../../devices/host/host.js';
import { nodeHost } from '../../devices/host/node-host.js';
import {
  type Access,
  type HeldLock,
  type Locker,
  lockOpenFile,
} from '../../devices/host/open-file-lock.js';
import { accessError, resultCodeOf } from './failures.js';
import { findHolder } from './notice.js';
import { openDatabase } from './sqlite.js';

const debug = createDebug('wearwell:store');

/**
 * The SQL that takes each lock. SQLite silently opens a write-protected file read-only, and `BEGIN
 * EXCLUSIVE` then takes only a shared lock. The pragma is a write, never committed, that fails in
 * that case.
 */
const BEGIN: Record<Access, string> = {
  exclusive: 'BEGIN EXCLUSIVE; PRAGMA user_version = 0',
  shared: 'BEGIN; SELECT count(*) FROM sqlite_schema',
};
/** Unlike the temporary folder, it is the same for every process, and needs no room on a disk. */
const SHARED_MEMORY = '/dev/shm';
const ROOT_USER = 0;

/**
 * A store's lock: one writer, or any number of readers, among processes and threads. It is released
 * when its holder dies.
 *
 * Where it can, it is a lock of the open file, which only its holder can drop. Elsewhere it is
 * SQLite's POSIX lock, which a process drops by closing any descriptor of the file, as copying the
 * folder does. So the holder then also locks a second file, outside the store's folder.
 *
 * Keep the object referenced: SQLite's locks go when it is garbage collected.
 */
export class Lock {
  /** Identifies the file that was locked, in case `path` is later deleted or replaced. */
  readonly fileId: string | undefined;
  readonly #held: HeldLock[] = [];

  constructor(
    readonly path: string,
    access: Access,
    locker: Locker = lockOpenFile,
  ) {
    // The file should be empty. If it is not, lock it with SQLite, which reports any damage.
    const openFileLock = nodeHost.status(path)?.sizeBytes ? 'unavailable' : locker(path, access);
    if (openFileLock === 'busy') throw alreadyOpen(path);
    // On Windows, SQLite's own lock belongs to the open file.
    const needsSecondLock = openFileLock === 'unavailable' && process.platform !== 'win32';
    this.#held.push(openFileLock === 'unavailable' ? lockWithSqlite(path, access) : openFileLock);
    try {
      const status = nodeHost.status(path);
      this.fileId = status?.fileId;
      if (status) this.#lockSecondFile(status, access, needsSecondLock);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  release(): void {
    const last = this.#held.pop();
    try {
      last?.release();
    } finally {
      if (last) this.release();
    }
  }

  /**
   * Locks the second file if `isNeeded`, and also if it exists: its holder may have had the POSIX
   * lock dropped, and still be using the store.
   */
  #lockSecondFile({ fileId, ownerId }: PathStatus, access: Access, isNeeded: boolean): void {
    try {
      const folder = nodeHost.status(SHARED_MEMORY) ? SHARED_MEMORY : tmpdir();
      const path = join(folder, `wearwell-lock-${fileId.replace(':', '-')}`);
      const found = nodeHost.status(path);
      // Anyone can make a file in that folder, and a stranger's must not lock the owner out.
      const trusted = [ownerId, process.geteuid?.(), ROOT_USER];
      if (found ? !trusted.includes(found.ownerId) : !isNeeded) return;
      this.#held.push(lockWithSqlite(path, access));
      // A reader cannot tell whether it is the last, so only a writer removes the file.
      if (access === 'exclusive') this.#held.push({ release: () => tryToRemove(path) });
    } catch (error) {
      if (systemCode(error) === 'LOCKED') throw alreadyOpen(this.path);
      debug('%s has no second lock: %s', this.path, error);
    }
  }
}

/** An open transaction on an empty database. SQLite also arbitrates within one process. */
function lockWithSqlite(path: string, access: Access): HeldLock {
  let opened: Database | undefined;
  try {
    const database = (opened = openDatabase(path, { timeout: 0 }));
    database.pragma('journal_mode = MEMORY');
    database.exec(BEGIN[access]);
    return { release: () => void database.close() };
  } catch (error) {
    opened?.close();
    const code = resultCodeOf(error);
    if (code === 'NOTADB' || code === 'CORRUPT') {
      throw new DetailedError('CORRUPT', `${path} is overwritten`, {
        file: path,
        reason: 'damaged lock',
        remedy: 'delete it, since it holds no data and there is no need to run wearwell repair',
      });
    }
    throw code === 'BUSY' ? alreadyOpen(path) : accessError(error, 'lock', path);
  }
}

function tryToRemove(path: string): void {
  try {
    nodeHost.remove(path);
  } catch (error) {
    debug('left %s behind: %s', path, error);
  }
}

function alreadyOpen(path: string): WearwellError {
  const { processId } = findHolder(path) ?? {};
  const known = processId === process.pid ? `this process (${processId})` : `process ${processId}`;
  const holder = processId === undefined ? 'this process or another' : known;
  return new DetailedError(
    'LOCKED',
    `the store in ${dirname(path)} is already open, in ${holder}`,
    {
      reason: 'held',
      remedy: 'close it there first',
    },
  );
}
