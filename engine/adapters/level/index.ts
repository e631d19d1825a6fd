import { setImmediate as nextTurn } from 'node:timers/promises';
import { AbstractLevel, type AbstractDatabaseOptions } from 'abstract-level';
import type * as Level from 'abstract-level';
import { systemCode, WearwellError } from '../../../devices/error.js';
import { open } from '../../open.js';
import type { Bytes, Operation, WriteOptions } from '../../store/arguments.js';
import type { OpenOptions } from '../../store/options.js';
import type { Range } from '../../store/range.js';
import type { Store } from '../../store/store.js';
import type { Snapshot } from '../../store/view.js';
import { levelError, translating } from './errors.js';
import { type Format, formatted, LevelIterator, rangeOf, type ScanOptions } from './iterator.js';
import { LevelSnapshot } from './snapshot.js';

/** Options that only LevelDB knows, such as `compression`, are ignored. */
export interface WearwellLevelOptions<K, V>
  extends AbstractDatabaseOptions<K, V>, Omit<OpenOptions, 'createIfMissing' | 'errorIfExists'> {}

export interface SyncOption {
  /** Resolve only when the write is durable. As in Level, the default is false. */
  readonly sync?: boolean;
}

interface ReadOptions {
  readonly valueEncoding: Format;
  readonly snapshot?: Level.AbstractSnapshot;
}

const MANIFEST = {
  encodings: { buffer: true, view: true, utf8: true },
  permanence: true,
  has: true,
  getSync: true,
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  additionalMethods: { approximateSize: true, compactRange: true },
  signals: { iterators: true },
};

const [DURABLE, LAZY]: readonly WriteOptions[] = [{ sync: true }, { sync: false }];
/** Unsynced writes resolve at once, so a loop of them would keep timers, and its own commit, waiting. */
const STEPS_PER_TURN = 1000;

/** The options of Level's writes, with `sync`. */
export interface WearwellLevel<KDefault = string, VDefault = string> {
  put<K = KDefault, V = VDefault>(
    key: K,
    value: V,
    options?: Level.AbstractPutOptions<K, V> & SyncOption,
  ): Promise<void>;
  del<K = KDefault>(key: K, options?: Level.AbstractDelOptions<K> & SyncOption): Promise<void>;
  batch(): Level.AbstractChainedBatch<this, KDefault, VDefault>;
  batch<K = KDefault, V = VDefault>(
    operations: Level.AbstractBatchOperation<this, K, V>[],
    options?: Level.AbstractBatchOptions<K, V> & SyncOption,
  ): Promise<void>;
}

