import { SlotMap } from '../history/slot-map.js';
import { enlarged } from '../../../devices/enlarged.js';
import { invariant, WearwellError } from '../../../devices/error.js';
import { copyBytes, copyWords, wordsOf } from '../../../ftl/checkpoint/packed-bytes.js';
import { type LogicalPage, NO_PAGE } from '../../../ftl/page-tag.js';
import { NEVER, type Placement, type ValueSizes } from '../placement.js';

/** An entry's number. Only compaction changes a key's slot, and never while a reader is open. */
export type Slot = number & { readonly addressSpace?: 'slot' };
export const NO_SLOT = -1;

/** A pass over this many slots takes a few milliseconds. */
export const SLOTS_PER_STEP = 2 ** 16;
export const MAX_KEY_BYTES = 64 * 1024;
const MAX_SLOT_COUNT = 2 ** 27;
const MIN_SLOTS = 64;
const MIN_ARENA_BYTES = 1024;
const MAX_ARENA_BYTES = 2 ** 32 - 1;
/** Small, since unused room counts against the memory that a key costs. */
const GROWTH = 1.3;
const HEADROOM = 1.1;

export const Flag = {
  /** The slot has a key. */
  used: 1,
  /** The key has a value now. One without is kept only while a snapshot can see it. */
  present: 2,
  /** No checkpoint holds this key yet. */
  keyUnsaved: 4,
  /** The slot is in its place in a leaf of the ordered tree. */
  ordered: 8,
  /** The value has two sizes. See `MAX_INLINE_PLAIN_BYTES`. */
  compressed: 32,
  /** The key has `MAX_KEY_BYTES`, one more than its 16 bits of length can say. */
  longestKey: 64,
  /** The value has an expiry, which is kept apart so that other keys pay nothing for it. */
  expires: 128,
} as const;

/** Those that outlast a change of value. */
const KEY_FLAGS = Flag.used | Flag.keyUnsaved | Flag.ordered | Flag.longestKey;

// The 32-bit words of an entry.
const KEY_AT = 0;
const KEY_BYTES_AND_OFFSET = 1;
const PAGE = 2;
const BODY = 3;
const SIZE_LOW = 4;
const SIZE_HIGH_AND_FLAGS = 5;
const WORDS = 6;
/**
 * A compressed value up to this size needs no high bits for its stored size, so they hold the plain
 * one. For a larger value they are 0, and both sizes are in a map.
 */
const MAX_INLINE_PLAIN_BYTES = 2 ** 24 - 1;

/** Keys and placements in two flat arrays: 24 bytes an entry beside its key, and no objects. */
export class Entries {
  /** One more than the highest slot that may be in use. */
  slotCount = 0;
  hasHadExpiry = false;
  /** All keys, end to end. It is replaced when it fills, so do not keep it across `placeKey`. */
  arena: Buffer = Buffer.alloc(MIN_ARENA_BYTES);
  /** The same bytes, to be read four at a time. */
  arenaWords = wordsOf(this.arena);
  #arenaUsed = 0;
  #arenaLive = 0;
  #words = new Int32Array(MIN_SLOTS * WORDS);
  readonly #largeSizes = new Map<Slot, ValueSizes>();
  readonly #expiries = new SlotMap<number>();
  /** Vacant slots form a list through their `PAGE` words. */
  #firstVacant: Slot = NO_SLOT;
  #vacantCount = 0;

