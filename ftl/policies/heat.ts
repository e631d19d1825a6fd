import { enlarged } from '../../devices/enlarged.js';

// Groups are numbered from the coldest. The first two share the items that are not hot: a new write
// may yet die with its neighbours, as in a file that is rewritten, and a survivor has shown that it did not.
const SURVIVOR_GROUP = 0;
export const AVERAGE_GROUP = 1;
/** The heat at which each of the hot groups begins, as a multiple of the mean. */
const HOT_EDGES = [2, 12];
export const GROUP_COUNT = AVERAGE_GROUP + 1 + HOT_EDGES.length;

/** Heat falls by a factor of e over this many writes for each item. */
const DECAY_WRITES_PER_ITEM = 10;
/** Chance alone keeps the skew below this. */
const LEAST_SKEW = 1.25;
const MIN_ITEMS = 64;
/** The skew is an average over about this many writes. */
const SKEW_WRITES = 4096;
const MAX_UNIT = 2 ** 80;

/**
 * Predicts how soon each item, a page or a key, will be written again. An item's heat counts its
 * writes, with the old ones fading, and items of like heat are likely to die at like times.
 *
 * Heat is not stored: it is learnt anew after opening, and until then an item counts as cold.
 */
export class Heat {
  #heats = new Float32Array(0);
  /** What a write adds now. It grows, which fades all the earlier writes at no cost. */
  #unit = 1;
  #total = 0;
  /** Those that have been written. */
  #itemCount = 0;
  /** The heat of the items being written, over the mean. It is 1 when writes favour none. */
  #skew = 1;

  /** If not, grouping new writes would gain nothing, and would tie up blocks. */
  get isSkewed(): boolean {
    return this.#skew > LEAST_SKEW;
  }

  /** The group for a write that is about to be noted. */
  groupForWrite(item: number): number {
    return this.isSkewed ? this.#groupAt(this.#heatOf(item)) : AVERAGE_GROUP;
  }

  noteWrite(item: number): void {
    if (item >= this.#heats.length)
      this.#heats = enlarged(this.#heats, new Float32Array(Math.ceil(1.3 * item) + MIN_ITEMS));
    const heat = this.#heats[item];
    if (heat === 0) this.#itemCount++;
    this.#total += this.#unit;
    this.#heats[item] = heat + this.#unit;
    this.#skew += ((heat * this.#itemCount) / this.#total - this.#skew) / SKEW_WRITES;
    this.#unit *= 1 + 1 / (DECAY_WRITES_PER_ITEM * Math.max(MIN_ITEMS, this.#itemCount));
    if (this.#unit > MAX_UNIT) this.#rescale();
  }

  /** The group for an item that has outlived its block. */
  groupForSurvivor(item: number): number {
    const group = this.groupForWrite(item);
    return group === AVERAGE_GROUP ? SURVIVOR_GROUP : group;
  }

  #heatOf(item: number): number {
    return item >= 0 && item < this.#heats.length ? this.#heats[item] : 0;
  }

  #groupAt(heat: number): number {
    const relative = (heat * this.#itemCount) / this.#total;
    let edges = 0;
    while (edges < HOT_EDGES.length && relative >= HOT_EDGES[edges]) edges++;
    return AVERAGE_GROUP + edges;
  }

  /** Keeps the figures within a float's range. Heat that has faded to nothing is forgotten. */
  #rescale(): void {
    this.#heats = this.#heats.map((heat) => heat / this.#unit);
    this.#total = this.#heats.reduce((sum, heat) => sum + heat, 0);
    this.#itemCount = this.#heats.reduce((count, heat) => count + Math.sign(heat), 0);
    this.#unit = 1;
  }
}
