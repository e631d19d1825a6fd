import { copyBytes } from '../../../ftl/checkpoint/packed-bytes.js';
import type { PageLog } from '../../../ftl/page-log.js';
import { type LogicalPage, NO_PAGE, PageKind } from '../../../ftl/page-tag.js';
import type { Destination } from '../../../ftl/streams.js';
import type { OpenPage } from '../../../ftl/write-buffer-entry.js';
import { MAX_KEY_BYTES } from '../index/entries.js';
import type { Placement } from '../placement.js';
import {
  beginPage,
  carriedFromPage,
  endPage,
  PAGE_HEADER_BYTES,
  type RecordFormat,
  type RecordHeader,
  RecordType,
  roomToStart,
} from './format.js';
import type { PageSpace } from './page-space.js';

/** Packs records into pages. It never makes room: its caller has. */
export class LogWriter implements OpenPage {
  /** The page being filled, which is in `bytes` and not yet on the flash; or `NO_PAGE`. */
  page: LogicalPage = NO_PAGE;
  readonly bytes: Buffer;
  length = PAGE_HEADER_BYTES;
  savedLength = 0;
  /** The latest birth among the open page's records; `Infinity` if one is new. */
  #birth = 0;
  readonly #destination: Destination;
  readonly #ftl: PageLog;
  readonly #format: RecordFormat;
  readonly #space: PageSpace;

  constructor(ftl: PageLog, format: RecordFormat, space: PageSpace, destination: Destination) {
    this.#destination = destination;
    this.#ftl = ftl;
    this.#format = format;
    this.#space = space;
    this.bytes = Buffer.allocUnsafeSlow(format.pageSizeBytes);
  }

  get isOpen(): boolean {
    return this.page !== NO_PAGE;
  }

  /** Goes on with a page that the write buffer kept across a crash. */
  resume({ page, bytes, length }: OpenPage): void {
    this.page = page;
    this.bytes.set(bytes);
    this.#birth = Infinity;
    this.length = this.savedLength = length;
    endPage(this.bytes, length, 0);
  }

  /** Appends a record whose key is in `key` at `keyAt`, and its remainder in `source` at `sourceAt`. A record that is only being moved has a `birth`. */
  append(
    header: RecordHeader,
    key: Uint8Array,
    keyAt: number,
    source: Uint8Array,
    sourceAt: number,
    birth = Infinity,
  ): Placement {
    const { keyBytes, sizeBytes, plainBytes, expiresAt, body } = header;
    const roomBytes = roomToStart(this.#format.headerBytes(keyBytes, header));
    if (this.length + roomBytes > this.bytes.length) this.#seal(NO_PAGE);
    if (!this.isOpen) this.#begin(this.#space.allocate(), undefined, 0);
    this.#birth = Math.max(this.#birth, birth);
    const placement = {
      page: this.page,
      offset: this.length,
      sizeBytes,
      plainBytes,
      expiresAt,
      body,
    };
    const remainderBytes = this.#format.remainderBytes(sizeBytes);
    this.length = this.#format.writeHeader(this.bytes, this.length, header);
    if (source === key && sourceAt === keyAt + keyBytes) {
      this.#write(placement, key, keyAt, keyBytes + remainderBytes, 0);
    } else {
      this.#write(placement, key, keyAt, keyBytes, remainderBytes);
      this.#write(placement, source, sourceAt, remainderBytes, 0);
    }
    if (this.page !== placement.page) this.#birth = birth;
    if (header.type !== RecordType.delete) this.#space.addRecord(keyBytes, placement, 1);
    // Pages that this record sealed could not be judged before it was counted.
    for (let page = placement.page; page !== this.page; page = this.#ftl.link(page)) {
      this.#space.retireIfEmpty(page);
    }
    return placement;
  }

  /** Pads and programs the open page, if there is one. */
  drain(): void {
    if (this.isOpen) this.#seal(NO_PAGE);
  }

  /** The pages on the flash whose last record ends in the open page. It cannot be moved from them yet. */
  pagesRunningIn(): LogicalPage[] {
    const pages: LogicalPage[] = [];
    const mostPages = this.#format.logPagesFor(MAX_KEY_BYTES + this.bytes.length) + 1;
    // If that record is dead its pages may have been reused, and their links lead anywhere.
    let page = this.isOpen ? carriedFromPage(this.bytes) : NO_PAGE;
    while (page !== NO_PAGE && page !== this.page && pages.length < mostPages) {
      pages.push(page);
      page = this.#ftl.link(page);
    }
    return page === this.page ? pages : [];
  }

  /** `laterBytes` of the record follow these. */
  #write(
    record: Placement,
    source: Uint8Array,
    from: number,
    bytes: number,
    laterBytes: number,
  ): void {
    for (;;) {
      const fitting = Math.min(bytes, this.bytes.length - this.length);
      copyBytes(source, from, fitting, this.bytes, this.length);
      this.length += fitting;
      if (fitting === bytes) return;
      from += fitting;
      bytes -= fitting;
      const next = this.#space.allocate();
      this.#seal(next);
      this.#begin(next, record, bytes + laterBytes);
    }
  }

  /** `carriedBytes` of the record `carried` are still to be written. */
  #begin(page: LogicalPage, carried: Placement | undefined, carriedBytes: number): void {
    this.page = page;
    beginPage(this.bytes, {
      firstRecord: Math.min(this.bytes.length, PAGE_HEADER_BYTES + carriedBytes),
      carriedFromPage: carried?.page ?? NO_PAGE,
      carriedFromOffset: carried?.offset ?? 0,
    });
  }

  /** `link` is the page in which the last record goes on. */
  #seal(link: LogicalPage): void {
    const { page, bytes } = this;
    endPage(bytes, this.length, this.#ftl.sequence);
    const { stream, wear } = this.#destination;
    const birth = Math.min(this.#birth, this.#ftl.sequence);
    this.#ftl.append(page, bytes, PageKind.packed, link, { stream, wear, birth });
    this.#ftl.addLiveBytes(page, PAGE_HEADER_BYTES);
    if (link === NO_PAGE) {
      this.#space.retireIfEmpty(page);
      this.#birth = 0;
    }
    this.page = NO_PAGE;
    this.length = PAGE_HEADER_BYTES;
    this.savedLength = 0;
  }
}
