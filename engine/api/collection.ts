import { isDeepStrictEqual } from 'node:util';
import { invalidArgument } from '../../devices/error.js';
import type { Bytes } from '../schema/bytes.js';
import {
  type Check,
  checkIsBatch,
  type Operation,
  type PutOptions,
  wantsSync,
  type WriteOptions,
} from '../store/arguments.js';
import type { Range } from '../store/range.js';
import type { ValueStat, View } from '../store/view.js';
import {
  CollectionCodec,
  type CollectionOptions,
  type CollectionRange,
  type KeyedOperation,
  type RenameOperation,
} from './collection-codec.js';
import type { NaturalKey } from './natural-keys.js';

export interface KeyedCheck<Value> {
  readonly key: NaturalKey;
  readonly value: Value | undefined;
}

/** In a batch, an operation or a check that names a collection takes that collection's keys and values. */
export interface InCollection {
  readonly collection: Collection<unknown, never>;
}

export type BatchOperation =
  Operation | (KeyedOperation<unknown> & InCollection) | RenameOperation<Bytes>;

export interface BatchOptions<
  Checked = Check | (KeyedCheck<unknown> & InCollection),
> extends WriteOptions {
  /** Unless they all hold, the batch fails with `CONFLICT` and changes nothing. */
  readonly checks?: readonly Checked[];
}

/** @internal */
export interface Backing extends Pick<View, 'getText' | 'has' | 'stat' | 'keys' | 'entriesAs'> {
  put(key: Bytes, value: Bytes, options?: PutOptions): Promise<void>;
  delete(key: Bytes, options?: WriteOptions): Promise<void>;
  batch(operations: readonly BatchOperation[], options?: BatchOptions): Promise<void>;
  clear(range?: Range, options?: WriteOptions): Promise<void>;
}

/** JSON values under keys in natural order: a named part of a store. Its methods are the store's. */
export class Collection<Value = unknown, Input = Value> {
  readonly name: string;
  /** @internal */
  readonly store: Backing;
  /** @internal */
  readonly codec: CollectionCodec;

  /** @internal */
  constructor(store: Backing, name: string, options: CollectionOptions<Input, Value> = {}) {
    this.codec = new CollectionCodec(name, options);
    this.name = name;
    this.store = store;
  }

  get(key: NaturalKey): Value | undefined {
    const json = this.store.getText(this.codec.storedKey(key));
    return json === undefined ? undefined : this.codec.parsed<Value>(json);
  }

  has(key: NaturalKey): boolean {
    return this.store.has(this.codec.storedKey(key));
  }

  stat(key: NaturalKey): ValueStat | undefined {
    return this.store.stat(this.codec.storedKey(key));
  }

  keys(range?: CollectionRange): IterableIterator<NaturalKey> {
    return mapped(this.store.keys(this.codec.storedRange(range)), (key) =>
      this.codec.naturalKey(key),
    );
  }

  entries(range?: CollectionRange): IterableIterator<[key: NaturalKey, value: Value]> {
    const entries = this.store.entriesAs(this.codec.storedRange(range), 'buffer', 'text');
    return mapped(entries, ([key, json]) => [
      this.codec.naturalKey(key),
      this.codec.parsed<Value>(String(json)),
    ]);
  }

  async put(key: NaturalKey, value: Input, options?: PutOptions): Promise<void> {
    return this.store.put(this.codec.storedKey(key), this.codec.jsonOf(key, value), options);
  }

  async delete(key: NaturalKey, options?: WriteOptions): Promise<void> {
    return this.store.delete(this.codec.storedKey(key), options);
  }

  /** An operation or a check may name another `collection` of the same store. */
  async batch(
    operations: readonly (KeyedOperation<Input> | (KeyedOperation<unknown> & InCollection))[],
    options?: BatchOptions<KeyedCheck<Value> | (KeyedCheck<unknown> & InCollection)>,
  ): Promise<void> {
    return this.store.batch(...batchIn(this, operations, options));
  }

  async clear(range?: CollectionRange, options?: WriteOptions): Promise<void> {
    return this.store.clear(this.codec.storedRange(range), options);
  }

  /**
   * Values are compared as JSON, in which the order of fields does not matter.
   * @internal
   */
  holds({ key, value }: KeyedCheck<unknown>): boolean {
    return isDeepStrictEqual(this.get(key), this.codec.asStored(value));
  }
}

/**
 * The arguments of a collection's `batch`, with `collection` in each item that names no other.
 * @internal
 */
export function batchIn<Own, Change extends object, Checked extends object>(
  collection: Own,
  operations: readonly Change[],
  options: BatchOptions<Checked> | undefined,
): [(Change & { collection: Own })[], BatchOptions<Checked & { collection: Own }>] {
  checkIsBatch(operations);
  wantsSync(options, 'checks');
  const own = <Item extends object>(item: Item): Item & { collection: Own } =>
    namesCollection<Own>(item) ? item : { ...item, collection };
  return [operations.map(own), { ...options, checks: checksOf(options?.checks).map(own) }];
}

/**
 * Whether an operation or a check names a collection, of a store or of a connection. It may carry
 * other fields of the application's own, even one called `collection`.
 * @internal
 */
export function namesCollection<Kind>(item: unknown): item is { readonly collection: Kind } {
  const given = item as { collection?: { codec?: unknown } } | null | undefined;
  return given?.collection?.codec instanceof CollectionCodec;
}

/** @internal */
export function checksOf<Checked>(checks: readonly Checked[] = []): readonly Checked[] {
  const given: unknown = checks;
  if (Array.isArray(given)) return checks;
  throw invalidArgument('checks must be an array of { key, value }');
}

/** Unlike a generator, it closes `source` even if it was never started. */
function mapped<From, To>(
  source: IterableIterator<From>,
  convert: (item: From) => To,
): IterableIterator<To> {
  return {
    [Symbol.iterator]() {
      return this;
    },
    next() {
      const step = source.next();
      return step.done ? step : { done: false, value: convert(step.value) };
    },
    return() {
      source.return?.();
      return { done: true, value: undefined };
    },
  };
}
