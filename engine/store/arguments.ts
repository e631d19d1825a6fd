import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DetailedError, invalidArgument, WearwellError } from '../../devices/error.js';
import { isUrl } from '../../devices/realm.js';
import { type Bytes, bytesOf, typeName } from '../schema/bytes.js';
import { MAX_KEY_BYTES } from './index/entries.js';
import type { Mutation, Rename } from './mutation.js';
import type { Expiry } from './expiry.js';

// These checks run for every operation, so they are written out and use no schema.

/** A batch is held in memory whole, with an object for each operation. */
const MAX_BATCH_OPERATIONS = 2 ** 24;

export type Operation =
  | { readonly type: 'put'; readonly key: Bytes; readonly value: Bytes; readonly ttl?: number }
  | { readonly type: 'del'; readonly key: Bytes }
  | { readonly type: 'rename'; readonly key: Bytes; readonly to: Bytes };

export interface WriteOptions {
  /** With `false`, resolve once the write would outlive the process, and sync it later. */
  readonly sync?: boolean;
}

export interface PutOptions extends WriteOptions {
  /** Milliseconds until the key expires. Without it, a put clears any earlier expiry. */
  readonly ttl?: number;
}

/** The key must hold this value; with `undefined`, it must be absent. */
export interface Check {
  readonly key: Bytes;
  readonly value: Bytes | undefined;
}

export function missingKey(key: Uint8Array): WearwellError {
  return new WearwellError(
    'NOT_FOUND',
    `there is no key ${JSON.stringify(Buffer.from(key).toString())}`,
  );
}

export function ttlOf(ttl: unknown): number | undefined {
  if (ttl === undefined || ttl === Infinity) return undefined;
  if (typeof ttl === 'number' && ttl > 0) return ttl;
  const given = typeof ttl === 'number' ? ttl : typeName(ttl);
  throw invalidArgument(`ttl must be a number of milliseconds above 0, not ${given}`);
}

export function keyOf(given: Bytes): Uint8Array {
  // UTF-8 is never shorter than the string, so a huge one is refused without being encoded.
  const isHuge = typeof given === 'string' && given.length > MAX_KEY_BYTES;
  const key = isHuge ? undefined : bytesOf(given, 'a key');
  if (key && key.length <= MAX_KEY_BYTES) return key;
  throw new DetailedError(
    'TOO_LARGE',
    `a key has at most ${MAX_KEY_BYTES} bytes, and this one has ${Buffer.byteLength(given)}`,
    { reason: 'long key' },
  );
}

export function checkIsBatch(operations: readonly unknown[]): void {
  const given: unknown = operations;
  if (!Array.isArray(given)) {
    throw invalidArgument(`a batch must be an array, not ${typeName(operations)}`);
  }
  if (operations.length > MAX_BATCH_OPERATIONS) {
    throw new WearwellError(
      'TOO_LARGE',
      `a batch has at most ${MAX_BATCH_OPERATIONS} operations, and this one has ${operations.length}; split it`,
    );
  }
}

/** For the operation at `index` of a batch. */
export function changeOf(
  operation: Operation,
  index: number,
  expiry: Pick<Expiry, 'after'>,
): Mutation | Rename {
  if (operation?.type === 'put') {
    const { key, value, ttl } = operation;
    return {
      key: keyOf(key),
      value: bytesOf(value, 'a value'),
      expiresAt: expiry.after(ttlOf(ttl)),
    };
  }
  if (operation?.type === 'del') return { key: keyOf(operation.key), value: undefined };
  if (operation?.type === 'rename') return { key: keyOf(operation.key), to: keyOf(operation.to) };
  throw invalidArgument(`operation ${index} of the batch needs the type 'put', 'del' or 'rename'`);
}

/** `other` is the one further option that this kind of write has, if any. */
export function wantsSync(options: WriteOptions | undefined, other?: 'ttl' | 'checks'): boolean {
  if (options === undefined) return true;
  if (typeof options !== 'object' || options === null) {
    throw invalidArgument(`write options must be an object, not ${typeName(options)}`);
  }
  for (const name in options) {
    if (name === 'sync' || name === other) continue;
    const known = other ? `there are sync and ${other}` : 'there is only sync';
    throw invalidArgument(`unknown write option "${name}"; ${known}`);
  }
  const { sync = true } = options;
  if (typeof sync !== 'boolean')
    throw invalidArgument(`sync must be a boolean, not ${typeName(sync)}`);
  return sync;
}

export function folderOf(directory: string | URL): string {
  if (isUrl(directory) && directory.protocol === 'file:') return fileURLToPath(directory.href);
  if (typeof directory === 'string' && directory !== '' && !directory.includes('\0')) {
    return resolve(directory);
  }
  throw invalidArgument('the store needs the path of a folder');
}
