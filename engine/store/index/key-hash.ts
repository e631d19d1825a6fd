import { randomInt } from 'node:crypto';
import { avalanche } from '../../../devices/random.js';
import type { LogicalPage } from '../../../ftl/page-tag.js';
import { type Entries, Flag, NO_SLOT, type Slot } from './entries.js';

const MIN_BUCKETS = 256;
/** A new table starts at most this full, and the next is begun when it is this much fuller. */
const [FIRST_LOAD, MAX_LOAD] = [0.6, 0.7];
/** How many slots each new key takes into the next table. So that is ready long before this one is full. */
const SLOTS_PER_ADDITION = 32;
const EMPTY = 0;
/** Where a key was, so a search has to go on. Its low bits name no slot. */
const REMOVED = 1 << 31;
/** About as many lookups as a processor can have waiting for memory. */
export const WARM_GROUP_KEYS = 64;

/** Linear probing. A bucket has the slot plus one in its low bits, and the hash in the rest. */
class Table {
  readonly buckets: Int32Array;
  /** The buckets that are not `EMPTY`. */
  takenCount = 0;

  constructor(slotCount: number) {
    let bucketCount = MIN_BUCKETS;
    while (slotCount > bucketCount * FIRST_LOAD) bucketCount *= 2;
    this.buckets = new Int32Array(bucketCount);
  }

  insert(hash: number, slot: Slot): void {
    const { buckets } = this;
    const mask = buckets.length - 1;
    let place = hash & mask;
    while ((buckets[place] & mask) !== 0) place = (place + 1) & mask;
    if (buckets[place] === EMPTY) this.takenCount++;
    buckets[place] = (hash & ~mask) | (slot + 1);
  }

  remove(hash: number, slot: Slot): void {
    const { buckets } = this;
    const mask = buckets.length - 1;
    let place = hash & mask;
    while ((buckets[place] & mask) !== slot + 1) place = (place + 1) & mask;
    const isLast = buckets[(place + 1) & mask] === EMPTY;
    buckets[place] = isLast ? EMPTY : REMOVED;
    if (isLast) this.takenCount--;
  }

  /** Removes each slot whose mark is 1. The mark of slot `s` is at `s + 1`. */
  removeMarked(marks: Uint8Array): void {
    const { buckets } = this;
    const mask = buckets.length - 1;
    for (let place = 0; place < buckets.length; place++) {
      // Arithmetic, since no processor could predict a branch here.
      const all = -marks[buckets[place] & mask];
      buckets[place] = (buckets[place] & ~all) | (REMOVED & all);
    }
  }
}

/**
 * From key to slot. A bucket keeps the hash's high bits, which spare nearly every comparison with
 * the wrong key. A full table is replaced a step at a time, so that no write waits for all of it.
 */
export class KeyHash {
  readonly #entries: Entries;
  /** Drawn at each opening, so that no fixed set of keys collides. */
  readonly #seed = randomInt(2 ** 32) | 0;
  #table = new Table(0);
  /** The table being built. It has the keys of the slots below `#enteredCount`. */
  #next: Table | undefined;
  #enteredCount = 0;
  /** Two words for each slot of a group. */
  readonly #scratch = new Int32Array(2 * WARM_GROUP_KEYS);

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  hash(key: Uint8Array, from: number, bytes: number): number {
    let hash = this.#seed ^ bytes;
    const end = from + bytes;
    for (; from + 4 <= end; from += 4) {
      const word = key[from] | (key[from + 1] << 8) | (key[from + 2] << 16) | (key[from + 3] << 24);
      hash = mixed(hash, word);
    }
    for (; from < end; from++) hash = mixed(hash, key[from]);
    return avalanche(hash);
  }

