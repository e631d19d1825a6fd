// Puts the slots that are piled on a leaf in their places.
import { Random } from '../../../devices/random.js';
import { type Entries, Flag, type Slot } from './entries.js';
import { firstWhere } from './first-where.js';
import { evenGroups, Leaf, LEAF_SLOTS, type Siblings } from './order-nodes.js';
import { partition } from './partition.js';
import { sortSlots } from './sort-slots.js';

/** Sorting this many keys takes some milliseconds. A larger pile is first divided. */
const MAX_SORTED_SLOTS = 2 ** 14;
const SLOTS_PER_PART = MAX_SORTED_SLOTS / 8;
const MAX_PARTS = 32;
const SAMPLES_PER_PART = 8;
/** For more new slots than this, sorting the whole leaf beats inserting each. */
const MAX_INSERTED_SLOTS = 48;

/** The keys that a node may hold: `lower` and above, but below `upper`. */
export interface Bounds {
  readonly lower?: Uint8Array;
  readonly upper?: Uint8Array;
}

export class LeafSorter {
  readonly #entries: Entries;
  readonly #random = new Random(1);

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  /**
   * Empties the leaf's pile, and returns the leaves that take its place. A large pile is only
   * divided among them, so a reader pays to sort little more than it reads.
   */
  settle(leaf: Leaf, pile: Int32Array): Siblings {
    if (pile.length <= MAX_INSERTED_SLOTS && leaf.count + pile.length <= LEAF_SLOTS) {
      for (const slot of pile) this.#insert(leaf, slot);
      return { children: [leaf], separators: [] };
    }
    const slots = leaf.count === 0 ? pile : this.#withMembers(leaf, pile);
    return slots.length > MAX_SORTED_SLOTS ? this.#divide(slots) : this.#sort(slots);
  }

  /**
   * Leaves out of a pile the slots that have lost the key that they were piled for. A slot that was
   * reused since has been piled again, where its new key belongs.
   */
  withoutStale(pile: Int32Array, { lower, upper }: Bounds): Int32Array {
    const entries = this.#entries;
    let count = 0;
    for (const slot of pile) {
      if (!entries.has(slot, Flag.used) || entries.has(slot, Flag.ordered)) continue;
      if (lower && entries.compare(slot, lower, 0, lower.length) < 0) continue;
      if (upper && entries.compare(slot, upper, 0, upper.length) >= 0) continue;
      // For now the flag marks the slots kept so far, since one may have been piled here twice.
      entries.set(slot, Flag.ordered);
      pile[count++] = slot;
    }
    const kept = pile.subarray(0, count);
    for (const slot of kept) entries.clear(slot, Flag.ordered);
    return kept;
  }

  /** How many of the leaf's slots come before this one. */
  indexIn({ slots, count }: Leaf, slot: Slot): number {
    return firstWhere(count, (index) => this.#entries.compareSlots(slots[index], slot) >= 0);
  }

  #insert(leaf: Leaf, slot: Slot): void {
    const index = this.indexIn(leaf, slot);
    leaf.slots.copyWithin(index + 1, index, leaf.count++);
    leaf.slots[index] = slot;
    this.#entries.set(slot, Flag.ordered);
  }

  #withMembers(leaf: Leaf, pile: Int32Array): Int32Array {
    const members = leaf.slots.subarray(0, leaf.count);
    for (const slot of members) this.#entries.clear(slot, Flag.ordered);
    const slots = new Int32Array(members.length + pile.length);
    slots.set(members);
    slots.set(pile, members.length);
    return slots;
  }

  #sort(slots: Int32Array): Siblings {
    for (const slot of slots) this.#entries.set(slot, Flag.ordered);
    sortSlots(this.#entries, slots);
    const groups = evenGroups(slots.length, LEAF_SLOTS);
    return {
      children: groups.map(([start, end]) => new Leaf(slots.subarray(start, end))),
      separators: groups.slice(1).map(([start]) => this.#between(slots[start - 1], slots[start])),
    };
  }

  #divide(slots: Int32Array): Siblings {
    const partCount = Math.min(MAX_PARTS, Math.ceil(slots.length / SLOTS_PER_PART));
    const stride = Math.floor(slots.length / (partCount * SAMPLES_PER_PART));
    const sample = Int32Array.from(
      { length: partCount * SAMPLES_PER_PART },
      (_, at) => slots[at * stride + this.#random.below(stride)],
    );
    sortSlots(this.#entries, sample);
    // The farther apart the two keys, the shorter the separator, and the quicker to compare.
    const separators = Array.from({ length: partCount - 1 }, (_, at) =>
      this.#between(sample[at * SAMPLES_PER_PART], sample[(at + 1) * SAMPLES_PER_PART]),
    );
    const parts = partition(this.#entries, slots, separators);
    return { children: parts.map((part) => new Leaf().pileAll(part)), separators };
  }

  /** The shortest start of the higher key that is above the lower key, in memory of its own. */
  #between(lower: Slot, higher: Slot): Uint8Array {
    const [below, key] = [this.#entries.key(lower), this.#entries.key(higher)];
    let shared = 0;
    while (key[shared] === below[shared]) shared++;
    return new Uint8Array(key.subarray(0, shared + 1));
  }
}
