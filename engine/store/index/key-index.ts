import { Deadlines } from './deadlines.js';
import { invariant } from '../../../devices/error.js';
import type { CheckpointStore } from '../../../ftl/checkpoint/checkpoint-store.js';
import { Series } from '../../../ftl/checkpoint/series.js';
import type { LogicalPage } from '../../../ftl/page-tag.js';
import { arrayIdOf, type Placement } from '../placement.js';
import { Entries, Flag, NO_SLOT, type Slot } from './entries.js';
import { EntryRows } from './entry-rows.js';
import { KeyHash, WARM_GROUP_KEYS } from './key-hash.js';
import { KeyOrder } from './key-order.js';

/** Every key and the placement of its value, in memory: hashed for points, sorted for ranges. */
export class KeyIndex {
  readonly entries = new Entries();
  readonly order = new KeyOrder(this.entries);
  readonly deadlines = new Deadlines(this.entries);
  readonly series: Series;
  /** Keys that have a value. */
  keyCount = 0;
  /** The bytes of those keys and their values. */
  liveBytes = 0;
  /** The same, after compression. */
  storedBytes = 0;
  /** The array values that keys refer to now. */
  readonly arrayIds = new Set<number>();
  /** Rises whenever `arrayIds` may have changed. */
  arrayChanges = 0;
  /** Replay may meet the two halves of a rename in either order, so an id can have two keys for a time. */
  readonly #keysByArrayId = new Map<number, number>();
  readonly #hash = new KeyHash(this.entries);
  readonly #rows: EntryRows;
  readonly #expected = new Int32Array(WARM_GROUP_KEYS);
  #expectedCount = 0;

  constructor(pageSizeBytes: number, pageCount: number) {
    this.#rows = new EntryRows(this.entries, pageSizeBytes, pageCount);
    this.series = new Series('keys', this.#rows);
  }

  /** For the checkpoint, so that the next load knows how much room it needs. */
  get sizes(): Record<string, number> {
    return { indexSlots: this.entries.slotCount, indexKeyBytes: this.entries.liveKeyBytes };
  }

  load(checkpoints: CheckpointStore): void {
    const { entries } = this;
    const { indexSlots = 0, indexKeyBytes = 0 } = checkpoints.loadHead()?.counters ?? {};
    entries.reserve(indexSlots, indexKeyBytes);
    this.#rows.savedSlotCount = indexSlots;
    this.series.load(checkpoints);
    for (let slot = entries.slotCount - 1; slot >= 0; slot--) {
      const placement = entries.placement(slot);
      invariant(!placement || entries.has(slot, Flag.used), 'every checkpointed value has a key');
      if (placement) this.#count(slot, placement, 1);
      else entries.recycle(slot);
      if (placement?.expiresAt) this.deadlines.add(slot, placement.expiresAt);
    }
    this.#hash.rebuild();
  }

  find(key: Uint8Array, from: number, bytes: number): Slot {
    return this.#hash.find(this.#hash.hash(key, from, bytes), key, from, bytes);
  }

  hashOf(key: Uint8Array, from: number, bytes: number): number {
    return this.#hash.hash(key, from, bytes);
  }

  /** Where the key's value is now; undefined if it has none. */
  placementOf(key: Uint8Array): Placement | undefined {
    const slot = this.find(key, 0, key.length);
    return slot === NO_SLOT ? undefined : this.entries.placement(slot);
  }

  /** As `find`, but only if the key's current record is at this place. It is quicker. */
  findPlaced(
    key: Uint8Array,
    from: number,
    bytes: number,
    page: LogicalPage,
    offset: number,
  ): Slot {
    return this.#hash.findPlaced(this.#hash.hash(key, from, bytes), page, offset);
  }

  /** Notes a key that is about to be looked up, for `warm`. */
  expect(key: Uint8Array, from: number, bytes: number): void {
    this.#expected[this.#expectedCount++] = this.#hash.hash(key, from, bytes);
    if (this.#expectedCount === WARM_GROUP_KEYS) this.warm();
  }

  /** Speeds up the lookups of the expected keys, by waiting for their memory all at once. `findPlaced` reads no key. */
  warm(readsKeys = true): void {
    this.#hash.warm(this.#expected, this.#expectedCount, readsKeys);
    this.#expectedCount = 0;
  }

  /** Calls `use` for each member in order, with the lookups of their keys warmed a group at a time. */
  eachWarmed<Member extends { readonly key: Uint8Array }>(
    members: readonly Member[],
    use: (member: Member, at: number) => void,
  ): void {
    for (let start = 0; start < members.length; start += WARM_GROUP_KEYS) {
      const end = Math.min(members.length, start + WARM_GROUP_KEYS);
      if (end - start > 1) {
        for (let at = start; at < end; at++)
          this.expect(members[at].key, 0, members[at].key.length);
        this.warm();
      }
      for (let at = start; at < end; at++) use(members[at], at);
    }
  }

  /** The key's slot, which has no value yet if it is new. */
  findOrAdd(key: Uint8Array): Slot {
    const hash = this.#hash.hash(key, 0, key.length);
    const found = this.#hash.find(hash, key, 0, key.length);
    if (found !== NO_SLOT) return found;
    const slot = this.entries.takeSlot();
    this.entries.setKey(slot, key, 0, key.length);
    this.entries.set(slot, Flag.keyUnsaved);
    this.#hash.add(hash, slot);
    this.order.add(slot);
    return slot;
  }

  /** Gives the key a value, or none, and returns what it had. */
  replace(slot: Slot, placement: Placement | undefined): Placement | undefined {
    const previous = this.entries.placement(slot);
    if (previous) this.#count(slot, previous, -1);
    if (placement) {
      this.entries.setPlacement(slot, placement);
      this.#count(slot, placement, 1);
      const { expiresAt } = placement;
      if (expiresAt && expiresAt !== previous?.expiresAt) this.deadlines.add(slot, expiresAt);
    } else {
      this.entries.clear(slot, Flag.present);
    }
    this.series.markChanged(slot);
    return previous;
  }

  /** Frees the slot of a key that has no value. */
  forget(slot: Slot): void {
    this.order.remove(slot);
    this.#hash.remove(slot);
    this.entries.dropKey(slot);
    this.entries.recycle(slot);
  }

  #count(slot: Slot, placement: Placement, sign: 1 | -1): void {
    this.keyCount += sign;
    const keyBytes = this.entries.keyBytes(slot);
    this.liveBytes += sign * (keyBytes + placement.plainBytes);
    this.storedBytes += sign * (keyBytes + placement.sizeBytes);
    const arrayId = arrayIdOf(placement);
    if (arrayId !== undefined) this.#countArrayId(arrayId, sign);
  }

  #countArrayId(id: number, sign: 1 | -1): void {
    const keys = (this.#keysByArrayId.get(id) ?? 0) + sign;
    if (keys > 0) this.#keysByArrayId.set(id, keys);
    else this.#keysByArrayId.delete(id);
    this.arrayIds[keys > 0 ? 'add' : 'delete'](id);
    this.arrayChanges++;
  }
}
