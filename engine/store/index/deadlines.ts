import { enlarged } from '../../../devices/enlarged.js';
import type { Entries, Slot } from './entries.js';

const MIN_LENGTH = 64;

/**
 * The keys that expire, soonest first, as a binary heap. A key that is rewritten or deleted leaves
 * its old entry behind, to be dropped when it comes to the top or the heap is next full.
 */
export class Deadlines {
  readonly #entries: Entries;
  #times = new Float64Array(0);
  #slots = new Int32Array(0);
  #count = 0;

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  /** No key expires before this. */
  get soonest(): number {
    return this.#count > 0 ? this.#times[0] : Infinity;
  }

  add(slot: Slot, expiresAt: number): void {
    if (this.#count === this.#times.length) this.renew();
    this.#push(slot, expiresAt);
  }

  clear(): void {
    this.#count = 0;
    this.renew();
  }

  /** Takes out each key that has expired by `now`, and calls `visit`, which must take its value away. */
  takeDue(now: number, visit: (slot: Slot, expiresAt: number) => void): void {
    while (this.soonest <= now) {
      const [slot, expiresAt] = [this.#slots[0], this.#times[0]];
      this.#pop();
      if (this.#entries.expiresAt(slot) === expiresAt) visit(slot, expiresAt);
    }
  }

  #push(slot: Slot, expiresAt: number): void {
    let at = this.#count++;
    for (let parent; at > 0 && this.#times[(parent = (at - 1) >> 1)] > expiresAt; at = parent)
      this.#set(at, this.#slots[parent], this.#times[parent]);
    this.#set(at, slot, expiresAt);
  }

  #pop(): void {
    const count = --this.#count;
    const [slot, expiresAt] = [this.#slots[count], this.#times[count]];
    let at = 0;
    for (let child; (child = 2 * at + 1) < count; at = child) {
      if (child + 1 < count && this.#times[child + 1] < this.#times[child]) child++;
      if (this.#times[child] >= expiresAt) break;
      this.#set(at, this.#slots[child], this.#times[child]);
    }
    this.#set(at, slot, expiresAt);
  }

  #set(at: number, slot: Slot, expiresAt: number): void {
    this.#slots[at] = slot;
    this.#times[at] = expiresAt;
  }

  /** Drops the entries that are out of date, and makes room for as many again as are left. */
  renew(): void {
    const count = this.#count;
    this.#count = 0;
    // The new heap grows in the same arrays, and never overtakes the entry being read.
    for (let at = 0; at < count; at++) {
      const [slot, expiresAt] = [this.#slots[at], this.#times[at]];
      if (this.#entries.expiresAt(slot) === expiresAt) this.#push(slot, expiresAt);
    }
    const length = Math.max(MIN_LENGTH, 2 * this.#count);
    this.#times = enlarged(this.#times.subarray(0, this.#count), new Float64Array(length));
    this.#slots = enlarged(this.#slots.subarray(0, this.#count), new Int32Array(length));
  }
}
