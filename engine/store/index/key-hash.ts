import { randomInt } from 'node:crypto';
import { avalanche } from '../../../devices/random.js';
import type { LogicalPage } from '../../../ftl/page-tag.js';
import { type Entries, Flag, NO_SLOT, type Slot } from './entries.js';

const MAX_LOAD = 0.7;
const EMPTY = 0;
/** About as many lookups as a processor can have waiting for memory. */
export const WARM_GROUP_KEYS = 64;

/**
 * From key to slot, by linear probing. A bucket is one word: the slot plus one in its low bits,
 * and in the rest the hash's high bits, which spare nearly every comparison with the wrong key.
 */
export class KeyHash {
  readonly #entries: Entries;
  /** Drawn at each opening, so that no fixed set of keys collides. */
  readonly #seed = randomInt(2 ** 32) | 0;
  #buckets = new Int32Array(1024);

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  hash(key: Uint8Array, from: number, bytes: number): number {
    let hash = this.#seed ^ bytes;
    const end = from + bytes;
    for (; from + 4 <= end; from += 4) {
      const word = key[from] | (key[from + 1] << 8) | (key[from + 2] << 16) | (key[from + 3] << 24);
      hash = Math.imul(hash ^ word, 0x9e3779b1);
      hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca77);
    }
    for (; from < end; from++) hash = Math.imul(hash ^ key[from], 0x01000193);
    return avalanche(hash);
  }

  find(hash: number, key: Uint8Array, from: number, bytes: number): Slot {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    for (let place = hash & mask; buckets[place] !== EMPTY; place = (place + 1) & mask) {
      if (((buckets[place] ^ hash) & ~mask) !== 0) continue;
      const slot = (buckets[place] & mask) - 1;
      if (this.#entries.compare(slot, key, from, bytes) === 0) return slot;
    }
    return NO_SLOT;
  }

  /** The slot whose current record is at this place. The place identifies it, so no key is read. */
  findPlaced(hash: number, page: LogicalPage, offset: number): Slot {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    for (let place = hash & mask; buckets[place] !== EMPTY; place = (place + 1) & mask) {
      if (((buckets[place] ^ hash) & ~mask) !== 0) continue;
      const slot = (buckets[place] & mask) - 1;
      if (this.#entries.isPlacedAt(slot, page, offset)) return slot;
    }
    return NO_SLOT;
  }

  /**
   * A lookup waits for memory three times in a row: bucket, entry, key. Taking many lookups through
   * each stage together lets the processor overlap those waits. Overwrites `hashes`.
   */
  warm(hashes: Int32Array, count: number, readsKeys: boolean): void {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    for (let at = 0; at < count; at++) {
      const hash = hashes[at];
      let place = hash & mask;
      while (buckets[place] !== EMPTY && ((buckets[place] ^ hash) & ~mask) !== 0) {
        place = (place + 1) & mask;
      }
      hashes[at] = (buckets[place] & mask) - 1;
    }
    for (let at = 0; at < count; at++) {
      if (hashes[at] !== NO_SLOT)
        hashes[at] = readsKeys ? this.#entries.touch(hashes[at]) : this.#entries.keyAt(hashes[at]);
    }
  }

  /** The slot must already have its key. */
  add(hash: number, slot: Slot): void {
    if (this.#entries.slotCount > this.#buckets.length * MAX_LOAD) this.rebuild();
    else this.#insert(hash, slot);
  }

  /** Closes the gap by moving later members of the cluster back, so there are no tombstones. */
  remove(slot: Slot): void {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    let gap = this.#hashOf(slot) & mask;
    while ((buckets[gap] & mask) !== slot + 1) gap = (gap + 1) & mask;
    for (let place = (gap + 1) & mask; buckets[place] !== EMPTY; place = (place + 1) & mask) {
      const home = this.#hashOf((buckets[place] & mask) - 1) & mask;
      if (((place - home) & mask) < ((place - gap) & mask)) continue;
      buckets[gap] = buckets[place];
      gap = place;
    }
    buckets[gap] = EMPTY;
  }

  /** Enters every slot that has a key, in a table with room for them all. */
  rebuild(): void {
    const entries = this.#entries;
    let bucketCount = this.#buckets.length;
    while (entries.slotCount > bucketCount * MAX_LOAD) bucketCount *= 2;
    this.#buckets = new Int32Array(bucketCount);
    const group = new Int32Array(2 * WARM_GROUP_KEYS);
    for (let start = 0; start < entries.slotCount; start += WARM_GROUP_KEYS) {
      this.#enterGroup(start, Math.min(entries.slotCount, start + WARM_GROUP_KEYS), group);
    }
  }

  /** Reads every key's bucket before it fills any, as `warm` does. `scratch` has two words a slot. */
  #enterGroup(start: Slot, end: Slot, scratch: Int32Array): void {
    const entries = this.#entries;
    const buckets = this.#buckets;
    const count = end - start;
    for (let at = 0; at < count; at++) {
      if (entries.has(start + at, Flag.used)) scratch[at] = this.#hashOf(start + at);
    }
    for (let at = 0; at < count; at++) {
      scratch[count + at] = buckets[scratch[at] & (buckets.length - 1)];
    }
    for (let at = 0; at < count; at++) {
      if (entries.has(start + at, Flag.used)) this.#insert(scratch[at], start + at);
    }
  }

  #insert(hash: number, slot: Slot): void {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    let place = hash & mask;
    while (buckets[place] !== EMPTY) place = (place + 1) & mask;
    buckets[place] = (hash & ~mask) | (slot + 1);
  }

  #hashOf(slot: Slot): number {
    const entries = this.#entries;
    return this.hash(entries.arena, entries.keyAt(slot), entries.keyBytes(slot));
  }
}
