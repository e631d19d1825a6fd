import { asWearwellError, attempt, WearwellError } from '../error.js';
import type { Host, OpenMode } from './host.js';

/** An open file whose transfers are whole and whose failures name it. */
export class HostFile {
  /** Bytes handed to the host since opening. */
  bytesWritten = 0;
  readonly #host: Host;
  readonly #descriptor: number;

  constructor(
    host: Host,
    readonly path: string,
    mode: OpenMode,
  ) {
    this.#host = host;
    this.#descriptor = attempt(`open ${path}`, () => host.open(path, mode));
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
        if (count === 0) {
          throw new WearwellError('CORRUPT', `${this.path} ends before byte ${position + bytes}`);
        }
        done += count;
      }
    } catch (error) {
      throw asWearwellError(error, `read ${this.path}`);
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
      throw asWearwellError(error, `write ${this.path}`);
    }
  }

  sync(): void {
    attempt(`sync ${this.path}`, () => this.#host.sync(this.#descriptor));
  }

  async syncAsync(): Promise<void> {
    try {
      await this.#host.syncAsync(this.#descriptor);
    } catch (error) {
      throw asWearwellError(error, `sync ${this.path}`);
    }
  }

  resize(sizeBytes: number): void {
    attempt(`resize ${this.path}`, () => this.#host.resize(this.#descriptor, sizeBytes));
  }

  close(): void {
    attempt(`close ${this.path}`, () => this.#host.close(this.#descriptor));
  }
}
