// Looks up a key's old versions: by epoch for readers, and by place for garbage collection.
import { NO_PAGE } from '../../../ftl/page-tag.js';
import type { Slot } from '../index/entries.js';
import { firstWhere } from '../index/first-where.js';
import type { Placement } from '../placement.js';
import { OldVersion } from './old-version.js';
import { SlotMap } from './slot-map.js';

/** Where a record starts. */
export type Place = Pick<Placement, 'page' | 'offset'>;

/** More than any offset in a page. */
const OFFSET_LIMIT = 2 ** 16;

/** The old versions of a key that has had several at once. There may be one for every snapshot. */
interface History {
  /** Oldest first. A removed version stays, with `NO_PAGE`, until half have been removed. */
  versions: OldVersion[];
  removedCount: number;
  /** The same versions, keyed by `numberOf(place)`. Built when collection first needs it. */
  byPlace: Map<number, OldVersion> | undefined;
}

/** Finds the old versions of each key, by epoch or by place, without going through them all. */
export class KeyHistories {
  readonly #bySlot = new SlotMap<OldVersion | History>();

  /** The version must be newer than the others of its key. */
  add(version: OldVersion): void {
    const history = this.#bySlot.get(version.slot);
    if (!history) {
      this.#bySlot.set(version.slot, version);
    } else if (history instanceof OldVersion) {
      const versions = [history, version];
      this.#bySlot.set(version.slot, { versions, removedCount: 0, byPlace: undefined });
    } else {
      history.versions.push(version);
      history.byPlace?.set(numberOf(version), version);
    }
  }

  /** No reader may be left that sees the version. */
  remove(version: OldVersion): void {
    const history = this.#bySlot.get(version.slot);
    if (!history || history instanceof OldVersion) return this.#bySlot.set(version.slot, undefined);
    history.byPlace?.delete(numberOf(version));
    version.page = NO_PAGE;
    if (2 * ++history.removedCount < history.versions.length) return;
    history.versions = history.versions.filter(isKept);
    history.removedCount = 0;
    if (history.versions.length === 1) this.#bySlot.set(version.slot, history.versions[0]);
  }

  /** Notes that collection has moved the version's record. */
  move(version: OldVersion, to: Place): void {
    const history = this.#bySlot.get(version.slot);
    const byPlace = history instanceof OldVersion ? undefined : history?.byPlace;
    byPlace?.delete(numberOf(version));
    byPlace?.set(numberOf(to), version);
    version.page = to.page;
    version.offset = to.offset;
  }

  seenAt(slot: Slot, epoch: number): OldVersion | undefined {
    const history = this.#bySlot.get(slot);
    const version = history instanceof OldVersion ? history : history && firstUntil(history, epoch);
    return version && version.after < epoch && epoch <= version.until ? version : undefined;
  }

  placedAt(slot: Slot, place: Place): OldVersion | undefined {
    const history = this.#bySlot.get(slot);
    if (!history) return undefined;
    if (history instanceof OldVersion) {
      return numberOf(history) === numberOf(place) ? history : undefined;
    }
    history.byPlace ??= new Map(
      history.versions.filter(isKept).map((version) => [numberOf(version), version]),
    );
    return history.byPlace.get(numberOf(place));
  }

  /** No later epoch sees an old version of the key. Zero if it has none. */
  lastEpoch(slot: Slot): number {
    const history = this.#bySlot.get(slot);
    return (history instanceof OldVersion ? history : history?.versions.at(-1))?.until ?? 0;
  }

  clear(): void {
    this.#bySlot.clear();
  }
}

function firstUntil({ versions }: History, epoch: number): OldVersion | undefined {
  return versions.at(firstWhere(versions.length, (index) => versions[index].until >= epoch));
}

function isKept({ page }: OldVersion): boolean {
  return page !== NO_PAGE;
}

function numberOf({ page, offset }: Place): number {
  return page * OFFSET_LIMIT + offset;
}
