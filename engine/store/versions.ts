// Multi-version reads: every change to a key passes through here, so readers keep their view.
import { NO_PAGE } from '../../ftl/page-tag.js';
import type { Place } from './history/key-histories.js';
import type { OldVersion } from './history/old-version.js';
import { SlotMap } from './history/slot-map.js';
import { type Generation, type Scope, Timeline } from './history/timeline.js';
import { Flag, type Slot } from './index/entries.js';
import type { KeyIndex } from './index/key-index.js';
import type { Lifetimes } from './index/key-order.js';
import type { PageSpace } from './log/page-space.js';
import { arrayIdOf, type Placement } from './placement.js';

export type { Generation, OldVersion, Scope };

/** What a reader may read. One that reads only keys holds no flash, just deleted keys in memory. */
export type Reading = 'values' | 'keys';

/** Lets a reader that keeps no old values, such as `check`, learn that its key has changed. */
export interface Watch {
  readonly slot: Slot;
  isChanged: boolean;
}

/**
 * Changes the index while keeping what readers can still see.
 *
 * Each snapshot or iterator gets the next number, its epoch. A write keeps the value that it
 * replaces only if an open reader may read it, with the span of epochs that may. Opening a reader
 * costs nothing, a write saves at most one value, and the cost of a read or of closing a reader
 * grows only with the logarithm of how much is kept.
 */
