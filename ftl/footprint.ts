import type { HostSpace } from '../devices/nand/controller.js';
import type { Nand } from '../devices/nand/nand.js';

/** What the owner allows the image, and what it needs of it. */
export interface SpaceBudget {
  /** The length that the image should stay within. It may be `Infinity`. */
  readonly imageBytes: number;
  /** The bytes of pages that are live. */
  readonly heldBytes: number;
  /** If so, the image should keep its length, at any cost in collection. */
  readonly isHostFull: boolean;
}

/** Whatever the budget, blocks are never kept fuller than this: collection would do little else. */
const MAX_LIVE_SHARE = 0.85;
/** Slots beside the data: one for each open block, the erase counts, and some to collect in. */
const WORKING_SLOTS = 8;
/**
 * A slot is reused only after a sync, so collection keeps ahead of the writes. The lead is a share
 * of the image, within bounds; a small image gives a larger share, to come nearer to the least.
 */
const [LEAD_SHARE, SMALL_IMAGE_LEAD_SHARE] = [1 / 48, 1 / 6];
const [MIN_LEAD_BYTES, MAX_LEAD_BYTES] = [2 * 2 ** 20, 16 * 2 ** 20];
const MIN_LEAD_SLOTS = 2;

/**
 * Turns the owner's budget into slots of the image. Writes collect so that the file does not grow
 * past the limit, however much of the part is free. Making a file shorter is left to maintenance.
 */
export class Footprint {
  /** Without one there is no limit. */
  budget: SpaceBudget | undefined;
  readonly #space: HostSpace | undefined;
  readonly #nand: Nand;
  readonly #blockBytes: number;
  /** Raised when collection cannot keep within the limit, so that each write does not try again. */
  #overdraft = { slots: 0, heldBytes: 0 };
  /** The limit for the write in hand. */
  #slotLimit = Infinity;

  constructor(nand: Nand) {
    this.#space = nand.space;
    this.#nand = nand;
    this.#blockBytes = nand.part.pagesPerBlock * nand.part.pageSizeBytes;
  }

  /** Whether a block that is opened now would lengthen the file, unless another is erased first. */
  get lacksVacantSlot(): boolean {
    return this.#slotLimit < Infinity && this.#space?.heldSlots === this.#space?.slotCount;
  }

  /** Whether the file may not be lengthened. */
  get isAtLimit(): boolean {
    return (this.#space?.slotCount ?? 0) >= this.#slotLimit;
  }

  /** Whether the file is longer than the budget allows, as it is after many deletes. */
  get isOversized(): boolean {
    return (this.#space?.slotCount ?? 0) > Math.max(this.#limitFor(0), this.#leastLimit);
  }

  /** Whether `pages` can be written within the limit. `emptiedSlots` are held by blocks that are free. */
  fits(pages: number, emptiedSlots: number): boolean {
    if (!this.#space) return true;
    const wanted = this.budget?.isHostFull ? 0 : this.#limitFor(pages);
    this.#slotLimit = Math.max(wanted, this.#leastLimit, this.#space.slotCount);
    return this.#slotsNeeded(pages, emptiedSlots, this.#slotLimit) <= this.#slotLimit;
  }

  /** After `fits` has said no: whether only some of the lead is missing. */
  fitsWithShortLead(pages: number, emptiedSlots: number): boolean {
    return this.#slotsNeeded(pages, emptiedSlots, 0) <= this.#slotLimit;
  }

  /** Whether collection can find room for `pages` more of live data in the file as it is. */
  hasRoomInside(pages: number): boolean {
    return this.#leastSlots(pages) <= (this.#space?.slotCount ?? Infinity);
  }

  /** Whether the blocks in use would be within the budget, if the file held nothing else. */
  isCompact(emptiedSlots: number): boolean {
    const limit = this.#limitFor(0);
    return this.#slotsNeeded(0, emptiedSlots, limit) <= limit;
  }

  /** Accepts that the blocks in use and `pages` more exceed the budget, until `forgive` is called. */
  overdraw(pages: number, emptiedSlots: number): void {
    const slots = this.#slotsNeeded(pages, emptiedSlots, this.#space?.heldSlots ?? 0);
    this.#overdraft = { slots: slots + WORKING_SLOTS, heldBytes: this.budget?.heldBytes ?? 0 };
  }

  forgive(): void {
    this.#overdraft.slots = 0;
  }

  /** An overdraft lapses when enough has been deleted for collection to try again. */
  get #leastLimit(): number {
    const { slots, heldBytes } = this.#overdraft;
    return slots > 0 && (this.budget?.heldBytes ?? 0) >= MAX_LIVE_SHARE * heldBytes ? slots : 0;
  }

  #slotsNeeded(pages: number, emptiedSlots: number, limit: number): number {
    const inUse = (this.#space?.heldSlots ?? 0) - emptiedSlots;
    return inUse + Math.ceil(pages / this.#nand.part.pagesPerBlock) + this.#leadSlots(limit);
  }

  #leadSlots(slots: number): number {
    const least = Math.min(MIN_LEAD_BYTES / this.#blockBytes, slots * SMALL_IMAGE_LEAD_SHARE);
    const lead = Math.min(MAX_LEAD_BYTES / this.#blockBytes, Math.max(least, slots * LEAD_SHARE));
    return Math.max(MIN_LEAD_SLOTS, Math.floor(lead));
  }

  #leastSlots(pages: number): number {
    const liveBytes = (this.budget?.heldBytes ?? 0) + pages * this.#nand.part.pageSizeBytes;
    const dataSlots = Math.ceil(liveBytes / MAX_LIVE_SHARE / this.#blockBytes);
    return dataSlots + WORKING_SLOTS + this.#leadSlots(dataSlots);
  }

  #limitFor(pages: number): number {
    const imageBytes = this.budget?.imageBytes ?? Infinity;
    if (!this.#space || imageBytes === Infinity) return Infinity;
    const limit = Math.max(this.#leastSlots(pages), this.#space.slotsWithin(imageBytes));
    // With a slot for every block and the erase counts, the part's own size is the limit.
    return limit > this.#nand.part.blockCount ? Infinity : limit;
  }
}
