// Where a store's writer can be found. Each user has a private folder outside any store, which
// holds, for each store that the user is writing, a note with the process's id and a socket. The
// folder's permissions are all that keeps other users out, in both directions, and copying a store
// copies nothing of this.
import { join } from 'node:path';
import createDebug from 'debug';
import { systemCode } from '../../devices/error.js';
import { HostFile, OWNER_ONLY } from '../../devices/host/host-file.js';
import { nodeHost } from '../../devices/host/node-host.js';

const debug = createDebug('wearwell:sharing');

/** Unlike `TMPDIR`, these are the same for every process, and short enough for a socket's path. */
const PARENTS = ['/dev/shm', '/tmp'];
const [PRIVATE, ROOT_USER] = [0o700, 0];
const MAX_NOTE_BYTES = 32;
const LISTENING = 'listening';

export interface Holder {
  readonly processId: number;
  /** Undefined if it does not listen. Nothing is there while it opens or closes the store. */
  readonly socketPath: string | undefined;
}

/** A writer's entry. Post and withdraw it under the store's lock. */
export class Notice {
  readonly socketPath: string;
  readonly #notePath: string;

  private constructor(
    base: string,
    public isListening: boolean,
  ) {
    this.socketPath = `${base}.sock`;
    this.#notePath = `${base}.pid`;
    this.#write();
  }

  /** Undefined where there is no safe place for one, as on Windows. */
  static post(lockPath: string, isListening: boolean): Notice | undefined {
    try {
      const [user, lock] = [process.geteuid?.(), nodeHost.status(lockPath)];
      if (user === undefined || !lock) return undefined;
      nodeHost.makeDirectory(folderOf(user), PRIVATE);
      const base = baseOf(user, lock.fileId);
      return base === undefined ? undefined : new Notice(base, isListening);
    } catch (error) {
      debug('cannot say who holds %s: %s', lockPath, error);
      return undefined;
    }
  }

  stopListening(): void {
    this.isListening = false;
    quietly(() => this.#write());
  }

  withdraw(): void {
    quietly(() => this.#remove());
  }

  /** First removes what a killed writer left. */
  #write(): void {
    this.#remove();
    const note = Buffer.from(`${process.pid} ${this.isListening ? LISTENING : ''}`);
    const file = new HostFile(nodeHost, this.#notePath, 'create', OWNER_ONLY);
    try {
      file.write(note, note.length, 0);
    } finally {
      file.close();
    }
  }

  #remove(): void {
    for (const path of [this.socketPath, this.#notePath]) nodeHost.remove(path);
  }
}

/** The live writer, if it is this user's. Root also finds that of the store's own user. */
export function findHolder(lockPath: string): Holder | undefined {
  try {
    const [self, lock] = [process.geteuid?.(), nodeHost.status(lockPath)];
    if (self === undefined || !lock) return undefined;
    const users = self === ROOT_USER ? [self, lock.ownerId] : [self];
    return users.map((user) => holderAt(baseOf(user, lock.fileId))).find(Boolean);
  } catch (error) {
    debug('cannot tell who holds %s: %s', lockPath, error);
    return undefined;
  }
}

function holderAt(base: string | undefined): Holder | undefined {
  const status = base === undefined ? undefined : nodeHost.status(`${base}.pid`);
  if (status?.kind !== 'file' || status.sizeBytes > MAX_NOTE_BYTES) return undefined;
  const note = Buffer.alloc(status.sizeBytes);
  HostFile.using(nodeHost, `${base}.pid`, 'read', (file) => file.read(note, note.length, 0));
  const [id, state] = note.toString().split(' ');
  const processId = Number(id);
  if (!(processId > 0 && isAlive(processId))) return undefined;
  return { processId, socketPath: state === LISTENING ? `${base}.sock` : undefined };
}

function folderOf(user: number): string {
  const parent = PARENTS.find((path) => nodeHost.status(path)) ?? '/tmp';
  return join(nodeHost.realPath(parent), `wearwell-user-${user}`);
}

/** Undefined unless the folder is the user's alone. Anyone could have made it first, or a link in its place. */
function baseOf(user: number, fileId: string): string | undefined {
  const folder = folderOf(user);
  const status = nodeHost.status(folder);
  const isPrivate =
    status?.kind === 'directory' && status.ownerId === user && status.permissions === PRIVATE;
  return isPrivate && nodeHost.realPath(folder) === folder
    ? join(folder, fileId.replace(':', '-'))
    : undefined;
}

function isAlive(processId: number): boolean {
  try {
    return process.kill(processId, 0);
  } catch (error) {
    return systemCode(error) === 'EPERM';
  }
}

function quietly(work: () => void): void {
  try {
    work();
  } catch (error) {
    debug('cannot change a notice: %s', error);
  }
}
