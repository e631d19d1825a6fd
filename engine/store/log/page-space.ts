import type { Steps } from '../../../devices/steps.js';
import { invariant } from '../../../devices/error.js';
import type { PageLog } from '../../../ftl/page-log.js';
import { type LogicalPage, NO_PAGE, PageKind } from '../../../ftl/page-tag.js';
import { type Entries, type Slot, SLOTS_PER_STEP } from '../index/entries.js';
import type { Placement } from '../placement.js';
import { PAGE_HEADER_BYTES, type RecordFormat } from './format.js';
import type { PageCache } from './page-cache.js';

/** The account is right again only after `finish`. */
interface RecordTally {
  add(keyBytes: number, placement: Placement): void;
  finish(): void;
}

/**
 * Hands out logical pages, and keeps the account of what holds them.
 *
 * A page that falls empty is only retired. It goes back to the FTL in `discardRetired`, between
 * batches, so that a write in progress can still follow its links.
 */
export class PageSpace {
  /** The footprint of every value that the index, a snapshot or a stream holds. */
  heldBytes = 0;
  readonly #ftl: PageLog;
  readonly #format: RecordFormat;
  readonly #cache: PageCache;
  readonly #vacant: LogicalPage[] = [];
  #neverUsedFrom: LogicalPage = 0;
  readonly #retired: LogicalPage[] = [];
  /** Bodies that streams are reading, by first page. */
  readonly #pins = new Map<LogicalPage, { readers: number; orphanedPages: number }>();

  constructor(ftl: PageLog, format: RecordFormat, cache: PageCache) {
    this.#ftl = ftl;
    this.#format = format;
    this.#cache = cache;
  }

  /** Opens the account from the values that recovery found, and discards every other page. */
  *open(entries: Entries, openPages: readonly LogicalPage[]): Steps {
    const ftl = this.#ftl;
    const inBody = new Uint8Array(ftl.neverWrittenFrom);
    this.#neverUsedFrom = Math.max(ftl.neverWrittenFrom, ...openPages.map((page) => page + 1));
    const tally = this.tally(1);
    for (let start = 0; start < entries.slotCount; start += SLOTS_PER_STEP) {
      this.#holdValues(entries, start, tally, inBody);
      yield;
    }
    tally.finish();
    for (let page = this.#neverUsedFrom - 1; page >= 0; page--) {
      if (openPages.includes(page)) continue;
      const isLog = ftl.kind(page) === PageKind.packed && ftl.liveBytes(page) > 0;
      invariant(!ftl.isVacant(page) || ftl.liveBytes(page) === 0, 'every record is on the flash');
      if (isLog) ftl.addLiveBytes(page, PAGE_HEADER_BYTES);
      else if (!inBody[page]) this.#discard(page);
    }
  }

  allocate(): LogicalPage {
    const page = this.#vacant.pop() ?? this.#neverUsedFrom++;
    invariant(
      page < this.#ftl.logicalPageCount,
      'a logical page is free wherever a physical one is',
    );
    return page;
  }

