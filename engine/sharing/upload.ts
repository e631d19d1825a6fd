import { PassThrough } from 'node:stream';
import { invalidArgument } from '../../devices/error.js';
import type { PutStreamOptions, Store } from '../api/store.js';
import type { Bytes } from '../schema/bytes.js';

/** The owner's end of a `putStream`. */
export class Upload {
  readonly stored: Promise<void>;
  readonly #chunks = new PassThrough();

  constructor(store: Store, key: Bytes, options: PutStreamOptions | undefined) {
    this.stored = store.putStream(key, this.#chunks, options);
  }

  /** Resolves when the store has taken the bytes, or the upload is over. `stored` says how it went. */
  async feed(bytes: Uint8Array | undefined): Promise<void> {
    const chunks = this.#chunks;
    if (chunks.writableEnded) throw invalidArgument('the upload has ended');
    if (bytes === undefined) {
      chunks.end();
      return this.stored.catch(() => {});
    }
    if (chunks.destroyed || chunks.write(bytes)) return;
    await new Promise<void>((done) => {
      const finish = (): void => {
        chunks.off('drain', finish).off('close', finish);
        done();
      };
      chunks.on('drain', finish).on('close', finish);
    });
  }

  close(): void {
    this.#chunks.destroy();
  }
}