/** A store behind the abstract-level 3 interface, in place of classic-level. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging -- the interface only narrows inherited methods
export class WearwellLevel<KDefault = string, VDefault = string> extends AbstractLevel<
  Bytes,
  KDefault,
  VDefault
> {
  readonly location: string;
  #store: Store | undefined;
  /** Level's users expect no limit but the disk's, so without a `capacity` a full store doubles. */
  #growsWhenFull = true;
  #growths = 0;
  #lazyWrites = 0;

  constructor(location: string, options?: WearwellLevelOptions<KDefault, VDefault>) {
    if (typeof location !== 'string' || location === '') {
      throw new TypeError("The first argument 'location' must be a non-empty string");
    }
    super(MANIFEST, options);
    this.location = location;
  }

  /** The store itself, for its jobs and statistics. The database must be open. */
  get store(): Store {
    if (this.#store) return this.#store;
    throw levelError(new WearwellError('CLOSED', 'Database is not open'));
  }

  /** The bytes of the keys and values from `start` up to, and not including, `end`. */
  async approximateSize<K = KDefault>(
    start: K,
    end: K,
    options?: Pick<Level.AbstractGetOptions<K, unknown>, 'keyEncoding'>,
  ): Promise<number> {
    await this.open({ passive: true });
    const encoding = keyEncodingOf(this, options?.keyEncoding);
    let [bytes, count] = [0, 0];
    for (const key of this.store.keys({ gte: encoding.encode(start), lt: encoding.encode(end) })) {
      bytes += key.length + (this.store.stat(key)?.size ?? 0);
      if (++count % STEPS_PER_TURN === 0) await nextTurn();
    }
    return bytes;
  }

  /** Flash is not laid out by key, so this runs a `gc` job over all of it, whatever the range. */
  compactRange<K = KDefault>(start: K, end: K, options?: object): Promise<void>;
  async compactRange(): Promise<void> {
    await this.open({ passive: true });
    await this.#write(() => this.store.jobs.run({ type: 'gc' }));
  }

  /** @internal */
  async _open(options: OpenOptions): Promise<void> {
    const { capacity, nand, disks, faults, cacheSize, readOnly, background } = options;
    const { createIfMissing, errorIfExists } = options;
    const chosen = { capacity, nand, disks, faults, cacheSize, readOnly, background };
    this.#growsWhenFull = capacity === undefined;
    try {
      this.#store = await open(this.location, { ...chosen, createIfMissing, errorIfExists });
    } catch (error) {
      throw levelError(error, this.#inLevelWords(error));
    }
  }

  /** @internal */
  async _close(): Promise<void> {
    await this.#write(() => this.store.close());
    this.#store = undefined;
  }

  /** @internal */
  _getSync(key: Bytes, options: ReadOptions): Bytes | undefined {
    const value = translating(() => this.#viewOf(options).get(key));
    return value && formatted(value, options.valueEncoding);
  }

  /** @internal */
  _get(key: Bytes, options: ReadOptions): Promise<Bytes | undefined> {
    return Promise.resolve(this._getSync(key, options));
  }

  /** @internal */
  _getMany(keys: Bytes[], options: ReadOptions): Promise<(Bytes | undefined)[]> {
    return Promise.resolve(keys.map((key) => this._getSync(key, options)));
  }

  /** @internal */
  _has(key: Bytes, options: ReadOptions): Promise<boolean> {
    return Promise.resolve(translating(() => this.#viewOf(options).has(key)));
  }

  /** @internal */
  _hasMany(keys: Bytes[], options: ReadOptions): Promise<boolean[]> {
    return Promise.all(keys.map((key) => this._has(key, options)));
  }

  /** @internal */
  _put(key: Bytes, value: Bytes, { sync }: SyncOption): Promise<void> {
    return this.#write(() => this.store.put(key, value, sync ? DURABLE : LAZY));
  }

  /** @internal */
  _del(key: Bytes, { sync }: SyncOption): Promise<void> {
    return this.#write(() => this.store.delete(key, sync ? DURABLE : LAZY));
  }

  /** @internal */
  _batch(operations: Operation[], { sync }: SyncOption): Promise<void> {
    this.#lazyWrites += operations.length;
    return this.#write(() => this.store.batch(operations, sync ? DURABLE : LAZY));
  }

  /** @internal */
  _clear(options: Range & ReadOptions & SyncOption): Promise<void> {
    const range = { ...rangeOf(options), limit: options.limit };
    const how = options.sync ? DURABLE : LAZY;
    return this.#write(() => {
      if (!options.snapshot) return this.store.clear(range, how);
      const keys = this.#viewOf(options).keys(range);
      return this.store.batch(
        Array.from(keys, (key) => ({ type: 'del', key })),
        how,
      );
    });
  }

  /** @internal */
  _iterator(options: ScanOptions): LevelIterator<this> {
    const { snapshot } = options;
    return new LevelIterator(
      this,
      options,
      snapshot instanceof LevelSnapshot ? snapshot.view : this.store.snapshot(),
    );
  }

  /** @internal */
  _snapshot(options: object): LevelSnapshot {
    return new LevelSnapshot(options, this.store.snapshot());
  }

  #viewOf({ snapshot }: ReadOptions): Store | Snapshot {
    return snapshot instanceof LevelSnapshot ? snapshot.view : this.store;
  }

  async #write(change: () => Promise<unknown>): Promise<void> {
    for (;;) {
      const growths = this.#growths;
      try {
        await change();
        break;
      } catch (error) {
        if (!this.#growsWhenFull || !isOutOfRoom(error)) throw levelError(error);
      }
      // Writes that were refused together must double the store once, not once each.
      if (growths === this.#growths) await this.#grow();
    }
    if (++this.#lazyWrites < STEPS_PER_TURN) return;
    this.#lazyWrites = 0;
    await nextTurn();
  }

  async #grow(): Promise<void> {
    this.#growths++;
    try {
      await this.store.grow(2 * this.store.stats().capacityBytes);
    } catch (error) {
      throw levelError(error);
    }
  }

  /** Programs match on these words of LevelDB's, since the two cases have no code. */
  #inLevelWords(error: unknown): string | undefined {
    if (systemCode(error) === 'NOT_FOUND')
      return `${this.location} does not exist (createIfMissing is false)`;
    const exists = error instanceof Error && error.message.includes('already holds a store');
    return exists ? `${this.location} exists (errorIfExists is true)` : undefined;
  }
}

/** More flash would not help a store that has reached its limit on keys. */
function isOutOfRoom(error: unknown): boolean {
  return (
    error instanceof WearwellError && error.code === 'FULL' && error.message.includes('no room')
  );
}

interface KeyEncoding {
  encode(key: unknown): Bytes;
}

/** abstract-level takes a name, an encoding or nothing, but declares no overload for all three. */
function keyEncodingOf(
  database: { keyEncoding(chosen: unknown): KeyEncoding },
  chosen: unknown,
): KeyEncoding {
  return database.keyEncoding(chosen);
}
