import { type Entries, Flag, type Slot } from './entries.js';
import { sortSlots } from './sort-slots.js';

const LEAF_SLOTS = 512;
/** With more than one queued key for every this many, sorting afresh beats inserting them. */
const KEYS_PER_QUEUED_KEY = 8;

interface Leaf {
  readonly slots: Int32Array;
  count: number;
}

/** A cut between keys: just before `key`, or just after it. */
export interface Boundary {
  readonly key: Uint8Array;
  readonly side: 'before' | 'after';
}

/**
 * The slots in key order, as a list of short sorted leaves. Order is made on demand: new keys only
 * queue until a range is read, so writes and point reads never pay for it.
 */
export class KeyOrder {
  readonly #entries: Entries;
  /** None is empty. */
  #leaves: Leaf[] = [];
  /** Undefined when the next range read must sort everything. */
  #queue: Slot[] | undefined;

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  add(slot: Slot): void {
    const entries = this.#entries;
    if (!this.#queue || entries.has(slot, Flag.queued)) return;
    entries.set(slot, Flag.queued);
    if (this.#queue.push(slot) * KEYS_PER_QUEUED_KEY <= entries.slotCount) return;
    this.#queue = undefined;
    this.#leaves = [];
  }

  /** Call it while the slot still has its key. */
  remove(slot: Slot): void {
    if (!this.#queue || !this.#entries.has(slot, Flag.ordered)) return;
    this.#entries.clear(slot, Flag.ordered);
    const [leafIndex, index] = this.#locate(this.#before(slot));
    const leaf = this.#leaves[leafIndex];
    leaf.slots.copyWithin(index, index + 1, leaf.count--);
    if (leaf.count === 0) this.#leaves.splice(leafIndex, 1);
  }

  /**
   * Visits slots away from `start`, or from the first or last, until `visit` returns false.
   * It must not change the index.
   */
  walk(start: Boundary | undefined, reverse: boolean, visit: (slot: Slot) => boolean): void {
    this.#settle();
    const leaves = this.#leaves;
    if (leaves.length === 0) return;
    const last = leaves.length - 1;
    let [leaf, index] = start ? this.#locate(start) : reverse ? [last, leaves[last].count] : [0, 0];
    if (reverse) {
      for (; leaf >= 0; index = leaves[--leaf]?.count) {
        while (index > 0) if (!visit(leaves[leaf].slots[--index])) return;
      }
    } else {
      for (; leaf <= last; leaf++, index = 0) {
        while (index < leaves[leaf].count) if (!visit(leaves[leaf].slots[index++])) return;
      }
    }
  }

  isPast(slot: Slot, { key, side }: Boundary): boolean {
    const order = this.#entries.compare(slot, key, 0, key.length);
    return side === 'before' ? order >= 0 : order > 0;
  }

  #settle(): void {
    if (!this.#queue) this.#sortAll();
    else if (this.#queue.length === 0) return;
    for (const slot of this.#queue ?? []) {
      this.#entries.clear(slot, Flag.queued);
      if (this.#entries.has(slot, Flag.used)) this.#insert(slot);
    }
    this.#queue = [];
  }

  #sortAll(): void {
    const entries = this.#entries;
    const room = new Int32Array(entries.slotCount);
    let count = 0;
    for (let slot = 0; slot < entries.slotCount; slot++) {
      entries.clear(slot, Flag.queued | Flag.ordered);
      if (!entries.has(slot, Flag.used)) continue;
      entries.set(slot, Flag.ordered);
      room[count++] = slot;
    }
    const sorted = room.subarray(0, count);
    sortSlots(entries, sorted);
    // Leaves start with some room, or the first insertions would split every one of them.
    const filled = (LEAF_SLOTS * 7) / 8;
    for (let start = 0; start < count; start += filled) {
      this.#leaves.push(leafOf(sorted.subarray(start, start + filled)));
    }
  }

  #insert(slot: Slot): void {
    this.#entries.set(slot, Flag.ordered);
    if (this.#leaves.length === 0) return void this.#leaves.push(leafOf(Int32Array.of(slot)));
    const [leafIndex, index] = this.#locate(this.#before(slot));
    const leaf = this.#leaves[leafIndex];
    leaf.slots.copyWithin(index + 1, index, leaf.count++);
    leaf.slots[index] = slot;
    if (leaf.count < LEAF_SLOTS) return;
    leaf.count = LEAF_SLOTS / 2;
    this.#leaves.splice(leafIndex + 1, 0, leafOf(leaf.slots.subarray(leaf.count)));
  }

  #before(slot: Slot): Boundary {
    return { key: this.#entries.key(slot), side: 'before' };
  }

  /** The place of the first slot past the boundary; or the end of the last leaf. */
  #locate(boundary: Boundary): [leaf: number, index: number] {
    const leaves = this.#leaves;
    const leaf = firstWhere(leaves.length - 1, (index) =>
      this.isPast(leaves[index].slots[leaves[index].count - 1], boundary),
    );
    const { slots, count } = leaves[leaf];
    return [leaf, firstWhere(count, (index) => this.isPast(slots[index], boundary))];
  }
}

function leafOf(members: Int32Array): Leaf {
  const slots = new Int32Array(LEAF_SLOTS);
  slots.set(members);
  return { slots, count: members.length };
}

/** The least index below `count` at which a monotonic test holds; otherwise `count`. */
function firstWhere(count: number, holds: (index: number) => boolean): number {
  let low = 0;
  for (let high = count; low < high;) {
    const middle = (low + high) >>> 1;
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
