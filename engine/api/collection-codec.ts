import { asWearwellError, invalidArgument, WearwellError } from '../../devices/error.js';
import { type Bytes, typeName } from '../schema/bytes.js';
import type { Operation } from '../store/arguments.js';
import type { Range } from '../store/range.js';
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

/**
 * Between a collection's keys and values and the store's. It needs no store, so a client has one too.
 * @internal
 */
export class CollectionCodec {
  readonly name: string;
  readonly #prefix: Buffer;
  readonly #schema: Schema<unknown, unknown> | undefined;

  constructor(name: string, options: CollectionOptions<unknown> = {}) {
    if (typeof name !== 'string' || name === '') throw invalidArgument('a collection needs a name');
    const unknown = Object.keys(options ?? {}).find((option) => option !== 'schema');
    if (unknown)
      throw invalidArgument(`unknown collection option "${unknown}"; there is only schema`);
    this.#schema = options?.schema;
    if (this.#schema !== undefined && typeof this.#schema?.['~standard']?.validate !== 'function')
      throw invalidArgument('schema must be a Standard Schema, such as one made with zod');
    this.name = name;
    this.#prefix = Buffer.concat([COLLECTION_MARK, encodeKey(name)]);
  }

  storedOperation(operation: KeyedOperation<unknown>): Operation {
    const key = this.storedKey(operation.key);
    const ttl = 'ttl' in operation && { ttl: operation.ttl };
    if (operation.type === 'put')
      return { type: 'put', key, value: this.jsonOf(operation.key, operation.value), ...ttl };
    if (operation.type === 'rename')
      return { type: 'rename', key, to: this.storedKey(operation.to), ...ttl };
    return { type: operation.type, key };
  }

  /** What reading `value` back would give. */
  asStored(value: unknown): unknown {
    return value === undefined ? value : JSON.parse(stringify(value));
  }

  storedKey(key: NaturalKey): Buffer {
    return Buffer.concat([this.#prefix, encodeKey(key)]);
  }

  naturalKey(key: Bytes): NaturalKey {
    const keys = decodeKeys(Buffer.from(key).subarray(this.#prefix.length));
    if (keys?.length === 1) return keys[0];
    throw this.#foreign('a key');
  }

  parsed<Value>(json: string): Value {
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

  storedRange(range: CollectionRange = {}): Range {
    if (typeof range !== 'object' || range === null)
      throw invalidArgument(`a range must be an object, not ${typeName(range)}`);
    const [gt, gte, lt, lte] = [range.gt, range.gte, range.lt, range.lte].map((bound) =>
      bound === undefined ? bound : this.storedKey(bound),
    );
    const start = range.prefix === undefined ? [] : [encodePrefix(range.prefix)];
    return { ...range, gt, gte, lt, lte, prefix: Buffer.concat([this.#prefix, ...start]) };
  }

  jsonOf(key: NaturalKey, value: unknown): string {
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
