import { WearwellError } from '../../devices/error.js';
import { type LogicalPage, NO_PAGE } from '../../ftl/page-tag.js';

export interface FoldingSummary {
  readonly devices: number;
  /** The pages that the part offers, and those that the trace's pages took. */
  readonly logicalPages: number;
  readonly pagesTaken: number;
  /** Page writes that came after every page was taken, and so shared one. */
  readonly sharedWrites: number;
}

const MAX_DEVICES = 2 ** 20;

/**
 * Folds the sparse pages of several devices onto a part. Each takes the next logical page when it
 * is first written, so what is hot stays hot and nothing collides until the part runs out. Later
 * pages wrap round onto those taken. Memory depends on the part alone.
 */
export class Folding {
  readonly #devices = new Map<string, number>();
  /** Open addressing, at most half full. A slot holds a logical page plus one, or 0. */
  readonly #slots: Uint32Array;
  /** For each logical page, the device and then the page that took it. */
  readonly #owners: Float64Array;
  #pagesTaken = 0;
  #sharedWrites = 0;

  constructor(readonly logicalPages: number) {
    this.#slots = new Uint32Array(2 ** Math.ceil(Math.log2(2 * logicalPages)));
    this.#owners = new Float64Array(2 * logicalPages);
  }

  get summary(): FoldingSummary {
    return {
      devices: this.#devices.size,
      logicalPages: this.logicalPages,
      pagesTaken: this.#pagesTaken,
      sharedWrites: this.#sharedWrites,
    };
  }

  deviceNumber(name: string): number {
    const known = this.#devices.get(name);
    if (known !== undefined) return known;
    if (this.#devices.size === MAX_DEVICES) {
      throw new WearwellError(
        'TOO_LARGE',
        `the trace names over ${MAX_DEVICES} devices; check its format`,
      );
    }
    // A copy, since a slice would keep its whole chunk of the trace alive.
    this.#devices.set(Buffer.from(name).toString(), this.#devices.size);
    return this.#devices.size - 1;
  }

  /** `NO_PAGE` for a page that has taken none. */
  find(device: number, page: number): LogicalPage {
    const entry = this.#slots[this.#slotOf(device, page)];
    return entry === 0 ? NO_PAGE : entry - 1;
  }

  /** Where a write of the page goes. */
  place(device: number, page: number): LogicalPage {
    const slot = this.#slotOf(device, page);
    if (this.#slots[slot] !== 0) return this.#slots[slot] - 1;
    if (this.#pagesTaken === this.logicalPages) {
      this.#sharedWrites++;
      return (page + hashOf(device, 0)) % this.logicalPages;
    }
    const logical = this.#pagesTaken++;
    this.#slots[slot] = logical + 1;
    this.#owners[2 * logical] = device;
    this.#owners[2 * logical + 1] = page;
    return logical;
  }

  /** Visits what the pages from `first` up to `end` have taken, in time bounded by the part. */
  eachWithin(
    device: number,
    first: number,
    end: number,
    visit: (logical: LogicalPage) => void,
  ): void {
    if (end - first <= this.#pagesTaken) {
      for (let page = first; page < end; page++) {
        const logical = this.find(device, page);
        if (logical !== NO_PAGE) visit(logical);
      }
      return;
    }
    for (let logical = 0; logical < this.#pagesTaken; logical++) {
      const page = this.#owners[2 * logical + 1];
      if (this.#owners[2 * logical] === device && page >= first && page < end) visit(logical);
    }
  }

  /** The page's slot, or the empty one that it would take. */
  #slotOf(device: number, page: number): number {
    const mask = this.#slots.length - 1;
    for (let slot = hashOf(device, page) & mask; ; slot = (slot + 1) & mask) {
      const owner = 2 * (this.#slots[slot] - 1);
      if (owner < 0 || (this.#owners[owner + 1] === page && this.#owners[owner] === device))
        return slot;
    }
  }
}

function hashOf(device: number, page: number): number {
  const high = Math.imul(device, 0x9e3779b1) ^ Math.imul(page / 2 ** 32, 0x7feb352d);
  const mixed = Math.imul(page ^ high, 0x85ebca6b);
  const again = Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35);
  return (again ^ (again >>> 16)) >>> 1;
}
