// The store as applications see it. It checks arguments and orders commits; ../store does the work.
import * as z from 'zod';
import { asWearwellError } from '../../devices/error.js';
import { isUint8Array } from '../../devices/realm.js';
import { Background } from '../jobs/background.js';
import { Jobs } from '../jobs/jobs.js';
import { KINDS } from '../jobs/kinds.js';
import { type KindTable, Runner } from '../jobs/runner.js';
import { backup, backupItems, type BackupResult, originalOf } from '../recovery/backup.js';
import { check, type CheckReport } from '../recovery/check.js';
import { type Bytes, bytesOf } from '../schema/bytes.js';
import type { Size } from '../schema/size.js';
import { validate } from '../schema/validate.js';
import { keyOf, type PutOptions, ttlOf, wantsSync, type WriteOptions } from '../store/arguments.js';
import type { Committer } from '../store/committer.js';
import type { Core } from '../store/core.js';
import type { Mutation } from '../store/mutation.js';
import { type Tier, TIERS } from '../store/placement.js';
import { putStream } from '../store/put-stream.js';
import { type Range, RangeCursor } from '../store/range.js';
import { type ByteSource, discard } from '../store/source.js';
import type { Stats, WearProfile } from '../store/stats.js';
import { type Snapshot, View } from '../store/view.js';
import type { OnApplied, Writer } from '../store/writer.js';
import { mutationsOf, requireChecks } from './batches.js';
import type { CollectionOptions } from './collection-codec.js';
import { type BatchOperation, type BatchOptions, Collection } from './collection.js';
import { atExit } from './exit-hook.js';
import { LatePuts } from './late-puts.js';

export interface PutStreamOptions extends PutOptions {
  readonly tier?: Tier;
}