  find(hash: number, key: Uint8Array, from: number, bytes: number): Slot {
    const { buckets } = this.#table;
    const mask = buckets.length - 1;
    for (let place = hash & mask; buckets[place] !== EMPTY; place = (place + 1) & mask) {
      if (((buckets[place] ^ hash) & ~mask) !== 0) continue;
      const slot = (buckets[place] & mask) - 1;
      if (slot !== NO_SLOT && this.#entries.compare(slot, key, from, bytes) === 0) return slot;
    }
    return NO_SLOT;
  }

  /** The slot whose current record is at this place. The place identifies it, so no key is read. */
  findPlaced(hash: number, page: LogicalPage, offset: number): Slot {
    const { buckets } = this.#table;
    const mask = buckets.length - 1;
    for (let place = hash & mask; buckets[place] !== EMPTY; place = (place + 1) & mask) {
      if (((buckets[place] ^ hash) & ~mask) !== 0) continue;
      const slot = (buckets[place] & mask) - 1;
      if (slot !== NO_SLOT && this.#entries.isPlacedAt(slot, page, offset)) return slot;
    }
    return NO_SLOT;
  }

  /**
   * A lookup waits for memory three times in a row: bucket, entry, key. Taking many lookups through
   * each stage together lets the processor overlap those waits. Overwrites `hashes`.
   */
  warm(hashes: Int32Array, count: number, readsKeys: boolean): void {
    const { buckets } = this.#table;
    const mask = buckets.length - 1;
    for (let at = 0; at < count; at++) this.#scratch[at] = buckets[hashes[at] & mask];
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
    const table = this.#table;
    table.insert(hash, slot);
    if (slot < this.#enteredCount) this.#next?.insert(hash, slot);
    if (!this.#next && table.takenCount > table.buckets.length * MAX_LOAD) this.beginRebuilding();
    if (this.#next) this.rebuildSome(SLOTS_PER_ADDITION);
  }

  /** The slot must still have its key. */
  remove(slot: Slot): void {
    const hash = this.#hashOf(slot);
    this.#table.remove(hash, slot);
    if (slot < this.#enteredCount) this.#next?.remove(hash, slot);
  }

  clear(): void {
    this.#table = new Table(0);
    this.#next = undefined;
    this.#enteredCount = 0;
  }

  /** For a good share of the slots, this is far quicker than removing each. */
  removeMany(slots: ArrayLike<Slot>): void {
    const marks = new Uint8Array(this.#entries.slotCount + 1);
    for (let at = 0; at < slots.length; at++) marks[slots[at] + 1] = 1;
    this.#table.removeMarked(marks);
    this.#next?.removeMarked(marks);
  }

  /** Starts on a table of the right size for the slots that there are now. */
  beginRebuilding(): void {
    this.#next = new Table(this.#entries.slotCount);
    this.#enteredCount = 0;
  }

  /** Takes this many more slots into the table being built. Returns whether any are left. */
  rebuildSome(slotCount: number): boolean {
    const next = this.#next;
    if (!next) return false;
    const end = Math.min(this.#entries.slotCount, this.#enteredCount + slotCount);
    for (let start = this.#enteredCount; start < end; start += WARM_GROUP_KEYS)
      this.#enterGroup(next, start, Math.min(end, start + WARM_GROUP_KEYS));
    this.#enteredCount = end;
    if (end < this.#entries.slotCount) return true;
    this.#table = next;
    this.#next = undefined;
    this.#enteredCount = 0;
    return false;
  }

  /** Reads every key's bucket before it fills any, as `warm` does. */
  #enterGroup(table: Table, start: Slot, end: Slot): void {
    const entries = this.#entries;
    const scratch = this.#scratch;
    const { buckets } = table;
    const count = end - start;
    for (let at = 0; at < count; at++) {
      if (entries.has(start + at, Flag.used)) scratch[at] = this.#hashOf(start + at);
    }
    for (let at = 0; at < count; at++) {
      scratch[count + at] = buckets[scratch[at] & (buckets.length - 1)];
    }
    for (let at = 0; at < count; at++) {
      if (entries.has(start + at, Flag.used)) table.insert(scratch[at], start + at);
    }
  }

  /** As `hash`, but quicker, since the arena can be read a word at a time. */
  #hashOf(slot: Slot): number {
    const { arenaWords } = this.#entries;
    const bytes = this.#entries.keyBytes(slot);
    let from = this.#entries.keyAt(slot);
    let hash = this.#seed ^ bytes;
    const end = from + bytes;
    for (; from + 4 <= end; from += 4) hash = mixed(hash, arenaWords.getInt32(from, true));
    for (; from < end; from++) hash = mixed(hash, arenaWords.getUint8(from));
    return avalanche(hash);
  }
}

function mixed(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return Math.imul(product ^ (product >>> 15), 0x85ebca77);
}