  /** Counts a record's bytes into, or out of, each page that it spans. */
  addRecord(keyBytes: number, placement: Placement, sign: 1 | -1): void {
    let left = this.#format.recordBytes(keyBytes, placement);
    let { page, offset } = placement;
    for (;;) {
      const bytes = Math.min(left, this.#format.pageSizeBytes - offset);
      this.#addToPage(page, sign * bytes);
      if ((left -= bytes) === 0) return;
      page = this.#ftl.link(page);
      offset = PAGE_HEADER_BYTES;
      invariant(page !== NO_PAGE, 'a record that overruns a page has a page to go on in');
    }
  }

  /** For many records at once. Summing them by page first is far quicker than `addRecord`. */
  tally(sign: 1 | -1): RecordTally {
    const format = this.#format;
    const sums = new Int32Array(this.#neverUsedFrom);
    return {
      add: (keyBytes, placement) => {
        const { page, offset } = placement;
        const bytes = format.recordBytes(keyBytes, placement);
        if (offset + bytes <= format.pageSizeBytes && page < sums.length) sums[page] += bytes;
        else this.addRecord(keyBytes, placement, sign);
      },
      finish: () => sums.forEach((bytes, page) => this.#addToPage(page, sign * bytes)),
    };
  }

  /** Counts every record out of its pages. No key may be left, nor a reader that holds old values. */
  releaseAllRecords(): void {
    const ftl = this.#ftl;
    for (let page = 0; page < this.#neverUsedFrom; page++) {
      if (ftl.isVacant(page)) this.#addToPage(page, -ftl.liveBytes(page));
      else if (ftl.kind(page) === PageKind.packed)
        this.#addToPage(page, PAGE_HEADER_BYTES - ftl.liveBytes(page));
    }
  }

  /** A log page's header counts as live from when the page is programmed, and not before. */
  retireIfEmpty(page: LogicalPage): void {
    if (this.#ftl.liveBytes(page) === PAGE_HEADER_BYTES && !this.#ftl.isVacant(page)) {
      this.#retired.push(page);
    }
  }

  /** Lets go of the body of a value that no key or snapshot holds any more. */
  releaseBodyOf(placement: Placement): void {
    if (placement.body <= NO_PAGE) return;
    const bodyPages = this.#format.bodyPages(placement.sizeBytes);
    const pin = this.#pins.get(placement.body);
    if (pin) pin.orphanedPages = bodyPages;
    else this.releaseBody(placement.body, bodyPages);
  }

  releaseBody(first: LogicalPage, pageCount: number): void {
    this.heldBytes -= pageCount * this.#format.pageSizeBytes;
    for (let left = pageCount, page = first; left > 0; left--, page = this.#ftl.link(page)) {
      this.#retired.push(page);
    }
  }

  /** Takes back a page that was allocated and never written. */
  releaseUnwritten(page: LogicalPage): void {
    this.#vacant.push(page);
  }

  isPinned(body: LogicalPage): boolean {
    return body !== NO_PAGE && this.#pins.has(body);
  }

  /** Keeps a body readable, whatever becomes of its key, until the function returned is called. */
  pin(body: LogicalPage): () => void {
    const pin = this.#pins.get(body) ?? { readers: 0, orphanedPages: 0 };
    this.#pins.set(body, pin);
    pin.readers++;
    return () => {
      if (--pin.readers > 0) return;
      this.#pins.delete(body);
      this.releaseBody(body, pin.orphanedPages);
    };
  }

  discardRetired(): void {
    for (const page of this.#retired) this.#discard(page);
    this.#retired.length = 0;
  }

  #addToPage(page: LogicalPage, bytes: number): void {
    if (bytes === 0) return;
    this.heldBytes += bytes;
    this.#ftl.addLiveBytes(page, bytes);
    if (bytes < 0) this.retireIfEmpty(page);
  }

  #holdValues(entries: Entries, start: Slot, tally: RecordTally, inBody: Uint8Array): void {
    for (let slot = start; slot < Math.min(entries.slotCount, start + SLOTS_PER_STEP); slot++) {
      const placement = entries.placement(slot);
      if (!placement) continue;
      tally.add(entries.keyBytes(slot), placement);
      if (placement.sizeBytes >= this.#format.pageSizeBytes) this.#holdBody(placement, inBody);
    }
  }

  #holdBody({ body, sizeBytes }: Placement, inBody: Uint8Array): void {
    const ftl = this.#ftl;
    const bodyPages = this.#format.bodyPages(sizeBytes);
    invariant(bodyPages <= ftl.neverWrittenFrom, 'no value is larger than the flash in use');
    this.heldBytes += bodyPages * this.#format.pageSizeBytes;
    for (let left = bodyPages, page = body; left > 0; left--, page = ftl.link(page)) {
      invariant(page >= 0 && !ftl.isVacant(page), 'every page of a value is on the flash');
      inBody[page] = 1;
    }
  }

  #discard(page: LogicalPage): void {
    this.#ftl.discard(page);
    this.#cache.evict(page);
    this.#vacant.push(page);
  }
}
