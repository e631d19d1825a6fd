import { KnownLives } from '../../ftl/policies/known-lives.js';
import type { Expiry } from './expiry.js';
import { NEVER } from './placement.js';
import { enlarged } from '../../devices/enlarged.js';
import type { PageLog } from '../../ftl/page-log.js';
import type { LogicalPage } from '../../ftl/page-tag.js';
import { AVERAGE_GROUP, GROUP_COUNT, Heat } from '../../ftl/policies/heat.js';
import type { Destination } from '../../ftl/streams.js';
import { NO_SLOT, type Slot } from './index/entries.js';
import type { KeyIndex } from './index/key-index.js';
import type { RecordFormat } from './log/format.js';
import type { Placement } from './placement.js';

/** From this many pages, a body is a blob. */
export const BLOB_PAGES = 16;
/** Blobs have a stream beyond the groups', so that each fills whole blocks and frees them together. */
export const STREAM_COUNT = GROUP_COUNT + 1;
const DESTINATIONS = Array.from({ length: STREAM_COUNT }, (_, stream) => ({ stream }));

interface Parts {
  readonly ftl: PageLog;
  readonly format: RecordFormat;
  readonly index: KeyIndex;
  readonly expiry: Pick<Expiry, 'now'>;
}

/**
 * The FTL's placement policy, applied to keys. The store never rewrites a logical page, so the FTL
 * could not tell by itself which pages are hot: a page is as hot as the key that it holds. A value
 * that expires needs no prediction, and goes by the life that it has left.
 */
export class KeyHeat {
  readonly #parts: Parts;
  #heat = new Heat();
  readonly #lives = new KnownLives();
  /** By page, the slot of its key plus one; of its last key, for a log page. 0 if it is unknown. */
  #slots = new Int32Array(0);

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** If not, `groupForPut` looks no key up. */
  get isSkewed(): boolean {
    return this.#heat.isSkewed;
  }

  /** Where a body of this many pages goes. */
  bodyDestination(pages: number, group: number, expiresAt = NEVER): Destination {
    return DESTINATIONS[pages >= BLOB_PAGES && expiresAt === NEVER ? GROUP_COUNT : group];
  }

  groupForPut(key: Uint8Array, expiresAt = NEVER, hash?: number): number {
    if (expiresAt !== NEVER) return this.#lives.groupFor(this.#lifeLeft(expiresAt));
    const slot = this.isSkewed ? this.#parts.index.find(key, 0, key.length, hash) : NO_SLOT;
    return slot === NO_SLOT ? AVERAGE_GROUP : this.#heat.groupForWrite(slot);
  }

  groupForSurvivor(slot: Slot): number {
    const expiresAt = slot === NO_SLOT ? NEVER : this.#parts.index.entries.expiresAt(slot);
    if (expiresAt !== NEVER) return this.#lives.groupFor(this.#lifeLeft(expiresAt));
    return this.#heat.groupForSurvivor(slot);
  }

  groupForCopy(page: LogicalPage): number {
    return this.groupForSurvivor(page < this.#slots.length ? this.#slots[page] - 1 : NO_SLOT);
  }

  notePut(slot: Slot, placement: Placement): void {
    const { ftl, format } = this.#parts;
    if (placement.expiresAt) this.#lives.note(this.#lifeLeft(placement.expiresAt));
    else this.#heat.noteWrite(slot);
    this.notePage(placement.page, slot);
    let page = placement.body;
    for (let left = format.bodyPages(placement.sizeBytes); left > 0; left--, page = ftl.link(page))
      this.notePage(page, slot);
  }

  notePage(page: LogicalPage, slot: Slot): void {
    if (page >= this.#slots.length)
      this.#slots = enlarged(this.#slots, new Int32Array(Math.ceil(1.5 * page) + 1));
    this.#slots[page] = slot + 1;
  }

  /** For when keys have changed slots. Their heat is learnt again, as after opening. */
  forget(): void {
    this.#heat = new Heat();
    this.#slots = new Int32Array(0);
  }

  #lifeLeft(expiresAt: number): number {
    return expiresAt - this.#parts.expiry.now();
  }
}
