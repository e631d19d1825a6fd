import { type LogicalPage, NO_PAGE } from '../../../ftl/page-tag.js';

export interface FoldingSummary {
  readonly devices: number;
  /** The pages that the part offers, and those that the trace's pages took. */
  readonly logicalPages: number;
  readonly pagesTaken: number;
  /** Page writes that came after every page was taken, and so shared one. */
  readonly sharedWrites: number;
}

/** The most pages that one `prefetch` takes. */
export const MAX_EXPECTED_PAGES = 32;

/** The words of a slot. `ENTRY` is a logical page plus one, or 0 in an empty slot. */
const [ENTRY, DEVICE, PAGE_LOW, PAGE_HIGH] = [0, 1, 2, 3];
const SLOT_WORDS = 4;
const NEIGHBOUR_BITS = 2;
const WORD_RANGE = 2 ** 32;

/**
 * Folds the sparse pages of several devices onto a part. Each takes the next logical page when it
 * is first written, so what is hot stays hot and nothing collides until the part runs out. Later
 * pages wrap round onto those taken. Memory depends on the part alone.
 */
export class Folding {
  /** Open addressing, at most two thirds full. A slot has its key in it, to cost one cache miss. */
  readonly #slots: Uint32Array;
  readonly #expectedSlots = new Int32Array(MAX_EXPECTED_PAGES);
  #expectedCount = 0;
  #pagesTaken = 0;
  #sharedWrites = 0;

  constructor(readonly logicalPages: number) {
    this.#slots = new Uint32Array(SLOT_WORDS * 2 ** Math.ceil(Math.log2(1.5 * logicalPages)));
  }

  get summary(): Omit<FoldingSummary, 'devices'> {
    return {
      logicalPages: this.logicalPages,
      pagesTaken: this.#pagesTaken,
      sharedWrites: this.#sharedWrites,
    };
  }

  /** Notes a page for the next `prefetch`. */
  expect(device: number, page: number): void {
    this.#expectedSlots[this.#expectedCount++] = this.#homeOf(device, page);
  }

  /**
   * Draws the expected pages' slots into the cache. The misses overlap in so short a loop, where
   * each would otherwise be waited for alone. The result only keeps the loads from being dropped.
   */
  prefetch(): number {
    let bits = 0;
    for (let at = 0; at < this.#expectedCount; at++) bits |= this.#slots[this.#expectedSlots[at]];
    this.#expectedCount = 0;
    return bits;
  }

  /** The logical page given to a page of the trace, or `NO_PAGE` if it was never written. */
  find(device: number, page: number): LogicalPage {
    const entry = this.#slots[this.#slotOf(device, page) + ENTRY];
    return entry === 0 ? NO_PAGE : entry - 1;
  }

  /** Where a write of the page goes. */
  place(device: number, page: number): LogicalPage {
    const slot = this.#slotOf(device, page);
    if (this.#slots[slot + ENTRY] !== 0) return this.#slots[slot + ENTRY] - 1;
    if (this.#pagesTaken === this.logicalPages) {
      this.#sharedWrites++;
      return (page + hashOf(device, 0, 0)) % this.logicalPages;
    }
    const logical = this.#pagesTaken++;
    this.#slots[slot + ENTRY] = logical + 1;
    this.#slots[slot + DEVICE] = device;
    this.#slots[slot + PAGE_LOW] = page >>> 0;
    this.#slots[slot + PAGE_HIGH] = Math.floor(page / WORD_RANGE);
    return logical;
  }

  /** Visits the logical pages given to those from `first` up to `end`, in at most one table scan. */
  eachWithin(
    device: number,
    first: number,
    end: number,
    visit: (logical: LogicalPage) => void,
  ): void {
    const slots = this.#slots;
    if (end - first <= this.logicalPages) {
      for (let page = first; page < end; page++) {
        const logical = this.find(device, page);
        if (logical !== NO_PAGE) visit(logical);
      }
      return;
    }
    for (let slot = 0; slot < slots.length; slot += SLOT_WORDS) {
      if (slots[slot + ENTRY] === 0 || slots[slot + DEVICE] !== device) continue;
      const page = slots[slot + PAGE_HIGH] * WORD_RANGE + slots[slot + PAGE_LOW];
      if (page >= first && page < end) visit(slots[slot + ENTRY] - 1);
    }
  }

  /** The first word of the page's slot, or of the empty one that it would take. */
  #slotOf(device: number, page: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    const low = page >>> 0;
    const high = Math.floor(page / WORD_RANGE);
    let slot = this.#homeOf(device, page);
    for (; slots[slot + ENTRY] !== 0; slot = (slot + SLOT_WORDS) & mask) {
      const isSamePage = slots[slot + PAGE_LOW] === low && slots[slot + PAGE_HIGH] === high;
      if (isSamePage && slots[slot + DEVICE] === device) break;
    }
    return slot;
  }

  /** Neighbouring pages, which one request often covers, start their search in one cache line. */
  #homeOf(device: number, page: number): number {
    const low = page >>> 0;
    const group = hashOf(device, low >>> NEIGHBOUR_BITS, Math.floor(page / WORD_RANGE));
    return (SLOT_WORDS * (group ^ (low & (2 ** NEIGHBOUR_BITS - 1)))) & (this.#slots.length - 1);
  }
}

function hashOf(device: number, low: number, high: number): number {
  const salt = Math.imul(device, 0x9e3779b1) ^ Math.imul(high, 0x7feb352d);
  const mixed = Math.imul(low ^ salt, 0x85ebca6b);
  const again = Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35);
  return (again ^ (again >>> 16)) >>> 2;
}
