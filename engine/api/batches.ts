// From the operations and checks that a caller gives `batch` to what the writer takes.
import { invalidArgument, WearwellError } from '../../devices/error.js';
import { bytesOf } from '../schema/bytes.js';
import { changeOf, type Check, checkIsBatch, keyOf, ttlOf } from '../store/arguments.js';
import type { Core } from '../store/core.js';
import type { Mutation } from '../store/mutation.js';
import { type TimedRename, withoutRenames } from '../store/renames.js';
import type { View } from '../store/view.js';
import {
  type BatchOperation,
  type BatchOptions,
  checksOf,
  type InCollection,
  namesCollection,
} from './collection.js';

export function mutationsOf(
  core: Core,
  store: View,
  operations: readonly BatchOperation[],
): readonly Mutation[] {
  checkIsBatch(operations);
  const changes: (Mutation | TimedRename)[] = [];
  for (const given of operations) {
    const operation = isInCollection(given, store)
      ? given.collection.codec.storedOperation(given)
      : given;
    const change = changeOf(operation, changes.length, core.expiry);
    const newTtl = operation.type === 'rename' && 'ttl' in operation ? operation.ttl : undefined;
    changes.push(
      newTtl === undefined ? change : { ...change, expiresAt: core.expiry.after(ttlOf(newTtl)) },
    );
  }
  return withoutRenames(core, changes);
}

/** Throws `CONFLICT` unless every check holds now. */
export function requireChecks(store: View, checks: BatchOptions['checks']): void {
  for (const [index, check] of checksOf(checks).entries()) {
    if (typeof check !== 'object' || check === null || !('value' in check))
      throw invalidArgument(
        `check ${index} needs a key and a value, which is undefined for an absent key`,
      );
    const isKeyed = isInCollection(check, store);
    if (isKeyed ? check.collection.holds(check) : holds(store, check)) continue;
    const key = JSON.stringify(isKeyed ? check.key : Buffer.from(keyOf(check.key)).toString());
    const finding = check.value === undefined ? 'exists' : 'does not have the expected value';
    throw new WearwellError('CONFLICT', `the key ${key} ${finding}; nothing was changed`);
  }
}

function holds(store: View, { key, value }: Check): boolean {
  if (value === undefined) return !store.has(key);
  const expected = bytesOf(value, 'the value of a check');
  return store.stat(key)?.size === expected.length && store.get(key)?.equals(expected) === true;
}

function isInCollection<Item extends object>(
  item: Item,
  store: View,
): item is Extract<Item, InCollection> {
  if (!namesCollection<InCollection['collection']>(item)) return false;
  if (Object.is(item.collection.store, store)) return true;
  throw invalidArgument(`the collection ${item.collection.name} belongs to another store`);
}
