import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DetailedError, invalidArgument, WearwellError } from '../../devices/error.js';
import { isUrl } from '../../devices/realm.js';
import { type Bytes, bytesOf, typeName } from '../schema/bytes.js';
import { MAX_KEY_BYTES } from './index/entries.js';
import type { Mutation } from './writer.js';

// These checks run for every operation, so they are written out and use no schema.

/** A batch is held in memory whole, with an object for each operation. */
const MAX_BATCH_OPERATIONS = 2 ** 24;

export type Operation =
  | { readonly type: 'put'; readonly key: Bytes; readonly value: Bytes }
  | { readonly type: 'del'; readonly key: Bytes };

export interface WriteOptions {
  /** With `false`, resolve at once and become durable a moment later. */
  readonly sync?: boolean;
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

export function mutationsOf(operations: readonly Operation[]): Mutation[] {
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
  const batch: Mutation[] = [];
  for (const operation of operations) {
    if (operation?.type === 'put') {
      batch.push({ key: keyOf(operation.key), value: bytesOf(operation.value, 'a value') });
    } else if (operation?.type === 'del') {
      batch.push({ key: keyOf(operation.key), value: undefined });
    } else {
      throw invalidArgument(`operation ${batch.length} of the batch needs the type 'put' or 'del'`);
    }
  }
  return batch;
}

export function wantsSync(options: WriteOptions | undefined): boolean {
  if (options === undefined) return true;
  if (typeof options !== 'object' || options === null) {
    throw invalidArgument(`write options must be an object, not ${typeName(options)}`);
  }
  for (const name in options) {
    if (name !== 'sync')
      throw invalidArgument(`unknown write option "${name}"; there is only sync`);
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
