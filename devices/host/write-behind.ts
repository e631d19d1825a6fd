import { HostFile } from './host-file.js';
import type { Host } from './host.js';

const STEP_BYTES = 2 ** 20;
/**
 * The most background syncs at once in the whole process. Node has four I/O threads, which commits
 * and the application need too.
 */
const MAX_UNDER_WAY = 2;
let underWayInProcess = 0;

/**
 * Starts background syncs during a large write, so that the disk works while the rest is prepared.
 * They guarantee nothing, and only leave less for the commit's own sync to do.
 *
 * Linux reports a failed write once to each descriptor. These syncs use a descriptor of their own,
 * so the commit's sync still sees the error. Other systems may report it only once in all, so there
 * this does nothing.
 */
export class WriteBehind {
  readonly #host: Host;
  readonly #path: string;
  #file: HostFile | undefined;
  #waitingBytes = 0;
  #underWay = 0;
  #failure: Error | undefined;
  #isClosed = false;

  constructor(host: Host, path: string) {
    this.#host = host;
    this.#path = path;
  }

  noteWritten(bytes: number): void {
    this.#waitingBytes += bytes;
    // No sync can finish during a synchronous run of writes, so space out the few that are allowed.
    if (this.#waitingBytes < STEP_BYTES * (1 + this.#underWay)) return;
    if (underWayInProcess === MAX_UNDER_WAY || process.platform !== 'linux') return;
    this.#waitingBytes = 0;
    try {
      this.#file ??= new HostFile(this.#host, this.#path, 'write');
    } catch {
      // Without a second descriptor, writing is only slower.
      return;
    }
    this.#underWay++;
    underWayInProcess++;
    void this.#file
      .syncAsync()
      .catch((error: Error) => (this.#failure ??= error))
      .then(() => this.#finish());
  }

  /** Call it as a commit's sync begins. Throws the error of any background sync that has failed. */
  noteSync(): void {
    this.#waitingBytes = 0;
    if (this.#failure) throw this.#failure;
  }

  /** Closes the descriptor, or leaves that to the last background sync that is using it. */
  close(): void {
    this.#isClosed = true;
    if (this.#underWay > 0) return;
    try {
      this.#file?.close();
    } catch {
      // Nothing was written through it.
    }
  }

  #finish(): void {
    this.#underWay--;
    underWayInProcess--;
    if (this.#isClosed) this.close();
  }
}