const putStreamOptionsSchema = z.strictObject({
  tier: z.enum(TIERS).optional(),
  sync: z.boolean().optional(),
  ttl: z.unknown().optional(),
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
  readonly #latePuts = new LatePuts();
  #closing: Promise<void> | undefined;
  #isExiting = false;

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
    core.expiry.onExpired = () => this.#background?.noteWrite();
    this.#cancelExitHook = atExit(() => {
      this.#isExiting = true;
      if (!readOnly) this.#committer.commitNow();
    });
  }

  put(key: Bytes, value: Bytes, options?: PutOptions): Promise<void> {
    return this.#change(options, 'ttl', () => {
      const expiresAt = this.#core.expiry.after(ttlOf(options?.ttl));
      this.#write([{ key: keyOf(key), value: bytesOf(value, 'a value'), expiresAt }]);
    });
  }

  /** Deleting a missing key is no error. */
  delete(key: Bytes, options?: WriteOptions): Promise<void> {
    return this.#change(options, undefined, () => {
      const batch = [{ key: keyOf(key), value: undefined }];
      if (this.has(key)) this.#writer.write(batch);
      this.#overtakeLatePuts(batch);
    });
  }

  /** All the operations take effect, in order, or none does. */
  batch(operations: readonly BatchOperation[], options?: BatchOptions): Promise<void> {
    return this.applyBatch(operations, options);
  }

  /**
   * As `batch`. `onApplied` is called at the moment from which a cut or a checkpoint has the batch.
   * @internal
   */
  applyBatch(
    operations: readonly BatchOperation[],
    options?: BatchOptions,
    onApplied?: () => void,
  ): Promise<void> {
    return this.#change(options, 'checks', (sync) => {
      requireChecks(this, options?.checks);
      const batch = mutationsOf(this.#core, this, operations);
      this.#write(batch, (isInLog) => {
        onApplied?.();
        if (isInLog && sync && batch.length >= OVERLAPPED_BATCH) this.#committer.syncAhead();
      });
    });
  }

  /** Deletes a range, by default everything, atomically. */
  clear(range?: Range, options?: WriteOptions): Promise<void> {
    return this.applyClear(range, options);
  }

  /** @internal */
  applyClear(range?: Range, options?: WriteOptions, onApplied?: () => void): Promise<void> {
    return this.#change(options, undefined, () => {
      const slots = new RangeCursor(this.#core, range).takeAll();
      if (range?.limit === 0) return;
      const isCut = slots.length === range?.limit;
      const lastKey = isCut ? this.#core.index.entries.key(slots[slots.length - 1]) : undefined;
      this.#writer.clear(slots, onApplied);
      this.#latePuts.overtakeRange(range ?? {}, lastKey);
    });
  }

  /**
   * Stores a value of any size in constant memory. It appears whole, when the source ends. A buffer
   * or a string keeps its place in the order of calls. If the put fails, the source is destroyed.
   */
  async putStream(key: Bytes, source: ByteSource, options: PutStreamOptions = {}): Promise<void> {
    const { ownKey, sync, tier, ttl } = streamArguments(key, source, options);
    const isWhole = typeof source === 'string' || isUint8Array(source);
    if (isWhole && tier === 'flash') return this.put(ownKey, source, { sync, ttl });
    // The caller may reuse a buffer as soon as the call returns.
    const ownSource = isWhole ? Buffer.from(source) : source;
    const { lifecycle, values, expiry } = this.#core;
    const { publish, end } = this.#latePuts.ticket(ownKey, isWhole);
    try {
      const stored = putStream(
        lifecycle,
        ownSource,
        () => values.create(ownKey, tier, expiry.after(ttl)),
        publish,
      );
      // An `await` would keep this call's arguments alive, and with them a source that was dropped.
      return stored.finally(end).then(() => this.#commit(sync));
    } catch (error) {
      end();
      throw error;
    }
  }

  /** A named part of the store, for JSON values. Collections of one name are the same. */
  collection<Value = unknown, Input = Value>(
    name: string,
    options?: CollectionOptions<Input, Value>,
  ): Collection<Value, Input> {
    this.checkOpen();
    return new Collection(this, name, options);
  }

  snapshot(): Snapshot {
    this.checkOpen();
    return this.#core.values.snapshot();
  }

  stats(): Stats {
    this.checkOpen();
    this.#core.expiry.reapToRead();
    return this.#core.statistics.stats();
  }

  /** Each block's erase count, and the history of writes. Its size grows with the part. */
  wearProfile(): WearProfile {
    this.checkOpen();
    return this.#core.statistics.wearProfile();
  }

  /** Verifies the checksums of every flash page and value, while the store stays in use. */
  async check(): Promise<CheckReport> {
    return check(this.#core.inspection);
  }

  /** Copies the store, as it is at this call, to a new or empty folder. The store stays in use. */
  backup(directory: string | URL): Promise<BackupResult> {
    const { files } = this.#core;
    const running = backup({ host: files.plainHost, directory: files.directory }, directory, () => {
      const snapshot = this.snapshot();
      return { original: originalOf(this.#core), snapshot, items: backupItems(snapshot) };
    });
    this.#backups.add(running);
    return running.finally(() => this.#backups.delete(running));
  }

  /** Enlarges the raw flash, in place and at once. The new size is durable when this resolves. */
  grow(capacity: Size): Promise<void> {
    return new Promise((done) => done(this.#core.values.grow(capacity)));
  }

  /** Resolves when every earlier write is durable. */
  async flush(): Promise<void> {
    this.checkOpen();
    if (!this.#latePuts.isEmpty) await this.#latePuts.ended();
    await this.#committer.commit();
  }

  /** Interrupts jobs, makes every earlier write durable, and gives up the lock even if that fails. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #change(
    options: WriteOptions | undefined,
    otherOption: 'ttl' | 'checks' | undefined,
    change: (sync: boolean) => void,
  ): Promise<void> {
    try {
      const sync = wantsSync(options, otherOption);
      this.#core.lifecycle.checkWritable();
      this.#core.expiry.reap();
      change(sync);
      return this.#commit(sync);
    } catch (error) {
      return Promise.reject(asWearwellError(error, 'write'));
    }
  }

  #write(batch: readonly Mutation[], onApplied?: OnApplied): void {
    this.#writer.write(batch, onApplied);
    this.#overtakeLatePuts(batch);
  }

  #overtakeLatePuts(batch: readonly Mutation[]): void {
    if (this.#latePuts.isEmpty) return;
    this.#latePuts.overtake((late) => batch.some(({ key }) => late.equals(key)));
  }

  #commit(sync: boolean): Promise<void> {
    if (this.#isExiting) {
      // The write comes from the application's own exit listener, and nothing will run after that.
      this.#committer.commitNow();
      return DONE;
    }
    this.#background?.noteWrite();
    if (sync || this.#closing) return this.#committer.commit();
    return this.#committer.commitLater();
  }

  async #close(): Promise<void> {
    this.#core.lifecycle.beginClosing();
    this.#background?.stop();
    await this.#runner.close();
    try {
      await this.#core.values.close();
    } finally {
      this.#cancelExitHook();
      await Promise.allSettled(this.#backups);
    }
  }
}

/**
 * Checks the arguments of `putStream`, and destroys the source if they are refused.
 * @internal
 */
export function streamArguments(
  key: Bytes,
  source: ByteSource,
  options: PutStreamOptions,
): { ownKey: Buffer; sync: boolean; tier: Tier; ttl: number | undefined } {
  try {
    const {
      sync = true,
      tier = 'flash',
      ttl,
    } = validate(putStreamOptionsSchema, options, 'options');
    return { ownKey: Buffer.from(keyOf(key)), sync, tier, ttl: ttlOf(ttl) };
  } catch (error) {
    discard(source, error);
    throw error;
  }
}
