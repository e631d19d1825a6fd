import type { Slot } from '../index/entries.js';
import type { Placement } from '../placement.js';
import { KeyHistories } from './key-histories.js';
import { meld, OldVersion, type VersionHeap } from './old-version.js';
import { SlotMap } from './slot-map.js';

/** One moment of the store, held by a snapshot or an iterator and by the iterators made from it. */
export interface Generation {
  /** Generations are numbered from 1, in order of time. */
  readonly epoch: number;
  readonly timeline: Timeline;
  readers: number;
  older: Generation | undefined;
  newer: Generation | undefined;
  /** The old versions that this generation sees and no newer one does. */
  versions: VersionHeap;
}

/**
 * A list of open generations, and the old versions that they see. Each version belongs to the
 * newest generation that sees it. When that one ends, the version passes to the next older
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

  /** Whether any generation sees the key as it is now. */
  seesPresent(slot: Slot): boolean {
    return this.#newest !== undefined && this.isUnchangedSince(this.#newest, slot);
  }

  /** Notes that a key has changed from `previous`, and says whether that is kept for a reader. */
  noteChange(slot: Slot, previous: Placement | undefined, latestEpoch: number): boolean {
    const newest = this.#newest;
    if (!newest) return false;
    const after = this.#changedAt.get(slot) ?? 0;
    this.#changedAt.set(slot, latestEpoch);
    if (!previous || newest.epoch <= after) return false;
    const version = new OldVersion(slot, after, latestEpoch, previous);
    this.histories.add(version);
    newest.versions = meld(version, newest.versions);
    return true;
  }

  /** A generation with one reader. Its epoch must be above every one before it. */
  begin(epoch: number): Generation {
    const older = this.#newest;
    this.#newest = {
      epoch,
      timeline: this,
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
    generation.older = generation.newer = generation.versions = undefined;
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
}
