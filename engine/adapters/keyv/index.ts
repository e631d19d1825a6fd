// The entry point `wearwell/keyv`: a storage adapter for Keyv. It imports nothing from Keyv.
/* eslint-disable @typescript-eslint/require-await -- Keyv wants promises, and the store reads at once */
import { EventEmitter } from 'node:events';
import { invalidArgument, WearwellError } from '../../../devices/error.js';
import { nextTurn } from '../../../devices/timers.js';
import { Store } from '../../api/store.js';
import { typeName } from '../../schema/bytes.js';
import type { Operation, WriteOptions } from '../../store/arguments.js';
import type { OpenOptions } from '../../store/options.js';
import { shareStore, type StoreShare } from './shared-stores.js';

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
  readonly #share: StoreShare;
  readonly #writeOptions: WriteOptions;
  #disconnecting: Promise<void> | undefined;

  /** Opens the store in a folder at once, or uses an open store, which stays the caller's to close. */
  constructor(location: string | URL | Store, options: KeyvWearwellOptions = {}) {
    super();
    if (typeof options !== 'object' || options === null)
      throw invalidArgument(`options must be an object, not ${typeName(options)}`);
    const { sync = true, ...openOptions } = options;
    if (typeof sync !== 'boolean')
      throw invalidArgument(`sync must be a boolean, not ${typeName(sync)}`);
    this.#writeOptions = { sync };
    if (location instanceof Store) {
      const [unused] = Object.keys(openOptions);
      if (unused) throw invalidArgument(`the store is already open; give ${unused} to open()`);
      this.#share = { store: location, release: async () => {} };
    } else {
      this.#share = shareStore(location, openOptions);
    }
  }

  /** The store itself, for its jobs and statistics. */
  get store(): Store {
    if (this.#disconnecting) throw new WearwellError('CLOSED', 'the adapter is disconnected');
    return this.#share.store;
  }

  async get(key: string): Promise<string | undefined> {
    return this.store.getText(this.#prefix + key);
  }

  async getMany(keys: readonly string[]): Promise<(string | undefined)[]> {
    return keys.map((key) => this.store.getText(this.#prefix + key));
  }

  async has(key: string): Promise<boolean> {
    return this.store.has(this.#prefix + key);
  }

  async hasMany(keys: readonly string[]): Promise<boolean[]> {
    return keys.map((key) => this.store.has(this.#prefix + key));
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
    await this.store.batch(operations, this.#writeOptions);
    return entries.map(() => true);
  }

  delete(key: string): Promise<boolean> {
    return this.deleteMany([key]);
  }

  /** Deletes those of the keys that exist, atomically. True if they all did. */
  async deleteMany(keys: readonly string[]): Promise<boolean> {
    const { store } = this;
    const present = keys.map((key) => this.#prefix + key).filter((key) => store.has(key));
    const operations = present.map((key): Operation => ({ type: 'del', key }));
    await store.batch(operations, this.#writeOptions);
    return present.length === keys.length;
  }

  /** Deletes this namespace, and nothing else in the store. */
  async clear(): Promise<void> {
    await this.store.clear({ prefix: this.#prefix }, this.#writeOptions);
  }

  /** The namespace as it is when the iteration begins, in the order of its keys. */
  async *iterator(namespace = this.namespace): AsyncGenerator<[key: string, value: string], void> {
    const prefix = prefixOf(namespace);
    let count = 0;
    for (const [key, value] of this.store.entriesAs({ prefix }, 'text', 'text')) {
      yield [String(key).slice(prefix.length), String(value)];
      if (++count % ENTRIES_PER_TURN === 0) await nextTurn();
    }
  }

  /** Closes a store that was opened by its folder, unless another adapter still uses it. */
  disconnect(): Promise<void> {
    return (this.#disconnecting ??= this.#share.release());
  }

  get #prefix(): string {
    return prefixOf(this.namespace);
  }
}

/** The namespace is escaped, so that no prefix begins another. */
function prefixOf(namespace = ''): string {
  return `keyv/${encodeURIComponent(namespace)}/`;
}
