// The keys of the application workload. Those that begin with a capital are in a collection.
import type { Collection, InCollection } from '../../api/collection.js';
import { encodeKey } from '../../api/natural-keys.js';
import type { Store } from '../../api/store.js';
import type { View } from '../../store/view.js';
import type { Contents, Entry } from './history.js';

const COLLECTION = 'notes';
const PLAIN_KEYS = { gte: 'a', lt: '{' };

export function keyOf(isInCollection: boolean, number: number): string {
  return `${isInCollection ? 'C' : 'k'}${number}`;
}

export function isInCollection(key: string): boolean {
  return key.startsWith('C');
}

export function collectionOf(store: Store): Collection<string> {
  return store.collection<string>(COLLECTION);
}

/** What an operation or a check on this key needs, beside the key. */
export function placeOf(store: Store, key: string): InCollection | Record<never, never> {
  return isInCollection(key) ? { collection: collectionOf(store) } : {};
}

/** `value` is ASCII that JSON need not escape. */
export function entryOf(key: string, value: string, expiresAt: number | undefined): Entry {
  // A collection adds its mark to the key, and two quotes to the value.
  const keyBytes = isInCollection(key)
    ? 3 + encodeKey(COLLECTION).length + encodeKey(key).length
    : key.length;
  return { value, bytes: keyBytes + value.length, expiresAt };
}

/** The keys outside the collection. Reading them does not count as a use. */
export function plainContentsOf(view: View): Map<string, Entry> {
  const contents = new Map<string, Entry>();
  for (const [bytes, value] of view.entries(PLAIN_KEYS)) {
    const key = bytes.toString();
    contents.set(key, entryOf(key, value.toString(), view.stat(key)?.expiresAt));
  }
  return contents;
}

export function contentsOf(store: Store): Contents {
  const [contents, collection] = [plainContentsOf(store), collectionOf(store)];
  for (const [natural, value] of collection.entries()) {
    const key = String(natural);
    contents.set(key, entryOf(key, value, collection.stat(key)?.expiresAt));
  }
  return contents;
}

export function keysOf(store: Store): Set<string> {
  return new Set([...store.keys(PLAIN_KEYS), ...collectionOf(store).keys()].map(String));
}

/** It counts as a use of the key. */
export function valueOf(store: Store, key: string): string | undefined {
  return isInCollection(key) ? collectionOf(store).get(key) : store.get(key)?.toString();
}
