import { asWearwellError } from '../../devices/error.js';
import { Background } from '../jobs/background.js';
import { Jobs } from '../jobs/jobs.js';
import { KINDS } from '../jobs/kinds.js';
import { type KindTable, Runner } from '../jobs/runner.js';
import type { CheckReport } from '../recovery/check.js';
import type { Size } from '../size.js';
import { validate } from '../validate.js';
import { z } from '../zod.js';
import {
  type Bytes,
  bytesOf,
  keyOf,
  mutationsOf,
  type Operation,
  wantsSync,
  type WriteOptions,
} from './arguments.js';
import { backup, type BackupResult } from './backup.js';
import type { Committer } from './committer.js';
import type { Core } from './core.js';
import { atExit } from './exit-hook.js';
import { grow } from './grow.js';
import { type Tier, TIERS } from './placement.js';
import { type ByteSource, putStream } from './put-stream.js';
import { type Range, RangeCursor } from './range.js';
import { type Stats, statsOf } from './stats.js';
import { type WearProfile, wearProfileOf } from './wear-profile.js';
import { Snapshot, View } from './view.js';
import type { Writer } from './writer.js';

export interface PutStreamOptions extends WriteOptions {
  readonly tier?: Tier;
}

const putStreamOptionsSchema = z.strictObject({
  tier: z.enum(TIERS).optional(),
  sync: z.boolean().optional(),
});

/** From this many operations, changing the index takes long enough to hide a sync behind. */
const OVERLAPPED_BATCH = 256;

const DONE = Promise.resolve();

/**
 * An ordered key-value and blob store. A write is visible as soon as its call returns, writes take
 * effect in the order of their calls, and the promise resolves when the write is durable.
 */
export class Store extends View {
  readonly jobs: Jobs;
  readonly #core: Core;
  readonly #writer: Writer;
  readonly #committer: Committer;
  readonly #runner: Runner;
  readonly #background: Background | undefined;
  readonly #cancelExitHook: () => void;
  readonly #backups = new Set<Promise<BackupResult>>();
  #closing: Promise<void> | undefined;

  /** @internal */
  constructor(core: Core, kinds: KindTable = KINDS) {
    super(core);
    this.#core = core;
    this.#writer = core.writer;
    this.#committer = core.committer;
    this.#runner = new Runner(core, kinds);
    this.jobs = new Jobs(this.#runner);
    const { background, readOnly } = core.settings;
    if (background && !readOnly) this.#background = new Background(core, this.#runner);
    this.#cancelExitHook = atExit(() => this.#committer.commitNow());
  }

  put(key: Bytes, value: Bytes, options?: WriteOptions): Promise<void> {
    return this.#change(options, () =>
      this.#writer.write([{ key: keyOf(key), value: bytesOf(value, 'a value') }]),
    );
  }

  /** Deleting a missing key is no error. */
  delete(key: Bytes, options?: WriteOptions): Promise<void> {
    return this.#change(options, () => {
      if (this.has(key)) this.#writer.write([{ key: keyOf(key), value: undefined }]);
    });
  }

  /** All the operations take effect, in order, or none does. */
  batch(operations: readonly Operation[], options?: WriteOptions): Promise<void> {
    return this.#change(options, (sync) => {
      const batch = mutationsOf(operations);
      const overlaps = sync && batch.length >= OVERLAPPED_BATCH;
      this.#writer.write(batch, overlaps ? () => this.#committer.syncAhead() : undefined);
    });
  }

  /** Deletes a range, by default everything, atomically. */
  clear(range?: Range, options?: WriteOptions): Promise<void> {
    return this.#change(options, () =>
      this.#writer.clear(new RangeCursor(this.#core, range).take(Infinity)),
    );
  }

  /** Stores a value of any size in constant memory. It appears whole, when the source ends. */
  async putStream(key: Bytes, source: ByteSource, options: PutStreamOptions = {}): Promise<void> {
    const { sync, tier = 'flash' } = validate(putStreamOptionsSchema, options, 'options');
    const stored = putStream(this.#core, Buffer.from(keyOf(key)), source, tier);
    // An `await` would keep this call's arguments alive, and with them a source that was dropped.
    return stored.then(() => this.#commit(sync ?? true));
  }

  snapshot(): Snapshot {
    this.checkOpen();
    return new Snapshot(this.#core);
  }

  stats(): Stats {
    this.checkOpen();
    return statsOf(this.#core);
  }

  /** Each block's erase count, and the history of writes. Its size grows with the part. */
  wearProfile(): WearProfile {
    this.checkOpen();
    return wearProfileOf(this.#core);
  }

  /** Verifies the checksums of every flash page and value, while the store stays in use. */
  async check(): Promise<CheckReport> {
    const { check } = await import('../recovery/check.js');
    return check(this.#core, this);
  }

  /** Copies the store, as it is at this call, to a new or empty folder. The store stays in use. */
  backup(directory: string | URL): Promise<BackupResult> {
    const running = backup(this.#core, directory);
    this.#backups.add(running);
    return running.finally(() => this.#backups.delete(running));
  }

  /** Enlarges the raw flash, in place and at once. The new size is durable when this resolves. */
  grow(capacity: Size): Promise<void> {
    return new Promise((done) => done(grow(this.#core, capacity)));
  }

  /** Resolves when every earlier write is durable. */
  async flush(): Promise<void> {
    this.checkOpen();
    await this.#committer.commit();
  }

  /** Interrupts jobs, makes every earlier write durable, and gives up the lock even if that fails. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  #change(options: WriteOptions | undefined, change: (sync: boolean) => void): Promise<void> {
    try {
      const sync = wantsSync(options);
      this.#core.checkWritable();
      change(sync);
      return this.#commit(sync);
    } catch (error) {
      return Promise.reject(asWearwellError(error, 'write'));
    }
  }

  #commit(sync: boolean): Promise<void> {
    this.#background?.noteWrite();
    if (sync || this.#closing) return this.#committer.commit();
    this.#committer.commitSoon();
    return DONE;
  }

  async #close(): Promise<void> {
    const core = this.#core;
    core.isClosed = true;
    for (const listener of core.closeListeners) listener();
    this.#background?.stop();
    try {
      await this.#runner.close();
      await this.#committer.commit();
      core.ftl.close();
    } finally {
      this.#cancelExitHook();
      await Promise.allSettled(this.#backups);
      await core.array.idle();
      core.closeFiles();
    }
  }
}
