// A sparse map from index slots to values, for more keys than a `Map` can hold.

const GROUP_BITS = 6;
const GROUP_SLOTS = 2 ** GROUP_BITS;

/**
 * A map from slots. A plain `Map` holds at most 2^24 entries, fewer than a store has keys, so this
 * one has an entry for each group of neighbouring slots. Only `clear` and `truncate` give memory back.
 */
export class SlotMap<Value> {
  readonly #groups = new Map<number, (Value | undefined)[]>();

  get(slot: number): Value | undefined {
    if (this.#groups.size === 0) return undefined;
    return this.#groups.get(slot >>> GROUP_BITS)?.[slot % GROUP_SLOTS];
  }

  set(slot: number, value: Value | undefined): void {
    let group = this.#groups.get(slot >>> GROUP_BITS);
    if (!group) this.#groups.set(slot >>> GROUP_BITS, (group = new Array<undefined>(GROUP_SLOTS)));
    group[slot % GROUP_SLOTS] = value;
  }

  /** May forget the slots from `slotCount` on. */
  truncate(slotCount: number): void {
    for (const group of this.#groups.keys())
      if (group * GROUP_SLOTS >= slotCount) this.#groups.delete(group);
  }

  clear(): void {
    if (this.#groups.size > 0) this.#groups.clear();
  }
}
