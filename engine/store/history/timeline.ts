// Decides which replaced values to keep for open readers, and when to release them.
import type { Slot } from '../index/entries.js';
import type { Placement } from '../placement.js';
import { KeyHistories } from './key-histories.js';
import { meld, OldVersion, type VersionHeap } from './old-version.js';
import { SlotMap } from './slot-map.js';

/** A write checks the ranges of at most this many generations, and assumes the rest need the key. */
const MAX_RANGE_CHECKS = 8;

/** The keys that a reader may still read. It may shrink, but must never grow. */
export interface Scope {
  covers(slot: Slot): boolean;
}

/** One moment of the store, held by a snapshot or an iterator and by the iterators made from it. */
export interface Generation {
  /** Generations are numbered from 1, in order of time. */
  readonly epoch: number;
  readonly timeline: Timeline;
  /** Undefined for all keys. Reads outside the scope give wrong answers. */
  scope: Scope | undefined;
  readers: number;
  older: Generation | undefined;
  newer: Generation | undefined;
  /** The old versions that this generation needs and no newer one does. */
  versions: VersionHeap;
}

/** The generations from `newest` back to, and not including, the epoch `after`. */
interface Need {
  readonly newest: Generation;
  readonly after: number;
}

/**
 * A list of open generations, and the old versions that they see. Each version belongs to the
 * newest generation that needs it. When that one ends, the version passes to the next older
 * generation if that sees it too, and is otherwise released.
 */
export class Timeline {
  readonly histories = new KeyHistories();
  /** The latest epoch at each key's last change. Only later generations see the key as it is now. */
  readonly #changedAt = new SlotMap<number>();
  readonly #release: (slot: Slot, placement: Placement) => void;
  #newest: Generation | undefined;

  constructor(release: (slot: Slot, placement: Placement) => void) {
    this.#release = release;
  }

  get hasReaders(): boolean {
    return this.#newest !== undefined;
  }

  isUnchangedSince({ epoch }: Generation, slot: Slot): boolean {
    return (this.#changedAt.get(slot) ?? 0) < epoch;
  }

  /** Whether a change to the key would keep its present value for a generation. */
  needsPresent(slot: Slot): boolean {
    return this.#neededBy(slot) !== undefined;
  }

  /** Notes that a key has changed from `previous`, and says whether that is kept for a reader. */
  noteChange(slot: Slot, previous: Placement | undefined, latestEpoch: number): boolean {
    if (!this.#newest) return false;
    const need = previous && this.#neededBy(slot);
    this.#changedAt.set(slot, latestEpoch);
    if (!previous || !need) return false;
    const version = new OldVersion(slot, need.after, latestEpoch, previous);
    this.histories.add(version);
    need.newest.versions = meld(version, need.newest.versions);
    return true;
  }

  /** A generation with one reader. Its epoch must be above every one before it. */
  begin(epoch: number, scope: Scope | undefined): Generation {
    const older = this.#newest;
    this.#newest = {
      epoch,
      timeline: this,
      scope,
      readers: 1,
      older,
      newer: undefined,
      versions: undefined,
    };
    if (older) older.newer = this.#newest;
    return this.#newest;
  }

  end(generation: Generation): void {
    const { older, newer } = generation;
    let heap = generation.versions;
    if (older) older.newer = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    // A closed snapshot that the application still refers to must keep nothing else in memory.
    generation.older = generation.newer = generation.versions = generation.scope = undefined;
    while (heap && heap.after >= (older?.epoch ?? 0)) {
      const version = heap;
      const { slot, placement } = version;
      heap = meld(version.left, version.right);
      version.left = version.right = undefined;
      this.histories.remove(version);
      this.#release(slot, placement);
    }
    if (older) older.versions = meld(older.versions, heap);
    if (this.#newest) return;
    this.histories.clear();
    this.#changedAt.clear();
  }

  /** The generations that may read the key's present value, if there are any. */
  #neededBy(slot: Slot): Need | undefined {
    const changedAt = this.#changedAt.get(slot) ?? 0;
    let need: Need | undefined;
    let generation = this.#newest;
    for (let checks = 0; generation && generation.epoch > changedAt; checks++) {
      const newest = need?.newest ?? generation;
      if (checks === MAX_RANGE_CHECKS) return { newest, after: changedAt };
      if (generation.scope?.covers(slot) ?? true) need = { newest, after: generation.epoch - 1 };
      generation = generation.older;
    }
    return need;
  }
}
