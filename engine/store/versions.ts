import type { LogicalPage } from '../../ftl/page-tag.js';
import { Flag, type Slot } from './index/entries.js';
import type { KeyIndex } from './index/key-index.js';
import type { PageSpace } from './log/page-space.js';
import { arrayIdOf, type Placement } from './placement.js';

/** One moment of the store, shared by all the snapshots taken at it. */
export interface Generation {
  /** What each key held at that moment, for the keys changed before the next generation began. */
  readonly superseded: Map<Slot, Placement | undefined>;
  older: Generation | undefined;
  newer: Generation | undefined;
  readers: number;
}

/**
 * Changes the index while keeping what snapshots can still see. A snapshot finds a key in its own
 * generation, else in the first newer one that has it, else in the index. So taking one costs
 * nothing, and a write saves at most one old version however many are open.
 */
export class Versions {
  readonly #index: KeyIndex;
  readonly #space: PageSpace;
  readonly #releaseArrayValue: (id: number) => void;
  #newest: Generation | undefined;

  constructor(index: KeyIndex, space: PageSpace, releaseArrayValue: (id: number) => void) {
    this.#index = index;
    this.#space = space;
    this.#releaseArrayValue = releaseArrayValue;
  }

  get hasReaders(): boolean {
    return this.#newest !== undefined;
  }

  /** Whether changing the key now would keep its present value for a snapshot. */
  wouldRetain(slot: Slot): boolean {
    return this.#newest !== undefined && !this.#newest.superseded.has(slot);
  }

  /** Gives the key a new value, or none. */
  assign(slot: Slot, placement: Placement | undefined): void {
    const previous = this.#index.replace(slot, placement);
    if (this.wouldRetain(slot)) this.#newest?.superseded.set(slot, previous);
    else this.#release(slot, previous);
  }

  placementAt(generation: Generation | undefined, slot: Slot): Placement | undefined {
    for (; generation; generation = generation.newer) {
      if (generation.superseded.has(slot)) return generation.superseded.get(slot);
    }
    return this.#index.entries.placement(slot);
  }

  /** The generation that keeps the key's record at this place, if any does. */
  holderOf(slot: Slot, page: LogicalPage, offset: number): Generation | undefined {
    for (let generation = this.#newest; generation; generation = generation.older) {
      const placement = generation.superseded.get(slot);
      if (placement?.page === page && placement.offset === offset) return generation;
    }
    return undefined;
  }

  /** Holds a generation, by default the present moment, until its `leaver` is called. */
  enter(generation = this.#present()): Generation {
    generation.readers++;
    return generation;
  }

  leaver(generation: Generation): () => void {
    return () => this.#leave(generation);
  }

  #present(): Generation {
    const older = this.#newest;
    if (older?.superseded.size === 0) return older;
    this.#newest = { superseded: new Map(), older, newer: undefined, readers: 0 };
    if (older) older.newer = this.#newest;
    return this.#newest;
  }

  #leave(generation: Generation): void {
    if (--generation.readers > 0) return;
    const { older, newer, superseded } = generation;
    if (older) older.newer = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    for (const [slot, placement] of superseded) {
      if (older && !older.superseded.has(slot)) older.superseded.set(slot, placement);
      else this.#release(slot, placement);
    }
  }

  #release(slot: Slot, placement: Placement | undefined): void {
    const { entries } = this.#index;
    if (placement) this.#space.release(entries.keyBytes(slot), placement);
    const arrayId = placement && arrayIdOf(placement);
    if (arrayId !== undefined) this.#releaseArrayValue(arrayId);
    if (entries.has(slot, Flag.present)) return;
    for (let generation = this.#newest; generation; generation = generation.older) {
      if (generation.superseded.has(slot)) return;
    }
    this.#index.forget(slot);
  }
}
