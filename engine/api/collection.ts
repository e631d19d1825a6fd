import { isDeepStrictEqual } from 'node:util';
import { asWearwellError, invalidArgument, WearwellError } from '../../devices/error.js';
import { type Bytes, typeName } from '../schema/bytes.js';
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
import { decodeKeys, encodeKey, encodePrefix, type NaturalKey } from './natural-keys.js';

/** What is used of a Standard Schema, as zod, Valibot and ArkType make them. */
export interface Schema<Input, Output = Input> {
  readonly '~standard': {
    readonly validate: (value: unknown) => Verdict<Output> | Promise<Verdict<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output };
  };
}

type Verdict<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
}

export interface CollectionOptions<Input, Output = Input> {
  /** Checks each value that is written. What it returns is what is stored. */
  readonly schema?: Schema<Input, Output>;
}

export interface CollectionRange extends Pick<Range, 'reverse' | 'limit'> {
  readonly gt?: NaturalKey;
  readonly gte?: NaturalKey;
  readonly lt?: NaturalKey;
  readonly lte?: NaturalKey;
  /** The start of a string, or the first parts of a tuple. */
  readonly prefix?: NaturalKey;
}

export type KeyedOperation<Value> =
  | { readonly type: 'put'; readonly key: NaturalKey; readonly value: Value; readonly ttl?: number }
  | { readonly type: 'del'; readonly key: NaturalKey }
  | RenameOperation<NaturalKey>;

export interface RenameOperation<Key> {
  readonly type: 'rename';
  readonly key: Key;
  readonly to: Key;
  /** A new time to live, or `Infinity` for no expiry. Without it, the value keeps its expiry. */
  readonly ttl?: number;
}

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

/** No UTF-8 text has this byte, so no string key of the store falls among the collections'. */
const COLLECTION_MARK = Buffer.of(0xfe);

/**
 * Undefined for a key of the store that is in no collection.
 * @internal
 */
export function collectionKeyOf(stored: Buffer): { name: string; key: NaturalKey } | undefined {
  if (stored[0] !== COLLECTION_MARK[0]) return undefined;
  const parts = decodeKeys(stored.subarray(1));
  return parts?.length === 2 && typeof parts[0] === 'string'
    ? { name: parts[0], key: parts[1] }
    : undefined;
}

/** JSON values under keys in natural order: a named part of a store. Its methods are the store's. */
export class Collection<Value = unknown, Input = Value> {
  readonly name: string;
  /** @internal */
  readonly store: Backing;
  readonly #prefix: Buffer;
  readonly #schema: Schema<unknown, unknown> | undefined;

