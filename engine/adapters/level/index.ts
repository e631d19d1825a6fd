// The entry point `wearwell/level`: a store that programs written for Level can use unchanged.
import type * as Level from 'abstract-level';
import { type AbstractDatabaseOptions, AbstractLevel } from 'abstract-level';
import { WearwellError } from '../../../devices/error.js';
import type { Store } from '../../api/store.js';
import type { Bytes } from '../../schema/bytes.js';
import { connect, type Connection } from '../../sharing/connection.js';
import { open } from '../../sharing/owner.js';
import type { Operation, WriteOptions } from '../../store/arguments.js';
import type { OpenOptions } from '../../store/options.js';
import type { Range } from '../../store/range.js';
import type { Snapshot } from '../../store/view.js';
import { PendingCalls } from '../pending-calls.js';
import { ChainedBatch } from './chained-batch.js';
import { ClientIterator } from './client-iterator.js';
import { Client } from './client.js';
import { levelError, openingError, ownerOnlyError, translating } from './errors.js';
import { LevelIterator, rangeOf, type ReadOptions, type ScanOptions } from './iterator.js';
import type { ReadTuning, ScanTuning, TuningOptions } from './leveldb-options.js';
import { ClientSnapshot, LevelSnapshot } from './snapshot.js';
import { Turns } from './turns.js';

export interface WearwellLevelOptions<K, V>
  extends
    AbstractDatabaseOptions<K, V>,
    Omit<OpenOptions, 'createIfMissing' | 'errorIfExists'>,
    SharingOption,
    TuningOptions {}

export interface SharingOption {
  /** Share the store with other threads and processes, in place of failing with `LEVEL_LOCKED`. */
  readonly multithreading?: boolean;
}

export interface SyncOption {
  /** Resolve only when the write is durable. As in Level, the default is false. */
  readonly sync?: boolean;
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

/** A manifest is fixed before it is known who will own the store, so this has what a client can do. */
const SHARED_MANIFEST = { ...MANIFEST, getSync: false };

/** About when the kernel would write out what LevelDB had left with it. */
const SYNC_INTERVAL_MILLIS = 30_000;
const [DURABLE, LAZY]: readonly WriteOptions[] = [{ sync: true }, { sync: false }];
/** Frozen for the same reason as the options in `batch`. */
const NO_OPTIONS = Object.freeze({});

/** Level's methods, with the options that classic-level adds. */
export interface WearwellLevel<KDefault = string, VDefault = string> {
  put<K = KDefault, V = VDefault>(
    key: K,
    value: V,
    options?: Level.AbstractPutOptions<K, V> & SyncOption,
  ): Promise<void>;
  del<K = KDefault>(key: K, options?: Level.AbstractDelOptions<K> & SyncOption): Promise<void>;
  open(
    options?: Level.AbstractOpenOptions & OpenOptions & SharingOption & TuningOptions,
  ): Promise<void>;
  get(key: KDefault): Promise<VDefault | undefined>;
  get<K = KDefault, V = VDefault>(
    key: K,
    options: Level.AbstractGetOptions<K, V> & ReadTuning,
  ): Promise<V | undefined>;
  getSync(key: KDefault): VDefault | undefined;
  getSync<K = KDefault, V = VDefault>(
    key: K,
    options: Level.AbstractGetOptions<K, V> & ReadTuning,
  ): V | undefined;
  has(key: KDefault): Promise<boolean>;
  has<K = KDefault>(key: K, options: Level.AbstractHasOptions<K> & ReadTuning): Promise<boolean>;
  iterator(): Level.AbstractIterator<this, KDefault, VDefault>;
  iterator<K = KDefault, V = VDefault>(
    options: Level.AbstractIteratorOptions<K, V> & ScanTuning,
  ): Level.AbstractIterator<this, K, V>;
  keys(): Level.AbstractKeyIterator<this, KDefault>;
  keys<K = KDefault>(
    options: Level.AbstractKeyIteratorOptions<K> & ScanTuning,
  ): Level.AbstractKeyIterator<this, K>;
  values(): Level.AbstractValueIterator<this, KDefault, VDefault>;
  values<K = KDefault, V = VDefault>(
    options: Level.AbstractValueIteratorOptions<K, V> & ScanTuning,
  ): Level.AbstractValueIterator<this, K, V>;
}

/** A store behind the abstract-level 3 interface, in place of classic-level. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging -- the interface only narrows inherited methods
export class WearwellLevel<KDefault = string, VDefault = string> extends AbstractLevel<
  Bytes,
  KDefault,
  VDefault
> {
  readonly location: string;
  /** An open database has either the store or a client of its owner, until it is closed. */
  #store: Store | undefined;
  #client: Client | undefined;
  #connection: Connection | undefined;
  readonly #turns = new Turns();
  readonly #compactions = new PendingCalls();

  constructor(location: string, options?: WearwellLevelOptions<KDefault, VDefault>) {
    if (typeof location !== 'string' || location === '') {
      throw new TypeError("The first argument 'location' must be a non-empty string");
    }
    super(options?.multithreading ? SHARED_MANIFEST : MANIFEST, options);
    this.location = location;
  }

