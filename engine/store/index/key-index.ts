import type { Steps } from '../../../devices/steps.js';
import { Deadlines } from './deadlines.js';
import { invariant } from '../../../devices/error.js';
import type { CheckpointStore } from '../../../ftl/checkpoint/checkpoint-store.js';
import { Series } from '../../../ftl/checkpoint/series.js';
import type { LogicalPage } from '../../../ftl/page-tag.js';
import { arrayIdOf, type Placement } from '../placement.js';
import { Entries, Flag, NO_SLOT, type Slot, SLOTS_PER_STEP } from './entries.js';
import { EntryRows } from './entry-rows.js';
import { KeyHash, WARM_GROUP_KEYS } from './key-hash.js';
import { KeyOrder } from './key-order.js';

/** What a checkpoint's entry costs beside its key, with the time to encode it counted as bytes. */
const CHECKPOINT_BYTES_PER_ENTRY = 24;
const MAX_CHECKPOINT_BYTES = 4 * 2 ** 20;
const SLOTS_PER_BULK_KEY = 64;
/** Growth alone leaves the arrays up to about 1.4 times as large as they need be. */
const MAX_SPARSENESS = 2.5;
const SPARE_BYTES = 2 ** 20;
/** A step of compaction also passes over all the slots, so in a large index it moves more. */
const MOVES_PER_STEP = 8192;
const SLOTS_PER_MOVE = 256;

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
  readonly #groupHashes = new Int32Array(WARM_GROUP_KEYS);

  constructor(pageSizeBytes: number, pageCount: number) {
    this.#rows = new EntryRows(this.entries, pageSizeBytes, pageCount);
    this.series = new Series('keys', this.#rows);
  }

  /** For the checkpoint, so that the next load knows how much room it needs. */
  get sizes(): Record<string, number> {
    return { indexSlots: this.entries.slotCount, indexKeyBytes: this.entries.liveKeyBytes };
  }

  /** Keeps each checkpoint to some tens of milliseconds, however small the values are. */
  get wantsCheckpoint(): boolean {
    const entryBytes = CHECKPOINT_BYTES_PER_ENTRY + this.entries.meanKeyBytes;
    return this.series.pendingEntries * entryBytes > MAX_CHECKPOINT_BYTES;
  }

  *load(checkpoints: CheckpointStore): Steps {
    const { entries } = this;
    const { indexSlots = 0, indexKeyBytes = 0 } = checkpoints.loadHead()?.counters ?? {};
    entries.reserve(indexSlots, indexKeyBytes);
    this.#rows.savedSlotCount = indexSlots;
    yield* this.series.loading(checkpoints);
    for (let end = entries.slotCount; end > 0; end -= SLOTS_PER_STEP) {
      this.#countLoaded(Math.max(0, end - SLOTS_PER_STEP), end);
      yield;
    }
    yield* this.#rehash();
    yield* this.order.load();
  }

  /** For a caller that looks a key up more than once. It holds until the store is closed. */
  hashOf(key: Uint8Array, from = 0, bytes = key.length): number {
    return this.#hash.hash(key, from, bytes);
  }

  find(key: Uint8Array, from: number, bytes: number, hash = this.hashOf(key, from, bytes)): Slot {
    return this.#hash.find(hash, key, from, bytes);
  }

  /** Where the key's value is now; undefined if it has none. */
  placementOf(key: Uint8Array): Placement | undefined {
    const slot = this.find(key, 0, key.length);
    return slot === NO_SLOT ? undefined : this.entries.placement(slot);
  }

  /** The slot of the key with this hash, if its current record is at this place. It reads no key. */
  findPlaced(hash: number, page: LogicalPage, offset: number): Slot {
    return this.#hash.findPlaced(hash, page, offset);
  }

  /**
   * Calls `use` for each member in order. It speeds up the lookups of their keys, by waiting for the
   * memory of a whole group at once. `findPlaced` has no need of `readsKeys`.
   */
  eachWarmed<Member extends { readonly hash: number }>(
    members: readonly Member[],
    use: (member: Member, at: number) => void,
    readsKeys = true,
  ): void {
    const hashes = this.#groupHashes;
    for (let start = 0; start < members.length; start += WARM_GROUP_KEYS) {
      const end = Math.min(members.length, start + WARM_GROUP_KEYS);
      if (end - start > 1) {
        for (let at = start; at < end; at++) hashes[at - start] = members[at].hash;
        this.#hash.warm(hashes, end - start, readsKeys);
      }
      for (let at = start; at < end; at++) use(members[at], at);
    }
  }

  /** The key's slot, which has no value yet if it is new. */
  findOrAdd(key: Uint8Array, hash = this.hashOf(key)): Slot {
    const found = this.#hash.find(hash, key, 0, key.length);
    if (found !== NO_SLOT) return found;
    const slot = this.entries.takeSlot();
    const keyAt = this.entries.placeKey(slot, key.length);
    this.entries.arena.set(key, keyAt);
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

  /** Notes that collection has moved the record of the key's value. */
  relocate(slot: Slot, { page, offset }: Placement): void {
    this.entries.setPlace(slot, page, offset);
    this.series.markChanged(slot);
  }

  /** Frees the slot of a key that has no value. */
  forget(slot: Slot): void {
    this.order.remove(slot);
    this.#hash.remove(slot);
    this.entries.dropKey(slot);
    this.entries.recycle(slot);
  }

  /** Whether one pass over all the slots is quicker than dealing with this many keys one by one. */
  isBulk(keyCount: number): boolean {
    return keyCount * SLOTS_PER_BULK_KEY > this.entries.slotCount;
  }

  /**
   * Takes these keys and their values out, and tells `release` of each value. For a bulk of keys
   * that is far quicker than `replace` and `forget`, above all if the slots ascend.
   */
  removeMany(
    slots: ArrayLike<Slot>,
    release: (keyBytes: number, placement: Placement) => void,
  ): void {
    const { entries } = this;
    this.order.reset();
    this.#hash.removeMany(slots);
    for (let at = 0; at < slots.length; at++) {
      const slot = slots[at];
      const placement = entries.placement(slot);
      invariant(placement !== undefined, 'a key that is removed has a value');
      this.#count(slot, placement, -1);
      release(entries.keyBytes(slot), placement);
      entries.dropKey(slot);
      this.series.markChanged(slot);
    }
    this.#gatherVacancies();
  }

  /** Takes every key out, and tells `releaseBody` of each value that has a body. */
  removeAll(releaseBody: (placement: Placement) => void): void {
    const { entries } = this;
    for (let slot = 0; slot < entries.slotCount; slot++) {
      const placement = entries.hasBody(slot) && entries.placement(slot);
      if (!placement) continue;
      this.#count(slot, placement, -1);
      releaseBody(placement);
    }
    this.keyCount = this.liveBytes = this.storedBytes = 0;
    entries.dropAll();
    this.#hash.clear();
    this.order.reset();
    this.deadlines.clear();
    this.series.truncate();
  }

  /** Whether `compact` would give back enough memory to be worth its while. */
  get isSparse(): boolean {
    const { heldBytes, neededBytes } = this.entries.footprint;
    return heldBytes > MAX_SPARSENESS * neededBytes + SPARE_BYTES;
  }

  /**
   * Moves the keys into the lowest slots, a step at a time, and then gives memory back. Anything may
   * happen between steps, but no slot number may be held across one. `onMove` hears of each move.
   */
  *compact(onMove: (from: Slot, to: Slot) => void): Steps {
    const { entries } = this;
    this.#gatherVacancies();
    while (entries.nextSlot < entries.slotCount) {
      let moves = Math.max(MOVES_PER_STEP, entries.slotCount / SLOTS_PER_MOVE);
      for (let from = entries.slotCount - 1; from > entries.nextSlot && moves > 0; from--) {
        if (!entries.has(from, Flag.used)) continue;
        onMove(from, this.#move(from));
        moves--;
      }
      this.#gatherVacancies();
      // Keys that are being deleted all the while must not keep this going.
      if (entries.slotCount - this.keyCount < MOVES_PER_STEP / 8) break;
      yield;
    }
    entries.releaseMemory();
    this.deadlines.renew();
    yield* this.#rehash();
  }

  *#rehash(): Steps {
    this.#hash.beginRebuilding();
    while (this.#hash.rebuildSome(SLOTS_PER_STEP)) yield;
  }

  /** From the last slot down, so that the lowest vacant one is the first to be taken. */
  #countLoaded(start: Slot, end: Slot): void {
    const { entries } = this;
    for (let slot = end - 1; slot >= start; slot--) {
      const placement = entries.placement(slot);
      invariant(!placement || entries.has(slot, Flag.used), 'every checkpointed value has a key');
      if (placement) this.#count(slot, placement, 1);
      else entries.recycle(slot);
      if (placement?.expiresAt) this.deadlines.add(slot, placement.expiresAt);
    }
  }

  /** It does not recycle the old slot, which would be the next to be taken. */
  #move(from: Slot): Slot {
    const { entries } = this;
    const key = entries.key(from);
    const placement = this.replace(from, undefined);
    this.order.remove(from);
    this.#hash.remove(from);
    entries.dropKey(from);
    const to = this.findOrAdd(key);
    this.replace(to, placement);
    return to;
  }

  #gatherVacancies(): void {
    this.entries.gatherVacancies();
    this.series.truncate();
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