  /** @internal */
  constructor(store: Backing, name: string, options: CollectionOptions<Input, Value> = {}) {
    if (typeof name !== 'string' || name === '') throw invalidArgument('a collection needs a name');
    const unknown = Object.keys(options ?? {}).find((option) => option !== 'schema');
    if (unknown)
      throw invalidArgument(`unknown collection option "${unknown}"; there is only schema`);
    this.#schema = options?.schema;
    if (this.#schema !== undefined && typeof this.#schema?.['~standard']?.validate !== 'function')
      throw invalidArgument('schema must be a Standard Schema, such as one made with zod');
    this.name = name;
    this.store = store;
    this.#prefix = Buffer.concat([COLLECTION_MARK, encodeKey(name)]);
  }

  get(key: NaturalKey): Value | undefined {
    const json = this.store.getText(this.#stored(key));
    return json === undefined ? undefined : this.#parsed(json);
  }

  has(key: NaturalKey): boolean {
    return this.store.has(this.#stored(key));
  }

  stat(key: NaturalKey): ValueStat | undefined {
    return this.store.stat(this.#stored(key));
  }

  keys(range?: CollectionRange): IterableIterator<NaturalKey> {
    return mapped(this.store.keys(this.#storedRange(range)), (key) => this.#natural(key));
  }

  entries(range?: CollectionRange): IterableIterator<[key: NaturalKey, value: Value]> {
    const entries = this.store.entriesAs(this.#storedRange(range), 'buffer', 'text');
    return mapped(entries, ([key, json]) => [this.#natural(key), this.#parsed(String(json))]);
  }

  async put(key: NaturalKey, value: Input, options?: PutOptions): Promise<void> {
    return this.store.put(this.#stored(key), this.#jsonOf(key, value), options);
  }

  async delete(key: NaturalKey, options?: WriteOptions): Promise<void> {
    return this.store.delete(this.#stored(key), options);
  }

  /** An operation or a check may name another `collection` of the same store. */
  async batch(
    operations: readonly (KeyedOperation<Input> | (KeyedOperation<unknown> & InCollection))[],
    options?: BatchOptions<KeyedCheck<Value> | (KeyedCheck<unknown> & InCollection)>,
  ): Promise<void> {
    checkIsBatch(operations);
    wantsSync(options, 'checks');
    const own = <Item>(item: Item): Item & InCollection => ({
      ...item,
      collection: (item as Partial<InCollection> | null)?.collection ?? this,
    });
    const checks = checksOf(options?.checks).map(own);
    return this.store.batch(operations.map(own), { ...options, checks });
  }

  async clear(range?: CollectionRange, options?: WriteOptions): Promise<void> {
    return this.store.clear(this.#storedRange(range), options);
  }

  /** @internal */
  storedOperation(operation: KeyedOperation<unknown>): Operation {
    const key = this.#stored(operation.key);
    if (operation.type === 'put')
      return { ...operation, key, value: this.#jsonOf(operation.key, operation.value) };
    if (operation.type === 'rename') return { ...operation, key, to: this.#stored(operation.to) };
    return { type: operation.type, key };
  }

  /**
   * Values are compared as JSON, in which the order of fields does not matter.
   * @internal
   */
  holds({ key, value }: KeyedCheck<unknown>): boolean {
    return isDeepStrictEqual(
      this.get(key),
      value === undefined ? value : JSON.parse(stringify(value)),
    );
  }

  #stored(key: NaturalKey): Buffer {
    return Buffer.concat([this.#prefix, encodeKey(key)]);
  }

  #natural(key: Bytes): NaturalKey {
    const keys = decodeKeys(Buffer.from(key).subarray(this.#prefix.length));
    if (keys?.length === 1) return keys[0];
    throw this.#foreign('a key');
  }

  #parsed(json: string): Value {
    try {
      return JSON.parse(json) as Value;
    } catch {
      throw this.#foreign('a value');
    }
  }

  #foreign(what: string): WearwellError {
    return new WearwellError(
      'CORRUPT',
      `the collection ${this.name} holds ${what} that was not written through it`,
    );
  }

  #storedRange(range: CollectionRange = {}): Range {
    if (typeof range !== 'object' || range === null)
      throw invalidArgument(`a range must be an object, not ${typeName(range)}`);
    const [gt, gte, lt, lte] = [range.gt, range.gte, range.lt, range.lte].map((bound) =>
      bound === undefined ? bound : this.#stored(bound),
    );
    const start = range.prefix === undefined ? [] : [encodePrefix(range.prefix)];
    return { ...range, gt, gte, lt, lte, prefix: Buffer.concat([this.#prefix, ...start]) };
  }

  #jsonOf(key: NaturalKey, value: unknown): string {
    const verdict = this.#schema?.['~standard'].validate(value) ?? { value };
    if ('then' in verdict) {
      verdict.then(undefined, () => {});
      throw invalidArgument(
        `the schema of ${this.name} is asynchronous, and a write cannot wait for it`,
      );
    }
    if (!verdict.issues) return stringify(verdict.value);
    const [{ message, path = [] }] = verdict.issues;
    const field = path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
    throw new WearwellError(
      'INVALID_ARGUMENT',
      `the value for ${JSON.stringify(key)} does not fit the schema of ${this.name}: ${field && `${field}: `}${message}`,
      { cause: verdict.issues },
    );
  }
}

/** @internal */
export function checksOf<Checked>(checks: readonly Checked[] = []): readonly Checked[] {
  const given: unknown = checks;
  if (Array.isArray(given)) return checks;
  throw invalidArgument('checks must be an array of { key, value }');
}

function stringify(value: unknown): string {
  let json: string | undefined;
  try {
    json = JSON.stringify(value);
  } catch (error) {
    throw invalidArgument(asWearwellError(error, 'store the value as JSON').message.split('\n')[0]);
  }
  if (json === undefined)
    throw invalidArgument(`a collection holds JSON, and not ${typeName(value)}`);
  return json;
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
