// The entry point `wearwell/keyv`: a storage adapter for Keyv. It imports nothing from Keyv.
import { EventEmitter } from 'node:events';
import { invalidArgument, WearwellError } from '../../../devices/error.js';
import { nextTurn } from '../../../devices/timers.js';
import { Store } from '../../api/store.js';
import { typeName } from '../../schema/bytes.js';
import { connect, Connection } from '../../sharing/connection.js';
import { folderOf, type Operation, type WriteOptions } from '../../store/arguments.js';
import { type OpenOptions, settingsFrom } from '../../store/options.js';
import { PendingCalls } from '../pending-calls.js';

export interface KeyvWearwellOptions extends OpenOptions, WriteOptions {}

export interface KeyvEntry {
  readonly key: string;
  /** The text that Keyv has serialized. */
  readonly value: unknown;
  /** In milliseconds. As in Keyv, 0 means none. */
  readonly ttl?: number;
}

/** An iteration lets timers and I/O run after this many entries. */
const ENTRIES_PER_TURN = 1000;

/** Keeps one Keyv namespace in a store, under the keys that begin with `keyv/NAMESPACE/`. */
export class KeyvWearwell extends EventEmitter {
  /** Keyv sets it. */
  namespace: string | undefined = undefined;
  /** Keyv 5 offers `iterator()` only for the dialects on a list of its own, so this names one. */
  readonly opts: Record<string, unknown> = { dialect: 'sqlite', url: 'wearwell:' };
  readonly #reach: () => Promise<Store | Connection>;
  readonly #mustClose: boolean;
  /** Undefined after a failure to connect, so that the next call tries again. */
  #reached: Promise<Store | Connection> | undefined;
  readonly #pending = new PendingCalls();
  readonly #writeOptions: WriteOptions;
  #disconnecting: Promise<void> | undefined;

  /** Connects to the store in a folder. An open store or connection stays the caller's to close. */
  constructor(location: string | URL | Store | Connection, options: KeyvWearwellOptions = {}) {
    super();
    if (typeof options !== 'object' || options === null)
      throw invalidArgument(`options must be an object, not ${typeName(options)}`);
    const { sync = true, ...openOptions } = options;
    if (typeof sync !== 'boolean')
      throw invalidArgument(`sync must be a boolean, not ${typeName(sync)}`);
    this.#writeOptions = { sync };
    if (location instanceof Store || location instanceof Connection) {
      const [unused] = Object.keys(openOptions);
      if (unused) throw invalidArgument(`the store is already open; give ${unused} to open()`);
      this.#reach = () => Promise.resolve(location);
      this.#mustClose = false;
    } else {
      const folder = folderOf(location);
      settingsFrom(openOptions);
      this.#reach = () => connect(folder, openOptions);
      this.#mustClose = true;
    }
    // Keyv listens for errors. With no listener, the calls that fail will tell.
    this.store.catch(
      (error: unknown) => this.listenerCount('error') > 0 && this.emit('error', error),
    );
  }

  /** The connection, or the store that was given, for its jobs and statistics. */
  get store(): Promise<Store | Connection> {
    if (this.#disconnecting)
      return Promise.reject(new WearwellError('CLOSED', 'the adapter is disconnected'));
    return (this.#reached ??= this.#reach().catch((error: unknown) => {
      this.#reached = undefined;
      throw error;
    }));
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.getMany([key]))[0];
  }

  async getMany(keys: readonly string[]): Promise<(string | undefined)[]> {
    const stored = this.#storedKeys(keys);
    return this.#use((store) =>
      store instanceof Store
        ? stored.map((key) => store.getText(key))
        : store.readTogether(stored, async (view, key) => (await view.get(key))?.toString()),
    );
  }

  async has(key: string): Promise<boolean> {
    return (await this.hasMany([key]))[0];
  }

  async hasMany(keys: readonly string[]): Promise<boolean[]> {
    const stored = this.#storedKeys(keys);
    return this.#use((store) => presenceOf(store, stored));
  }

  async set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    await this.setMany([{ key, value, ttl }]);
    return true;
  }

  /** Sets all the entries or none. */
  async setMany(entries: readonly KeyvEntry[]): Promise<boolean[]> {
    const operations = entries.map(({ key, value, ttl }): Operation => {
      if (typeof value !== 'string')
        throw invalidArgument(`Keyv must serialize a value to a string, not ${typeName(value)}`);
      if (ttl !== undefined && ttl < 0) return { type: 'del', key: this.#prefix + key };
      return { type: 'put', key: this.#prefix + key, value, ttl: ttl === 0 ? undefined : ttl };
    });
    await this.#use((store) => store.batch(operations, this.#writeOptions));
    return entries.map(() => true);
  }

  delete(key: string): Promise<boolean> {
    return this.deleteMany([key]);
  }

  /** Deletes those of the keys that exist, atomically. True if they all did. */
  async deleteMany(keys: readonly string[]): Promise<boolean> {
    const stored = this.#storedKeys(keys);
    const operations = stored.map((key): Operation => ({ type: 'del', key }));
    // The batch does not wait for the answer, or a later `set` could get in between and be deleted.
    const [presence] = await this.#use((store) =>
      Promise.all([presenceOf(store, stored), store.batch(operations, this.#writeOptions)]),
    );
    return presence.every(Boolean);
  }

  /** Deletes this namespace, and nothing else in the store. */
  async clear(): Promise<void> {
    const prefix = this.#prefix;
    await this.#use((store) => store.clear({ prefix }, this.#writeOptions));
  }

  /** The namespace as it is when the iteration begins, in the order of its keys. */
  async *iterator(namespace = this.namespace): AsyncGenerator<[key: string, value: string], void> {
    const prefix = prefixOf(namespace);
    let count = 0;
    for await (const [key, value] of (await this.store).entries({ prefix })) {
      yield [String(key).slice(prefix.length), String(value)];
      if (++count % ENTRIES_PER_TURN === 0) await nextTurn();
    }
  }

  /** Waits for the calls under way, and closes a connection that this adapter made. */
  disconnect(): Promise<void> {
    return (this.#disconnecting ??= this.#disconnect());
  }

  async #disconnect(): Promise<void> {
    await this.#pending.settled();
    const store = await this.#reached?.catch(() => undefined);
    if (this.#mustClose) await store?.close();
  }

  /** All calls wait on one promise, so they reach the store in their order. */
  #use<Result>(work: (store: Store | Connection) => Result | Promise<Result>): Promise<Result> {
    return this.#pending.add(this.store.then(work));
  }

  #storedKeys(keys: readonly string[]): string[] {
    const prefix = this.#prefix;
    return keys.map((key) => prefix + key);
  }

  get #prefix(): string {
    return prefixOf(this.namespace);
  }
}

function presenceOf(store: Store | Connection, keys: string[]): boolean[] | Promise<boolean[]> {
  if (store instanceof Store) return keys.map((key) => store.has(key));
  return store.readTogether(keys, (view, key) => view.has(key));
}

/** The namespace is escaped, so that no prefix begins another. */
function prefixOf(namespace = ''): string {
  return `keyv/${encodeURIComponent(namespace)}/`;
}
