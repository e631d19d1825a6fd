import fs from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { asWearwellError } from '../../devices/internal.js';
import type { Connection } from '../../engine/index.js';
import type { OnProgress } from '../output/progress.js';
import { quote } from '../output/quoting.js';
import { checkFileFits } from '../work/fit.js';
import { type FoundFile, pathBelow } from './folder-scan.js';
import { type Omission, reasonOf } from './omission.js';

/** Larger files are streamed, and smaller ones share batches of about this size. */
const BATCH_BYTES = 256 * 1024;
/** An upper bound on the bytes that the store adds to each key and value. */
const OVERHEAD_BYTES = 32;

/** Stores scanned files. One that cannot be read is noted; a failure of the store ends the import. */
export class FolderImport {
  storedFiles = 0;
  storedBytes = 0;
  readonly failed: Omission[] = [];
  readonly #store: Connection;
  readonly #directory: string;
  readonly #folder: string;
  readonly #ttl: number | undefined;
  #batch: { type: 'put'; key: Buffer; value: Buffer; ttl?: number }[] = [];
  #batchBytes = 0;

  constructor(store: Connection, directory: string, folder: string, ttl?: number) {
    this.#ttl = ttl;
    this.#directory = directory;
    this.#store = store;
    this.#folder = folder;
  }

  async run(files: readonly FoundFile[], onProgress: OnProgress): Promise<void> {
    const totalBytes = files.reduce((sum, file) => sum + file.sizeBytes, 0);
    let laterBytes = files.reduce((sum, file) => sum + footprintOf(file), 0);
    // Files that fit in what was free at the start need no closer look.
    let spareBytes = (await this.#store.stats()).freeBytes;
    try {
      for (const file of files) {
        laterBytes -= footprintOf(file);
        spareBytes -= footprintOf(file);
        if (file.sizeBytes <= BATCH_BYTES) this.#gather(file.key);
        else {
          if (spareBytes < 0) await this.#checkFit(file, laterBytes);
          await this.#stream(file.key);
        }
        if (this.#batchBytes >= BATCH_BYTES) await this.#writeBatch();
        onProgress(this.storedBytes, totalBytes);
      }
      await this.#writeBatch();
    } catch (error) {
      const failure = asWearwellError(error, `import ${this.#folder}`);
      failure.message = `stopped after ${this.storedFiles} of ${files.length} files: ${failure.message}`;
      throw failure;
    }
    await this.#store.flush();
  }

  async #checkFit(file: FoundFile, laterBytes: number): Promise<void> {
    if (this.#batch.length > 0) await this.#writeBatch();
    await checkFileFits(
      this.#store,
      this.#directory,
      { ...file, name: quote(file.key) },
      { laterBytes },
    );
  }

  #gather(key: Buffer): void {
    try {
      const value = fs.readFileSync(pathBelow(this.#folder, key));
      this.#batch.push({ type: 'put', key, value, ttl: this.#ttl });
      this.#batchBytes += key.length + value.length;
    } catch (error) {
      this.failed.push({ key, reason: reasonOf(error) });
    }
  }

  async #writeBatch(): Promise<void> {
    await this.#store.batch(this.#batch, { sync: false });
    this.storedFiles += this.#batch.length;
    for (const { value } of this.#batch) this.storedBytes += value.length;
    this.#batch = [];
    this.#batchBytes = 0;
    await nextTurn();
  }

  async #stream(key: Buffer): Promise<void> {
    const source = fs.createReadStream(pathBelow(this.#folder, key), {
      highWaterMark: BATCH_BYTES,
    });
    try {
      await this.#store.putStream(key, source, { sync: false, ttl: this.#ttl });
      this.storedFiles++;
      this.storedBytes += source.bytesRead;
    } catch (error) {
      const isUnreadable = error instanceof Error && error.cause === source.errored;
      if (!isUnreadable) throw error;
      this.failed.push({ key, reason: reasonOf(source.errored) });
    } finally {
      source.destroy();
    }
  }
}

function footprintOf({ key, sizeBytes }: FoundFile): number {
  return key.length + sizeBytes + OVERHEAD_BYTES;
}
