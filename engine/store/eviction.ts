import { enlarged } from '../../devices/enlarged.js';
import { DetailedError } from '../../devices/error.js';
import type { FlashMaintenance } from '../../ftl/flash-maintenance.js';
import type { ArrayTier } from './array/tier.js';
import type { Slot } from './index/entries.js';
import type { KeyIndex } from './index/key-index.js';
import type { PageSpace } from './log/page-space.js';
import { arrayIdOf, REFERENCE_BYTES } from './placement.js';
import type { Versions } from './versions.js';

interface Parts {
  readonly index: KeyIndex;
  readonly versions: Versions;
  readonly space: Pick<PageSpace, 'heldBytes'>;
  readonly array: ArrayTier;
  readonly flash: Pick<FlashMaintenance, 'ageOf'>;
  readonly writer: { clear(slots: ArrayLike<Slot>): void };
}

/** In the lists, a slot is known by its number plus one. This one joins the two ends. */
const ENDS = 0;
const UNLISTED = -1;

/**
 * The cache mode: deletes the least recently used keys. The order is exact, and is kept only in
 * memory, so that reads write nothing. At opening it is the order in which the keys were written.
 */
export class Eviction {
  readonly #parts: Parts;
  readonly #maxBytes: number;
  /** A ring, in order of use. A deleted key stays in it until it is the oldest, or its slot is reused. */
  #newer = Int32Array.of(ENDS);
  #older = Int32Array.of(ENDS);
  #array = { changes: -1, bytes: 0 };

  constructor(parts: Parts, maxBytes: number) {
    const { entries } = parts.index;
    this.#parts = parts;
    this.#maxBytes = maxBytes;
    const ages = Float64Array.from({ length: entries.slotCount }, (_, slot) => {
      const placement = entries.placement(slot);
      return placement
        ? parts.flash.ageOf(placement.body >= 0 ? placement.body : placement.page)
        : 0;
    });
    const slots = Int32Array.from(ages.keys()).sort((one, other) => ages[other] - ages[one]);
    for (const slot of slots) this.touch(slot);
  }

  touch(slot: Slot): void {
    const item = slot + 1;
    if (item >= this.#newer.length) {
      const length = Math.ceil(1.3 * item) + 64;
      this.#newer = enlarged(this.#newer, new Int32Array(length).fill(UNLISTED));
      this.#older = enlarged(this.#older, new Int32Array(length));
    }
    this.#unlist(item);
    this.#join(this.#older[ENDS], item);
    this.#join(item, ENDS);
  }

  /** A key that has moved to a lower slot keeps its place in the order. */
  move(from: Slot, to: Slot): void {
    this.#unlist(to + 1);
    this.#join(this.#older[from + 1], to + 1);
    this.#join(to + 1, this.#newer[from + 1]);
    this.#newer[from + 1] = UNLISTED;
  }

  /** Gives back the memory for the slots from `slotCount` on. */
  truncate(slotCount: number): void {
    for (let item = slotCount + 1; item < this.#newer.length; item++) this.#unlist(item);
    this.#newer = this.#newer.slice(0, slotCount + 1);
    this.#older = this.#older.slice(0, slotCount + 1);
  }

  /** Throws `FULL` for a write that would not fit even in an empty cache. */
  checkFits(bytes: number): void {
    if (bytes <= this.#maxBytes) return;
    throw new DetailedError(
      'FULL',
      `a write of ${bytes} bytes is larger than the cache of ${this.#maxBytes}`,
      {
        reason: 'no room',
        remedy: 'raise evict.maxBytes',
      },
    );
  }

  /** Evicts until the keys and values are within the limit. Call it after a write. */
  trim(): void {
    const excessBytes = this.#parts.index.liveBytes + this.#arrayBytes - this.#maxBytes;
    if (excessBytes > 0) this.#parts.writer.clear(this.#oldest(excessBytes, () => true));
  }

  /** Evicts to make room on the flash. False if that frees nothing, as when snapshots hold it all. */
  free(bytes: number): boolean {
    const { versions, space, writer } = this.#parts;
    const { heldBytes } = space;
    writer.clear(this.#oldest(bytes, (slot) => !versions.wouldRetain(slot)));
    return space.heldBytes < heldBytes;
  }

  /** The least recently used of the keys that are `wanted`, until they come to `bytes`. */
  #oldest(bytes: number, isWanted: (slot: Slot) => boolean): Slot[] {
    const { index, array } = this.#parts;
    const slots: Slot[] = [];
    for (let item = this.#newer[ENDS], next; item !== ENDS && bytes > 0; item = next) {
      const [slot, placement] = [item - 1, index.entries.placement(item - 1)];
      next = this.#newer[item];
      if (!placement) {
        this.#unlist(item);
      } else if (isWanted(slot)) {
        const arrayId = arrayIdOf(placement);
        bytes -= index.entries.keyBytes(slot);
        bytes -= arrayId === undefined ? placement.plainBytes : array.sizeOf(arrayId);
        slots.push(slot);
      }
    }
    return slots;
  }

  /** What the array's values add to the index's own count. */
  get #arrayBytes(): number {
    const { index, array } = this.#parts;
    if (this.#array.changes !== index.arrayChanges) {
      const sizes = [...index.arrayIds].map((id) => array.sizeOf(id) - REFERENCE_BYTES);
      this.#array = {
        changes: index.arrayChanges,
        bytes: sizes.reduce((sum, size) => sum + size, 0),
      };
    }
    return this.#array.bytes;
  }

  #unlist(item: number): void {
    if (this.#newer[item] === UNLISTED) return;
    this.#join(this.#older[item], this.#newer[item]);
    this.#newer[item] = UNLISTED;
  }

  #join(older: number, newer: number): void {
    this.#newer[older] = newer;
    this.#older[newer] = older;
  }
}