  /** The store itself, for its jobs and statistics. The database must be open, and no client. */
  get store(): Store {
    if (this.#store) return this.#store;
    throw this.#client ? ownerOnlyError('db.store', 'db.connection') : notOpen();
  }

  /** For jobs and statistics on either side. Defined while open with `multithreading`. */
  get connection(): Connection | undefined {
    return this.#connection;
  }

  override batch(): Level.AbstractChainedBatch<this, KDefault, VDefault>;
  override batch<K = KDefault, V = VDefault>(
    operations: Level.AbstractBatchOperation<this, K, V>[],
    options?: Level.AbstractBatchOptions<K, V> & SyncOption,
  ): Promise<void>;
  override batch<K, V>(
    ...given: [] | [Level.AbstractBatchOperation<this, K, V>[], Level.AbstractBatchOptions<K, V>?]
  ): Level.AbstractChainedBatch<this, KDefault, VDefault> | Promise<void> {
    if (given.length === 0) return super.batch();
    // abstract-level spreads the options into every operation. From an ordinary object, Node 20
    // builds new hidden classes for each, which takes three quarters of a batch's time.
    return this.#countIfEmpty(given[0], super.batch(given[0], Object.freeze({ ...given[1] })));
  }

  override getMany(keys: KDefault[]): Promise<(VDefault | undefined)[]>;
  override getMany<K = KDefault, V = VDefault>(
    keys: K[],
    options: Level.AbstractGetManyOptions<K, V> & ReadTuning,
  ): Promise<(V | undefined)[]>;
  override getMany<K = KDefault, V = VDefault>(
    keys: K[],
    options: Level.AbstractGetManyOptions<K, V> = NO_OPTIONS,
  ): Promise<(V | undefined)[]> {
    return this.#countIfEmpty(keys, super.getMany(keys, options));
  }

  override hasMany(keys: KDefault[]): Promise<boolean[]>;
  override hasMany<K = KDefault>(
    keys: K[],
    options: Level.AbstractHasManyOptions<K> & ReadTuning,
  ): Promise<boolean[]>;
  override hasMany<K = KDefault>(
    keys: K[],
    options: Level.AbstractHasManyOptions<K> = NO_OPTIONS,
  ): Promise<boolean[]> {
    return this.#countIfEmpty(keys, super.hasMany(keys, options));
  }

  /** The bytes of the keys and values from `start` up to, and not including, `end`. */
  async approximateSize<K = KDefault>(
    start: K,
    end: K,
    options?: Pick<Level.AbstractGetOptions<K, unknown>, 'keyEncoding'>,
  ): Promise<number> {
    // It does not wait when the database is open, since a `postopen` hook may not call `open`.
    if (this.status === 'opening') await this.open({ passive: true });
    const encoding = keyEncodingOf(this, options?.keyEncoding);
    const range = { gte: encoding.encode(start), lt: encoding.encode(end) };
    if (this.#client) return this.#client.sizeOf(range);
    const { store } = this;
    let bytes = 0;
    try {
      for (const key of store.keys(range)) {
        bytes += key.length + (store.stat(key)?.size ?? 0);
        this.#turns.count(1);
        if (this.#turns.isDue) await this.#turns.wait();
      }
    } catch (error) {
      throw levelError(error);
    }
    this.#turns.count(1);
    return this.#turns.deliver(bytes);
  }

  /** Flash is not laid out by key, so this runs a `gc` job over all of it, whatever the range. */
  compactRange<K = KDefault>(start: K, end: K, options?: object): Promise<void>;
  async compactRange(): Promise<void> {
    if (this.status === 'opening') return this.deferAsync(() => this.compactRange('', ''));
    if (this.status !== 'open') throw notOpen();
    const { jobs } = this.#connection ?? this.store;
    await this.#compactions.add(this.#write(async () => void (await jobs.run({ type: 'gc' }))));
  }

  /** @internal */
  async _open(options: OpenOptions & SharingOption): Promise<void> {
    const { capacity, nand, disks, faults, cacheSize, readOnly, background } = options;
    const {
      createIfMissing,
      errorIfExists,
      spaceFactor,
      compression,
      evict,
      listen,
      syncInterval = SYNC_INTERVAL_MILLIS,
    } = options;
    // Level's users expect no limit but the disk's.
    const { maxCapacity = capacity === undefined ? Infinity : undefined } = options;
    const chosen = { capacity, maxCapacity, nand, disks, faults, cacheSize, readOnly, background };
    const all = {
      ...chosen,
      createIfMissing,
      errorIfExists,
      spaceFactor,
      compression,
      evict,
      listen,
      syncInterval,
    };
    try {
      if (options.multithreading) await this.#connect(all);
      else this.#store = await open(this.location, all);
    } catch (error) {
      throw openingError(error, this.location);
    }
  }

  /** @internal */
  async _close(): Promise<void> {
    await this.#compactions.settled();
    try {
      await (this.#client ?? this.#connection ?? this.#store)?.close();
    } catch (error) {
      throw levelError(error);
    } finally {
      // A store whose closing fails is closed all the same, so a second `close` must succeed.
      this.#store = this.#client = this.#connection = undefined;
    }
  }

  /** @internal */
  _getSync(key: Bytes, options: ReadOptions): Bytes | undefined {
    if (this.#client) throw ownerOnlyError('getSync()', 'get()');
    const value = translating(() => {
      const view = this.#viewOf(options);
      return options.valueEncoding === 'utf8' ? view.getText(key) : view.get(key);
    });
    this.#turns.count(1, value?.length);
    return value;
  }

  /** @internal */
  _get(key: Bytes, options: ReadOptions): Promise<Bytes | undefined> {
    if (this.#client) return this.#client.getMany([key], options).then(([value]) => value);
    return this.#turns.deliver(this._getSync(key, options));
  }

  /** @internal */
  _getMany(keys: Bytes[], options: ReadOptions): Promise<(Bytes | undefined)[]> {
    if (this.#client) return this.#client.getMany(keys, options);
    return this.#turns.deliver(keys.map((key) => this._getSync(key, options)));
  }

  /** @internal */
  _has(key: Bytes, options: ReadOptions): Promise<boolean> {
    if (this.#client) return this.#client.hasMany([key], options).then(([isThere]) => isThere);
    return this.#turns.deliver(this.#has(key, options));
  }

  /** @internal */
  _hasMany(keys: Bytes[], options: ReadOptions): Promise<boolean[]> {
    if (this.#client) return this.#client.hasMany(keys, options);
    return this.#turns.deliver(keys.map((key) => this.#has(key, options)));
  }

  /** @internal */
  _put(key: Bytes, value: Bytes, { sync }: SyncOption): Promise<void> {
    this.#turns.count(0, value.length);
    return this.#write(() => (this.#client ?? this.store).put(key, value, sync ? DURABLE : LAZY));
  }

  /** @internal */
  _del(key: Bytes, { sync }: SyncOption): Promise<void> {
    return this.#write(() => (this.#client ?? this.store).delete(key, sync ? DURABLE : LAZY));
  }

  /** @internal */
  _batch(operations: Operation[], { sync }: SyncOption): Promise<void> {
    this.#turns.count(operations.length);
    // Level copies a call's options into its operations, where a plugin's `ttl` must not become ours.
    const own = operations.map((operation) =>
      'ttl' in operation ? { ...operation, ttl: undefined } : operation,
    );
    return this.#write(() => (this.#client ?? this.store).batch(own, sync ? DURABLE : LAZY));
  }

  /** @internal */
  _chainedBatch(): ChainedBatch<this> {
    return new ChainedBatch(this, (operations, options) => this._batch(operations, options));
  }

  /** @internal */
  _clear(options: Range & ReadOptions & SyncOption): Promise<void> {
    const range = { ...rangeOf(options), limit: options.limit };
    const how = options.sync ? DURABLE : LAZY;
    return this.#write(() => {
      if (this.#client) return this.#client.clear(range, options, how);
      if (!options.snapshot) return this.store.clear(range, how);
      const keys = this.#viewOf(options).keys(range);
      return this.store.batch(
        Array.from(keys, (key) => ({ type: 'del', key })),
        how,
      );
    });
  }

  /** @internal */
  _iterator(options: ScanOptions): LevelIterator<this> | ClientIterator<this> {
    if (this.#client)
      return new ClientIterator(this, options, this.#client.connection, this.#turns);
    const { snapshot } = options;
    return new LevelIterator(
      this,
      options,
      snapshot instanceof LevelSnapshot ? snapshot.view : this.store.snapshot(),
      this.#turns,
    );
  }

  /** @internal */
  _snapshot(options: object): LevelSnapshot | ClientSnapshot {
    if (this.#client) return new ClientSnapshot(options, this.#client.connection.beginSnapshot());
    return new LevelSnapshot(options, this.store.snapshot());
  }

  /** The owner uses its store directly, so sharing costs it nothing. */
  async #connect(options: OpenOptions): Promise<void> {
    const connection = await connect(this.location, options);
    this.#connection = connection;
    this.#store = connection.ownedStore;
    if (!this.#store) this.#client = new Client(connection, this.#turns);
  }

  /** abstract-level answers an empty list itself, so no method above would count that call. */
  #countIfEmpty<Result>(list: unknown, answer: Promise<Result>): Promise<Result> {
    if (!Array.isArray(list) || list.length > 0) return answer;
    this.#turns.count(1);
    return answer.then((result) => this.#turns.deliver(result));
  }

  #has(key: Bytes, options: ReadOptions): boolean {
    this.#turns.count(1);
    return translating(() => this.#viewOf(options).has(key));
  }

  #viewOf({ snapshot }: ReadOptions): Store | Snapshot {
    return snapshot instanceof LevelSnapshot ? snapshot.view : this.store;
  }

  async #write(change: () => Promise<void>): Promise<void> {
    try {
      await change();
    } catch (error) {
      throw levelError(error);
    }
    this.#turns.count(1);
    if (this.#turns.isDue) await this.#turns.wait();
  }
}

function notOpen(): unknown {
  return levelError(new WearwellError('CLOSED', 'Database is not open'));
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