  /**
   * Allocates now whatever this many new keys, of this many bytes in all, would need. So if memory
   * is short, a batch fails here, before any of it is applied.
   */
  makeRoom(keyCount: number, keyBytes: number): void {
    const slotCount = this.slotCount + Math.max(0, keyCount - this.#vacantCount);
    if (slotCount > MAX_SLOT_COUNT || this.#arenaLive + keyBytes > MAX_ARENA_BYTES) {
      throw new WearwellError(
        'FULL',
        `a store holds at most ${MAX_SLOT_COUNT} keys, of 4 GiB in all`,
      );
    }
    this.#fitSlots(slotCount);
    if (this.#arenaUsed + keyBytes > this.arena.length) this.#renewArena(keyBytes);
  }

  get liveKeyBytes(): number {
    return this.#arenaLive;
  }

  /** Over all the keys, with those that only a reader sees. */
  get meanKeyBytes(): number {
    return this.#arenaLive / (this.slotCount - this.#vacantCount || 1);
  }

  /** The memory that the entries take, and the least that they could. */
  get footprint(): { heldBytes: number; neededBytes: number } {
    const entryBytes = WORDS * Int32Array.BYTES_PER_ELEMENT;
    return {
      heldBytes: this.#words.byteLength + this.arena.length,
      neededBytes: (this.slotCount - this.#vacantCount) * entryBytes + this.#arenaLive,
    };
  }

  /** The slot that `takeSlot` will give. */
  get nextSlot(): Slot {
    return this.#firstVacant === NO_SLOT ? this.slotCount : this.#firstVacant;
  }

  /** Gives up the slots after the last key, and has `takeSlot` offer the other vacant ones, lowest first. */
  gatherVacancies(): void {
    while (this.slotCount > 0 && !this.has(this.slotCount - 1, Flag.used)) this.slotCount--;
    this.#firstVacant = NO_SLOT;
    this.#vacantCount = 0;
    for (let slot = this.slotCount - 1; slot >= 0; slot--)
      if (!this.has(slot, Flag.used)) this.recycle(slot);
  }

  /** Moves to arrays that just fit. */
  releaseMemory(): void {
    const words = this.#words.subarray(0, this.slotCount * WORDS);
    this.#words = enlarged(words, new Int32Array(Math.ceil(this.slotCount * HEADROOM) * WORDS));
    this.#renewArena(0);
    this.#expiries.truncate(this.slotCount);
  }

  /** Sizes an empty table for a load, which then copies nothing by growing. */
  reserve(slotCount: number, keyBytes: number): void {
    this.#words = new Int32Array(Math.min(MAX_SLOT_COUNT, Math.ceil(slotCount * HEADROOM)) * WORDS);
    this.#newArena(Math.ceil(keyBytes * HEADROOM));
  }

  dropAll(): void {
    this.slotCount = this.#arenaUsed = this.#arenaLive = 0;
    this.#largeSizes.clear();
    this.gatherVacancies();
    this.releaseMemory();
  }

  takeSlot(): Slot {
    const slot = this.#firstVacant;
    if (slot === NO_SLOT) return this.extendTo(this.slotCount);
    this.#firstVacant = this.#words[slot * WORDS + PAGE];
    this.#vacantCount--;
    return slot;
  }

  extendTo(slot: Slot): Slot {
    if (slot < this.slotCount) return slot;
    this.#fitSlots(slot + 1);
    this.slotCount = slot + 1;
    return slot;
  }

  dropKey(slot: Slot): void {
    if (this.has(slot, Flag.used)) this.#arenaLive -= this.keyBytes(slot);
    if (this.#largeSizes.size > 0) this.#largeSizes.delete(slot);
    this.#words[slot * WORDS + SIZE_HIGH_AND_FLAGS] = 0;
  }

  /** Offers a slot without a key to `takeSlot`. */
  recycle(slot: Slot): void {
    this.#words[slot * WORDS + PAGE] = this.#firstVacant;
    this.#firstVacant = slot;
    this.#vacantCount++;
  }

  /** Gives the slot a key of this length, and returns where in the arena to write its bytes. */
  placeKey(slot: Slot, bytes: number): number {
    if (this.has(slot, Flag.used)) {
      if (this.keyBytes(slot) === bytes) return this.keyAt(slot);
      this.dropKey(slot);
    }
    if (this.#arenaUsed + bytes > this.arena.length) this.#renewArena(bytes);
    const keyAt = this.#arenaUsed;
    this.#words[slot * WORDS + KEY_AT] = keyAt;
    this.#words[slot * WORDS + KEY_BYTES_AND_OFFSET] = bytes & 0xffff;
    this.#arenaUsed += bytes;
    this.#arenaLive += bytes;
    this.set(slot, bytes === MAX_KEY_BYTES ? Flag.used | Flag.longestKey : Flag.used);
    return keyAt;
  }

  keyAt(slot: Slot): number {
    return this.#words[slot * WORDS + KEY_AT] >>> 0;
  }

  keyBytes(slot: Slot): number {
    const bytes = this.#words[slot * WORDS + KEY_BYTES_AND_OFFSET] & 0xffff;
    return bytes === 0 && this.has(slot, Flag.longestKey) ? MAX_KEY_BYTES : bytes;
  }

  /** A copy. */
  key(slot: Slot): Buffer {
    const key = Buffer.allocUnsafe(this.keyBytes(slot));
    copyBytes(this.arena, this.keyAt(slot), key.length, key, 0);
    return key;
  }

  /** Decoded as UTF-8. */
  keyText(slot: Slot): string {
    const at = this.keyAt(slot);
    return this.arena.toString('utf8', at, at + this.keyBytes(slot));
  }

  /** Negative, zero or positive as the slot's key sorts before, with or after the bytes. */
  compare(slot: Slot, other: Uint8Array, from: number, bytes: number): number {
    const { arena } = this;
    const at = this.keyAt(slot);
    const ownBytes = this.keyBytes(slot);
    const shared = Math.min(ownBytes, bytes);
    for (let index = 0; index < shared; index++) {
      const difference = arena[at + index] - other[from + index];
      if (difference !== 0) return difference;
    }
    return ownBytes - bytes;
  }

  /** Reads the entry and the start of its key, to draw both into the processor's cache. */
  touch(slot: Slot): number {
    return this.arena[this.keyAt(slot)];
  }

  compareSlots(slot: Slot, other: Slot): number {
    return this.compare(slot, this.arena, this.keyAt(other), this.keyBytes(other));
  }

  /** Undefined where the key has no value now. */
  placement(slot: Slot): Placement | undefined {
    const words = this.#words;
    const at = slot * WORDS;
    const highAndFlags = words[at + SIZE_HIGH_AND_FLAGS];
    if ((highAndFlags & Flag.present) === 0) return undefined;
    const high = highAndFlags >>> 8;
    let sizeBytes = words[at + SIZE_LOW] & 0x3fffffff;
    let plainBytes = high;
    if ((highAndFlags & Flag.compressed) === 0) {
      plainBytes = high === 0 ? sizeBytes : (sizeBytes += high * 2 ** 30);
    } else if (high === 0) {
      const sizes = this.#largeSizes.get(slot);
      invariant(sizes !== undefined, 'a large compressed value has its sizes in the map');
      ({ sizeBytes, plainBytes } = sizes);
    }
    return {
      page: words[at + PAGE],
      offset: words[at + KEY_BYTES_AND_OFFSET] >>> 16,
      sizeBytes,
      plainBytes,
      expiresAt: highAndFlags & Flag.expires ? this.expiresAt(slot) : NEVER,
      body: words[at + BODY],
    };
  }

  /** `NEVER` also where the key has no value. */
  expiresAt(slot: Slot): number {
    const expires = this.has(slot, Flag.expires) && this.has(slot, Flag.present);
    return expires ? (this.#expiries.get(slot) ?? NEVER) : NEVER;
  }

  /** Whether the key has a value that is more than its record. */
  hasBody(slot: Slot): boolean {
    return this.#words[slot * WORDS + BODY] !== NO_PAGE && this.has(slot, Flag.present);
  }

  isPlacedAt(slot: Slot, page: LogicalPage, offset: number): boolean {
    return (
      this.#words[slot * WORDS + PAGE] === page &&
      this.#words[slot * WORDS + KEY_BYTES_AND_OFFSET] >>> 16 === offset &&
      this.has(slot, Flag.present)
    );
  }

  setPlace(slot: Slot, page: LogicalPage, offset: number): void {
    const words = this.#words;
    const at = slot * WORDS;
    words[at + KEY_BYTES_AND_OFFSET] = (words[at + KEY_BYTES_AND_OFFSET] & 0xffff) | (offset << 16);
    words[at + PAGE] = page;
  }

  setPlacement(
    slot: Slot,
    { page, offset, sizeBytes, plainBytes, expiresAt, body }: Placement,
  ): void {
    const words = this.#words;
    const at = slot * WORDS;
    if (this.#largeSizes.size > 0) this.#largeSizes.delete(slot);
    let flags = (words[at + SIZE_HIGH_AND_FLAGS] & KEY_FLAGS) | Flag.present;
    this.setPlace(slot, page, offset);
    words[at + BODY] = body;
    words[at + SIZE_LOW] = sizeBytes & 0x3fffffff;
    let high = sizeBytes < 2 ** 30 ? 0 : Math.floor(sizeBytes / 2 ** 30);
    if (plainBytes !== sizeBytes) {
      flags |= Flag.compressed;
      high = plainBytes <= MAX_INLINE_PLAIN_BYTES ? plainBytes : 0;
      if (high === 0) this.#largeSizes.set(slot, { sizeBytes, plainBytes });
    }
    if (expiresAt) {
      flags |= Flag.expires;
      this.#expiries.set(slot, expiresAt);
      this.hasHadExpiry = true;
    }
    words[at + SIZE_HIGH_AND_FLAGS] = flags | (high << 8);
  }

  has(slot: Slot, flag: number): boolean {
    return (this.#words[slot * WORDS + SIZE_HIGH_AND_FLAGS] & flag) !== 0;
  }

  set(slot: Slot, flags: number): void {
    this.#words[slot * WORDS + SIZE_HIGH_AND_FLAGS] |= flags;
  }

  clear(slot: Slot, flags: number): void {
    this.#words[slot * WORDS + SIZE_HIGH_AND_FLAGS] &= ~flags;
  }

  #fitSlots(slotCount: number): void {
    if (slotCount * WORDS <= this.#words.length) return;
    this.#words = enlarged(this.#words, new Int32Array(Math.ceil(slotCount * GROWTH) * WORDS));
  }

  #newArena(bytes: number): void {
    this.arena = Buffer.alloc(Math.min(MAX_ARENA_BYTES, bytes));
    this.arenaWords = wordsOf(this.arena);
  }

  /** Moves to a larger arena, leaving dropped keys behind once they are worth the pass. */
  #renewArena(neededBytes: number): void {
    const { arena: old, arenaWords: oldWords } = this;
    const compacts =
      this.#arenaUsed > this.#arenaLive * 1.1 || this.#arenaUsed + neededBytes > MAX_ARENA_BYTES;
    const keptBytes = compacts ? this.#arenaLive : this.#arenaUsed;
    // Room in proportion to the slots keeps the pass over them amortised, however few have keys.
    const wanted =
      Math.ceil(keptBytes * GROWTH) + neededBytes + Math.max(MIN_ARENA_BYTES, this.slotCount);
    this.#newArena(wanted);
    if (!compacts) return void old.copy(this.arena, 0, 0, keptBytes);
    this.#arenaUsed = 0;
    for (let slot = 0; slot < this.slotCount; slot++) {
      if (!this.has(slot, Flag.used)) continue;
      copyWords(oldWords, this.keyAt(slot), this.keyBytes(slot), this.arenaWords, this.#arenaUsed);
      this.#words[slot * WORDS + KEY_AT] = this.#arenaUsed;
      this.#arenaUsed += this.keyBytes(slot);
    }
  }
}
