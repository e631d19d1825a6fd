// The iterator that `keys` and `entries` return.
import type { Slot } from './index/entries.js';
import { Lease } from './lease.js';
import type { RangeCursor } from './range.js';
import type { ReadParts } from './read-parts.js';
import type { Generation } from './versions.js';

/** Fetches start small, for those who want only a few keys, and double. */
const FIRST_FETCH = 16;
const LARGEST_FETCH = 1024;

/** Iterates over a range as it was in one generation, which it holds while items remain. */
export class RangeIterator<Item> implements IterableIterator<Item> {
  readonly #parts: ReadParts;
  readonly #cursor: RangeCursor;
  readonly #generation: Generation;
  readonly #itemAt: (slot: Slot, generation: Generation) => Item;
  readonly #lease: Lease;
  #slots: Slot[] = [];
  #at = 0;
  #fetch = FIRST_FETCH;

  /** It takes over one hold on `generation`. */
  constructor(
    parts: ReadParts,
    cursor: RangeCursor,
    generation: Generation,
    itemAt: (slot: Slot, generation: Generation) => Item,
  ) {
    this.#parts = parts;
    this.#cursor = cursor;
    this.#itemAt = itemAt;
    this.#generation = generation;
    this.#lease = new Lease(this, parts.versions.releaseCallback(generation));
    this.#fetchAhead();
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<Item, undefined> {
    if (this.#lease.isEnded) return { done: true, value: undefined };
    this.#parts.lifecycle.checkOpen();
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
