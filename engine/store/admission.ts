import { DetailedError, type WearwellError } from '../../devices/error.js';
import type { PageLog } from '../../ftl/page-log.js';
import type { Capacity } from './capacity.js';
import type { Eviction } from './eviction.js';
import { NO_SLOT } from './index/entries.js';
import type { KeyIndex } from './index/key-index.js';
import type { RecordFormat } from './log/format.js';
import type { Logs } from './log/logs.js';
import type { PageSpace } from './log/page-space.js';
import type { Versions } from './versions.js';

export interface AdmissionParts {
  readonly ftl: PageLog;
  readonly format: RecordFormat;
  readonly index: KeyIndex;
  readonly versions: Versions;
  readonly space: PageSpace;
  readonly logs: Logs;
  readonly capacity: Capacity;
  readonly eviction:
    Pick<Eviction, 'free' | 'touch' | 'trim' | 'truncate' | 'checkFits'> | undefined;
}

/** Space kept free ahead of need is lost to collection, so it is at most this share of the unused. */
const MAX_LEAD_SHARE = 1 / 16;

/** Decides whether a write fits, and has room made for it, before any of it is written. */
export class Admission {
  /** Streamed values in progress. Each holds one logical page that it has not written. */
  openBodies = 0;
  readonly #parts: AdmissionParts;

  constructor(parts: AdmissionParts) {
    this.#parts = parts;
  }

  /**
   * Makes room for a put of `pages`, by growing the flash or evicting keys if it must and may;
   * otherwise throws `FULL`. The exact growth costs lookups, so it is asked for only when the gross
   * growth does not fit. `writtenBytes` is the part of the put that is on the flash already.
   */
  admit(pages: number, grossBytes: number, netBytes: () => number, writtenBytes = 0): void {
    const { space, capacity, eviction, format } = this.#parts;
    capacity.checkHostRoom(pages);
    const fitsIn = (usableBytes: number): boolean => {
      const freeBytes = usableBytes - (space.heldBytes - writtenBytes);
      return grossBytes <= freeBytes || netBytes() <= Math.max(0, freeBytes);
    };
    while (!fitsIn(capacity.usableBytes) || !this.makeRoom(pages, this.#leadFor(pages))) {
      if ((eviction || fitsIn(capacity.mostUsableBytes)) && capacity.growForWrite()) continue;
      const couldFit = grossBytes <= capacity.usableBytes;
      if (!couldFit || !eviction?.free(pages * format.pageSizeBytes)) throw this.#full(grossBytes);
    }
  }

  /** For a write that adds no data, and so is always admitted. False if the flash has no room. */
  makeRoom(pages: number, leadPages = 0): boolean {
    const { ftl, logs } = this.#parts;
    return ftl.makeRoom(pages + this.openBodies + logs.count, leadPages);
  }

  /** The flash that replacing the key's value would give back at once. */
  freedBy(key: Uint8Array): number {
    const { index, versions, space, format } = this.#parts;
    const slot = index.find(key, 0, key.length);
    const placement = slot === NO_SLOT ? undefined : index.entries.placement(slot);
    if (!placement || versions.wouldRetain(slot) || space.isPinned(placement.body)) return 0;
    if (versions.isShared(placement)) return format.recordBytes(key.length, placement);
    return format.footprintBytes(key.length, placement);
  }

  /**
   * A block that collection empties can be erased only after a sync. So a large write collects for
   * the next one like it, which then finds safe blocks and needs no sync but its commit.
   */
  #leadFor(pages: number): number {
    const { ftl, format, space, capacity } = this.#parts;
    if (pages < ftl.part.pagesPerBlock) return 0;
    const unusedPages = Math.max(0, capacity.usableBytes - space.heldBytes) / format.pageSizeBytes;
    return Math.min(pages, Math.floor(unusedPages * MAX_LEAD_SHARE));
  }

  #full(bytes: number): WearwellError {
    const { space, capacity, versions } = this.#parts;
    const closing = versions.hasReaders ? 'close open snapshots and iterators, ' : '';
    const deleting = bytes <= capacity.mostUsableBytes ? `${closing}delete some keys, or ` : '';
    return new DetailedError(
      'FULL',
      `the store has no room for ${bytes} more bytes (${space.heldBytes} of ${capacity.usableBytes} in use)`,
      { reason: 'no room', remedy: `${deleting}grow the store` },
    );
  }
}
