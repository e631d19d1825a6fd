import { copyBytes } from '../../../ftl/checkpoint/packed-bytes.js';
import type { PageLog } from '../../../ftl/page-log.js';
import { type LogicalPage, NO_PAGE, PageKind } from '../../../ftl/page-tag.js';
import type { Destination } from '../../../ftl/streams.js';
import type { Placement } from '../placement.js';
import {
  MAX_RECORD_HEADER_BYTES,
  PAGE_HEADER_BYTES,
  type RecordFormat,
  type RecordHeader,
  RecordType,
  writePageHeader,
} from './format.js';
import type { PageSpace } from './page-space.js';

// The FTL's streams as the store uses them. What has outlived a collection goes to stream 0.

/** Large bodies are kept apart, so that each fills whole blocks and frees them together. */
export const BLOBS: Destination = { stream: 1 };
/** New records and their small bodies go together, so that a commit is one run of pages. */
export const FRESH: Destination = { stream: 2 };

/** Packs records into pages. It never makes room: its caller has. */
export class LogWriter {
  /** The page being filled, which is in `buffer` and not yet on the flash; or `NO_PAGE`. */
  openPage: LogicalPage = NO_PAGE;
  readonly buffer: Buffer;
  readonly #destination: Destination;
  readonly #ftl: PageLog;
  readonly #format: RecordFormat;
  readonly #space: PageSpace;
  #at = PAGE_HEADER_BYTES;
  #firstRecord = PAGE_HEADER_BYTES;
  #carried: Placement | undefined;
  #writtenAt = 0;

  constructor(ftl: PageLog, format: RecordFormat, space: PageSpace, destination: Destination) {
    this.#destination = destination;
    this.#ftl = ftl;
    this.#format = format;
    this.#space = space;
    this.buffer = Buffer.allocUnsafeSlow(format.pageSizeBytes);
  }

  get isDrained(): boolean {
    return this.openPage === NO_PAGE;
  }

  /** Appends a record whose key is in `key` at `keyAt`, and whose remainder is in `remainder` at `remainderAt`. */
  append(
    header: RecordHeader,
    key: Uint8Array,
    keyAt: number,
    remainder: Uint8Array,
    remainderAt: number,
  ): Placement {
    const { keyBytes, sizeBytes, body } = header;
    if (this.#at + MAX_RECORD_HEADER_BYTES > this.buffer.length) this.#seal(NO_PAGE);
    if (this.openPage === NO_PAGE) this.openPage = this.#space.allocate();
    const placement = { page: this.openPage, offset: this.#at, sizeBytes, body };
    this.#at = this.#format.writeHeader(this.buffer, this.#at, header);
    this.#write(placement, key, keyAt, keyBytes);
    this.#write(placement, remainder, remainderAt, this.#format.remainderBytes(sizeBytes));
    if (placement.page !== this.openPage) this.#firstRecord = this.#at;
    if (header.type !== RecordType.delete) this.#space.addRecord(keyBytes, placement, 1);
    // Pages that this record sealed could not be judged before it was counted.
    for (let page = placement.page; page !== this.openPage; page = this.#ftl.link(page)) {
      this.#space.retireIfEmpty(page);
    }
    return placement;
  }

  /**
   * Pads and programs the open page. Between batches, that puts everything the index knows on the
   * flash, so what it has superseded can go.
   */
  drain(): void {
    if (this.openPage !== NO_PAGE) this.#seal(NO_PAGE);
    this.#space.discardRetired();
  }

  /** Programs a page that holds no records, for the sake of its tag. The log must be drained. */
  appendEmptyPage(): void {
    this.openPage = this.#space.allocate();
    this.drain();
  }

  #write(record: Placement, source: Uint8Array, from: number, bytes: number): void {
    for (;;) {
      const fitting = Math.min(bytes, this.buffer.length - this.#at);
      copyBytes(source, from, fitting, this.buffer, this.#at);
      this.#at += fitting;
      if (fitting === bytes) return;
      from += fitting;
      bytes -= fitting;
      if (record.page !== this.openPage) this.#firstRecord = this.#at;
      this.#seal(this.#space.allocate());
      this.#carried = record;
    }
  }

  /** `link` is the page in which the last record goes on, and becomes the open page. */
  #seal(link: LogicalPage): void {
    const page = this.openPage;
    this.#writtenAt = this.#carried ? this.#writtenAt + 1 : this.#ftl.sequence;
    writePageHeader(this.buffer, {
      writtenAt: this.#writtenAt,
      firstRecord: this.#firstRecord,
      end: this.#at,
      carriedFromPage: this.#carried?.page ?? NO_PAGE,
      carriedFromOffset: this.#carried?.offset ?? 0,
    });
    this.buffer.fill(0, this.#at);
    this.#ftl.append(page, this.buffer, PageKind.packed, link, this.#destination);
    this.#ftl.addLiveBytes(page, PAGE_HEADER_BYTES);
    if (link === NO_PAGE) this.#space.retireIfEmpty(page);
    this.openPage = link;
    this.#at = this.#firstRecord = PAGE_HEADER_BYTES;
    this.#carried = undefined;
  }
}
