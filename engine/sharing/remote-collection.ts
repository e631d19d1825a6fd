import { invalidArgument } from '../../devices/error.js';
import {
  CollectionCodec,
  type CollectionOptions,
  type CollectionRange,
  type KeyedOperation,
  type RenameOperation,
} from '../api/collection-codec.js';
import {
  batchIn,
  type BatchOptions,
  checksOf,
  type KeyedCheck,
  namesCollection,
} from '../api/collection.js';
import type { NaturalKey } from '../api/natural-keys.js';
import type { Bytes } from '../schema/bytes.js';
import {
  type Check,
  checkIsBatch,
  type Operation,
  type PutOptions,
  wantsSync,
  type WriteOptions,
} from '../store/arguments.js';
import type { ValueStat } from '../store/view.js';
import { RemoteView } from './remote-view.js';
import type { Route } from './route.js';
import type { SentCheck } from './session.js';

interface InCollection {
  readonly collection: RemoteCollection<unknown, never>;
}
export type RemoteOperation =
  Operation | RenameOperation<Bytes> | (KeyedOperation<unknown> & InCollection);
export type RemoteBatchOptions = BatchOptions<Check | (KeyedCheck<unknown> & InCollection)>;

/** A collection through a connection: the same methods, asynchronous. Its schema runs in this process. */
export class RemoteCollection<Value = unknown, Input = Value> {
  readonly name: string;
  /** @internal */
  readonly route: Route;
  /** @internal */
  readonly codec: CollectionCodec;
  readonly #view: RemoteView;

  /** @internal */
  constructor(route: Route, name: string, options?: CollectionOptions<Input, Value>) {
    this.codec = new CollectionCodec(name, options);
    this.name = name;
    this.route = route;
    this.#view = new RemoteView(route);
  }

  async get(key: NaturalKey): Promise<Value | undefined> {
    const json = await this.#view.get(this.codec.storedKey(key));
    return json && this.codec.parsed<Value>(json.toString());
  }

  async has(key: NaturalKey): Promise<boolean> {
    return this.#view.has(this.codec.storedKey(key));
  }

  async stat(key: NaturalKey): Promise<ValueStat | undefined> {
    return this.#view.stat(this.codec.storedKey(key));
  }

  keys(range?: CollectionRange): AsyncIterableIterator<NaturalKey> {
    return mapped(this.#view.keys(this.codec.storedRange(range)), (key) =>
      this.codec.naturalKey(key),
    );
  }

  entries(range?: CollectionRange): AsyncIterableIterator<[key: NaturalKey, value: Value]> {
    return mapped(this.#view.entries(this.codec.storedRange(range)), ([key, json]) => [
      this.codec.naturalKey(key),
      this.codec.parsed<Value>(json.toString()),
    ]);
  }

  async put(key: NaturalKey, value: Input, options?: PutOptions): Promise<void> {
    const sync = wantsSync(options, 'ttl');
    return this.batch([{ type: 'put', key, value, ttl: options?.ttl }], { sync });
  }

  async delete(key: NaturalKey, options?: WriteOptions): Promise<void> {
    return this.batch([{ type: 'del', key }], { sync: wantsSync(options) });
  }

  /** An operation or a check may name another `collection` of the same connection. */
  async batch(
    operations: readonly (KeyedOperation<Input> | (KeyedOperation<unknown> & InCollection))[],
    options?: BatchOptions<KeyedCheck<Value> | (KeyedCheck<unknown> & InCollection)>,
  ): Promise<void> {
    return sendBatch(this.route, ...batchIn(this, operations, options));
  }

  async clear(range?: CollectionRange, options?: WriteOptions): Promise<void> {
    return this.route.call('clear', undefined, this.codec.storedRange(range), options);
  }
}

/** @internal */
export async function sendBatch(
  route: Route,
  operations: readonly RemoteOperation[],
  options?: RemoteBatchOptions,
): Promise<void> {
  const sync = wantsSync(options, 'checks');
  checkIsBatch(operations);
  const stored = operations.map((given) =>
    isInCollection(given, route) ? given.collection.codec.storedOperation(given) : given,
  );
  const checks = checksOf(options?.checks).map((given): SentCheck => {
    if (!isInCollection(given, route)) return given;
    const { collection, ...check } = given;
    const value = 'value' in check && { value: collection.codec.asStored(check.value) };
    return { ...check, ...value, collection: collection.name };
  });
  return route.call('batch', undefined, stored, { sync, checks });
}

function isInCollection<Item extends object>(
  item: Item,
  route: Route,
): item is Extract<Item, InCollection> {
  if (!namesCollection<{ route?: Route }>(item)) return false;
  if (item.collection.route === route) return true;
  throw invalidArgument('collection must be a collection of this connection');
}

function mapped<From, To>(
  source: AsyncIterableIterator<From>,
  convert: (item: From) => To,
): AsyncIterableIterator<To> {
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    next: () =>
      source
        .next()
        .then((step) => (step.done ? step : { done: false, value: convert(step.value) })),
    async return() {
      await source.return?.();
      return { done: true, value: undefined };
    },
  };
}
