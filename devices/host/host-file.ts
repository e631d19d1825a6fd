import { asWearwellError, attempt, damagedFile, type WearwellError } from '../error.js';
import type { Host, OpenMode, Position } from './host.js';
import { nodeHost } from './node-host.js';

/** Node refuses a transfer of 2 GiB or more. */
const MAX_CALL_BYTES = 2 ** 30;

interface FileOptions {
  /** The name to use in error messages. By default, the path. */
  readonly name?: string;
  /** The permissions with which a new file is created, before the umask. */
  readonly permissions?: number;
}

/** For scratch, which holds the user's data in a folder that others may read. */
export const OWNER_ONLY: FileOptions = { permissions: 0o600 };

/**
 * An open file. It continues short reads and writes until they are whole, and its errors name it.
 */
export class HostFile {
  /** Bytes handed to the host since opening. */
  bytesWritten = 0;
  readonly #host: Host;
  readonly #descriptor: number;
  readonly #name: string;

  constructor(
    host: Host,
    readonly path: string,
    mode: OpenMode | 'feed',
    { name = path, permissions }: FileOptions = {},
  ) {
    this.#host = host;
    this.#name = name;
    this.#descriptor = attempt(`open ${name}`, () => host.open(path, mode, permissions));
  }

  /** Opens a file for the length of one call. */
  static using(host: Host, path: string, mode: OpenMode, work: (file: HostFile) => void): void {
    const file = new HostFile(host, path, mode);
    try {
      work(file);
    } finally {
      file.close();
    }
  }

  /** The descriptor, for a worker thread to use. Undefined unless the host is the real one. */
  get sharedDescriptor(): number | undefined {
    return (this.#host.unguarded ?? this.#host) === nodeHost ? this.#descriptor : undefined;
  }

  /** Fills the first `bytes` of `target`. A file that ends sooner is `CORRUPT`. */
  read(target: Uint8Array, bytes: number, position: number): void {
    try {
      for (let done = 0; done < bytes;) {
        const count = this.#host.read(
          this.#descriptor,
          target,
          done,
          bytes - done,
          position + done,
        );
        if (count === 0) throw this.#endsBefore(position + bytes);
        done += count;
      }
    } catch (error) {
      throw asWearwellError(error, `read ${this.#name}`);
    }
  }

  /** Writes the first `bytes` of `source`, which the caller may then reuse. */
  write(source: Uint8Array, bytes: number, position: number): void {
    try {
      for (let done = 0; done < bytes;) {
        done += this.#host.write(this.#descriptor, source, done, bytes - done, position + done);
      }
      this.bytesWritten += bytes;
    } catch (error) {
      throw asWearwellError(error, `write ${this.#name}`);
    }
  }

  /** As `read`, for all of `target` and off the event loop. */
  async readAsync(target: Uint8Array, position: number): Promise<void> {
    const count = await this.readUpTo(target, position);
    if (count < target.length) throw this.#endsBefore(position + target.length);
  }

  /** Fills `target`, or as much as there is before the end, and returns the count. */
  async readUpTo(target: Uint8Array, position: Position): Promise<number> {
    let done = 0;
    try {
      for (let count = -1; count !== 0 && done < target.length; done += count) {
        const rest = target.subarray(done, done + MAX_CALL_BYTES);
        count = await this.#host.readAsync(this.#descriptor, rest, after(position, done));
      }
    } catch (error) {
      throw asWearwellError(error, `read ${this.#name}`);
    }
    return done;
  }

  async writeAsync(source: Uint8Array, position: Position): Promise<void> {
    try {
      for (let done = 0; done < source.length;) {
        const rest = source.subarray(done, done + MAX_CALL_BYTES);
        done += await this.#host.writeAsync(this.#descriptor, rest, after(position, done));
      }
      this.bytesWritten += source.length;
    } catch (error) {
      throw asWearwellError(error, `write ${this.#name}`);
    }
  }

  sync(): void {
    attempt(`sync ${this.#name}`, () => this.#host.sync(this.#descriptor));
  }

  async syncAsync(): Promise<void> {
    try {
      await this.#host.syncAsync(this.#descriptor);
    } catch (error) {
      throw asWearwellError(error, `sync ${this.#name}`);
    }
  }

  resize(sizeBytes: number): void {
    attempt(`resize ${this.#name}`, () => this.#host.resize(this.#descriptor, sizeBytes));
  }

  setPermissions(permissions: number): void {
    attempt(`protect ${this.#name}`, () =>
      this.#host.setPermissions(this.#descriptor, permissions),
    );
  }

  close(): void {
    attempt(`close ${this.#name}`, () => this.#host.close(this.#descriptor));
  }

  #endsBefore(position: number): WearwellError {
    return damagedFile(this.#name, `${this.#name} ends before byte ${position}`);
  }
}

function after(position: Position, bytes: number): Position {
  return position === null ? null : position + bytes;
}