export class Versions implements Lifetimes {
  /** Whoever adds a watch must delete it. */
  readonly watches = new Set<Watch>();
  readonly #index: KeyIndex;
  readonly #space: PageSpace;
  readonly #releaseArrayValue: (id: number) => void;
  readonly #values = new Timeline((slot, placement) => {
    this.#releaseValue(slot, placement);
    this.#forgetIfUnseen(slot);
  });
  /** For readers of keys only. It records additions and deletions, and holds no flash. */
  readonly #keys = new Timeline((slot) => this.#forgetIfUnseen(slot));
  /** The latest epoch when each key entered the index, for those that did so behind a reader. */
  readonly #addedAt = new SlotMap<number>();
  /** By body, how many records refer to it beside the first. Only a rename adds one. */
  readonly #sharers = new Map<number, number>();
  #latestEpoch = 0;

  constructor(index: KeyIndex, space: PageSpace, releaseArrayValue: (id: number) => void) {
    this.#index = index;
    this.#space = space;
    this.#releaseArrayValue = releaseArrayValue;
  }

  /** Whether any reader of values is open, so that old values may be taking space. */
  get hasReaders(): boolean {
    return this.#values.hasReaders;
  }

  /** Whether anyone holds slots: a reader of any kind, or a watch. */
  get isObserved(): boolean {
    return this.#hasAnyReaders || this.watches.size > 0;
  }

  /** Whether changing the key, which has a value, would keep that value for a reader. */
  wouldRetain(slot: Slot): boolean {
    return this.#values.needsPresent(slot);
  }

  /** Gives the key a new value, or none. */
  assign(slot: Slot, placement: Placement | undefined): void {
    const previous = this.#index.replace(slot, placement);
    if (this.watches.size > 0) {
      for (const watch of this.watches) watch.isChanged ||= watch.slot === slot;
    }
    if (!previous) this.#noteArrival(slot);
    if (!previous || !placement) this.#keys.noteChange(slot, previous, this.#latestEpoch);
    const isKept = this.#values.noteChange(slot, previous, this.#latestEpoch);
    if (previous && !isKept) this.#releaseValue(slot, previous);
    if (!placement) this.#forgetIfUnseen(slot);
  }

  /** Deletes keys that all have values. */
  deleteMany(slots: ArrayLike<Slot>): void {
    const index = this.#index;
    if (this.isObserved || !index.isBulk(slots.length)) {
      for (let at = 0; at < slots.length; at++) this.assign(slots[at], undefined);
    } else if (slots.length === index.keyCount) {
      index.removeAll((placement) => this.releaseBody(placement));
      this.#space.releaseAllRecords();
    } else {
      const tally = this.#space.tally(-1);
      index.removeMany(slots, (keyBytes, placement) => {
        tally.add(keyBytes, placement);
        this.releaseBody(placement);
      });
      tally.finish();
    }
  }

  /** Holds a value's body, on either tier, for one more record. */
  shareBody({ body }: Placement): void {
    if (body !== NO_PAGE) this.#sharers.set(body, (this.#sharers.get(body) ?? 0) + 1);
  }

  isShared({ body }: Placement): boolean {
    return this.#sharers.has(body);
  }

  /** Gives up one record's hold on a body. The last frees it. */
  releaseBody(placement: Placement): void {
    const { body } = placement;
    if (body === NO_PAGE) return;
    const sharers = this.#sharers.get(body) ?? 0;
    const arrayId = arrayIdOf(placement);
    if (sharers > 1) this.#sharers.set(body, sharers - 1);
    else if (sharers === 1) this.#sharers.delete(body);
    else if (arrayId === undefined) this.#space.releaseBodyOf(placement);
    else this.#releaseArrayValue(arrayId);
  }

  /** Whether the key has a value in the generation. With no generation, whether it has one now. */
  existsAt(generation: Generation | undefined, slot: Slot): boolean {
    return !generation || generation.timeline.isUnchangedSince(generation, slot)
      ? this.#index.entries.has(slot, Flag.present)
      : generation.timeline.histories.seenAt(slot, generation.epoch) !== undefined;
  }

  /** The key's value in a generation, or with none now. Only a reader of values may read its bytes. */
  placementAt(generation: Generation | undefined, slot: Slot): Placement | undefined {
    return !generation || generation.timeline.isUnchangedSince(generation, slot)
      ? this.#index.entries.placement(slot)
      : generation.timeline.histories.seenAt(slot, generation.epoch)?.placement;
  }

  seenAfter(slot: Slot): number {
    return this.#addedAt.get(slot) ?? 0;
  }

  seenUntil(slot: Slot): number {
    if (this.#index.entries.has(slot, Flag.present)) return Infinity;
    return Math.max(this.#values.histories.lastEpoch(slot), this.#keys.histories.lastEpoch(slot));
  }

  /** The key's old value whose record is at this place, if a reader still sees it. */
  keptAt(slot: Slot, place: Place): OldVersion | undefined {
    return this.#values.histories.placedAt(slot, place);
  }

  /** Notes that collection has moved the record of a version from `keptAt`. */
  moveKept(version: OldVersion, to: Place): void {
    this.#values.histories.move(version, to);
  }

  /** Holds the present moment, until the function from `releaseCallback` is called. */
  begin(reading: Reading, scope?: Scope): Generation {
    return (reading === 'values' ? this.#values : this.#keys).begin(++this.#latestEpoch, scope);
  }

  /** Holds an open generation for one more reader. */
  share(generation: Generation): Generation {
    generation.readers++;
    return generation;
  }

  releaseCallback(generation: Generation): () => void {
    return () => {
      if (--generation.readers === 0) generation.timeline.end(generation);
      if (!this.#hasAnyReaders) this.#addedAt.clear();
    };
  }

  get #hasAnyReaders(): boolean {
    return this.#values.hasReaders || this.#keys.hasReaders;
  }

  /** For a key that has just got a value after having none. */
  #noteArrival(slot: Slot): void {
    if (!this.#hasAnyReaders) return;
    if (this.#hasOldVersions(slot)) this.#index.order.revive(slot);
    else this.#addedAt.set(slot, this.#latestEpoch);
  }

  #hasOldVersions(slot: Slot): boolean {
    return this.#values.histories.lastEpoch(slot) > 0 || this.#keys.histories.lastEpoch(slot) > 0;
  }

  #releaseValue(slot: Slot, placement: Placement): void {
    this.#space.addRecord(this.#index.entries.keyBytes(slot), placement, -1);
    this.releaseBody(placement);
  }

  #forgetIfUnseen(slot: Slot): void {
    if (this.#index.entries.has(slot, Flag.present) || this.#hasOldVersions(slot)) return;
    this.#index.forget(slot);
  }
}
