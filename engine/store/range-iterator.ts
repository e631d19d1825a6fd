// The iterator that `keys` and `entries` return.
import type { Slot } from './index/entries.js';
import { Lease } from './lease.js';
import type { RangeCursor } from './range.js';
import type { ReadParts } from './read-parts.js';
import type { Generation, Reading } from './versions.js';

/** Fetches start small, for those who want only a few keys, and double. */
const FIRST_FETCH = 16;
const LARGEST_FETCH = 1024;
/** Items whose memory is fetched together. */
const WARM_GROUP_ITEMS = 32;

/** Iterates over a range as it was in one generation, which it holds while items remain. */
export class RangeIterator<Item> implements IterableIterator<Item> {
  readonly #parts: ReadParts;
  readonly #cursor: RangeCursor;
  readonly #generation: Generation;
  readonly #reading: Reading;
  readonly #itemAt: (slot: Slot, generation: Generation) => Item;
  readonly #lease: Lease;
  #slots: Slot[] = [];
  #at = 0;
  #fetch = FIRST_FETCH;
  /** Keeps what `#warm` read, so that the compiler cannot drop those reads. */
  readonly #touched = [0];

  /** It takes over one hold on `generation`. */
  constructor(
    parts: ReadParts,
    cursor: RangeCursor,
    generation: Generation,
    reading: Reading,
    itemAt: (slot: Slot, generation: Generation) => Item,
  ) {
    this.#parts = parts;
    this.#cursor = cursor;
    this.#reading = reading;
    this.#itemAt = itemAt;
    this.#generation = generation;
    this.#lease = new Lease(this, parts.versions.releaseCallback(generation));
    this.#fetchAhead();
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<Item, undefined> {
    if (!this.#lease.isEnded) this.#parts.lifecycle.checkOpen();
    this.#skipExpired();
    if (this.#lease.isEnded) return { done: true, value: undefined };
    if (this.#at % WARM_GROUP_ITEMS === 0) this.#warm();
    try {
      return { done: false, value: this.#itemAt(this.#slots[this.#at++], this.#generation) };
    } finally {
      this.#fetchAhead();
    }
  }

  return(): IteratorResult<Item, undefined> {
    this.#lease.end();
    return { done: true, value: undefined };
  }

  /**
   * Neighbours in key order lie far apart in memory, so each item would wait for its key and then
   * for its value. Touching a group of them in a short loop lets the processor overlap those waits.
   */
  #warm(): void {
    const { index, reader } = this.#parts;
    const { entries } = index;
    const slots = this.#slots;
    const end = Math.min(slots.length, this.#at + WARM_GROUP_ITEMS);
    let mixed = 0;
    for (let at = this.#at; at < end; at++) mixed ^= entries.touch(slots[at]);
    this.#touched[0] = mixed;
    if (this.#reading === 'keys') return;
    for (let at = this.#at; at < end; at++) {
      const placement = entries.placement(slots[at]);
      if (placement) reader.expect(entries.keyBytes(slots[at]), placement);
    }
    reader.warm();
  }

  /** For keys that have expired since they were fetched. */
  #skipExpired(): void {
    const { expiry } = this.#parts;
    while (!this.#lease.isEnded && expiry.hides(this.#slots[this.#at], this.#generation)) {
      this.#at++;
      this.#fetchAhead();
    }
  }

  /** Finds the next item before it is wanted, since many callers never ask again after the last. */
  #fetchAhead(): void {
    if (this.#at === this.#slots.length) this.#fetchSlots();
    this.#cursor.firstUnread = this.#slots.at(this.#at);
  }

  #fetchSlots(): void {
    this.#slots = this.#cursor.take(this.#fetch, this.#generation);
    this.#at = 0;
    this.#fetch = Math.min(LARGEST_FETCH, 2 * this.#fetch);
    if (this.#slots.length === 0) this.#lease.end();
  }
}
