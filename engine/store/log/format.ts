import { NEVER } from '../placement.js';
import { WearwellError } from '../../../devices/error.js';
import { ByteReader, varintBytes, writeVarint } from '../../../ftl/checkpoint/packed-bytes.js';
import { type LogicalPage, NO_PAGE } from '../../../ftl/page-tag.js';
import { MAX_KEY_BYTES } from '../index/entries.js';
import {
  isCompressed,
  MAX_COMPRESSION_RATIO,
  REFERENCE_BYTES,
  referenceTo,
  type ValueSizes,
} from '../placement.js';

/** A log page is this header, then records end to end. The page's checksum covers them. */
export interface LogPageHeader {
  /** The sequence number at which the page was first programmed. A copy by the FTL keeps it. */
  readonly writtenAt: number;
  /** Where the first record that starts in this page does so; `end` if none does. */
  readonly firstRecord: number;
  /** Where the records end and the padding begins. */
  readonly end: number;
  /** The start of the record that runs into this page; `NO_PAGE` if none does. */
  readonly carriedFromPage: LogicalPage;
  readonly carriedFromOffset: number;
}

export const PAGE_HEADER_BYTES = 16;

// Offsets are stored less the header, so that the end of a 64 KiB page fits in 16 bits.

/** Writes the part of the header that is known when a page is opened, which the write buffer keeps. */
export function beginPage(page: Buffer, header: Omit<LogPageHeader, 'writtenAt' | 'end'>): void {
  page.fill(0, 0, PAGE_HEADER_BYTES);
  page.writeUInt16LE(header.firstRecord - PAGE_HEADER_BYTES, 6);
  page.writeUInt16LE(header.carriedFromOffset, 10);
  page.writeInt32LE(header.carriedFromPage, 12);
}

/** Writes the rest of the header, and pads the page. */
export function endPage(page: Buffer, end: number, writtenAt: number): void {
  page.writeUIntLE(writtenAt, 0, 6);
  page.writeUInt16LE(end - PAGE_HEADER_BYTES, 8);
  page.fill(0, end);
}

export function carriedFromPage(page: Buffer): LogicalPage {
  return page.readInt32LE(12);
}

export function readPageHeader(page: Buffer): LogPageHeader {
  const firstRecord = page.readUInt16LE(6) + PAGE_HEADER_BYTES;
  const end = page.readUInt16LE(8) + PAGE_HEADER_BYTES;
  if (firstRecord > end || end > page.length) {
    throw new WearwellError('CORRUPT', 'a log page has a malformed header');
  }
  return {
    writtenAt: page.readUIntLE(0, 6),
    firstRecord,
    end,
    carriedFromOffset: page.readUInt16LE(10),
    carriedFromPage: carriedFromPage(page),
  };
}

export const RecordType = {
  put: 0,
  delete: 1,
  /** An old value that collection moved for a snapshot. Recovery skips it. */
  retained: 2,
  /** A current value that collection moved. */
  moved: 3,
} as const;
export type RecordType = (typeof RecordType)[keyof typeof RecordType];
const RECORD_TYPES = Object.values(RecordType);

/** A record is this header, which never spans pages, then the key and the value's remainder, which may. */
export interface RecordHeader extends ValueSizes {
  readonly type: RecordType;
  /** Where no cut says so, in format 1 and in a repair, this tells whether a batch was finished. */
  readonly endsBatch: boolean;
  readonly keyBytes: number;
  /** As read from a page, a reference to the array is to id 0: its real id is its remainder. */
  readonly body: LogicalPage;
  /** Logical pages are reused, so without the index only this says which body is the record's. */
  readonly bodyChecksum: number;
}

/** Adds a page's data checksum to that of the body before it, which starts at 0. */
export function foldChecksum(bodyChecksum: number, pageChecksum: number): number {
  return (Math.imul(bodyChecksum, 0x9e3779b1) + pageChecksum) >>> 0;
}

export const MAX_RECORD_HEADER_BYTES = 34;
/** No record starts in less room than this, the longest header of a plain value. */
const MIN_ROOM_BYTES = 19;
const BODY_FIELD_BYTES = 8;
const ENDS_BATCH = 4;
const IS_REFERENCE = 8;
const FLAG_BITS = 4;
const TYPE_MASK = 3;
/** No delete is a reference, so these flags together mean that a byte with the real ones follows. */
const EXTENDED = RecordType.delete | IS_REFERENCE;
/** In that byte, beside the type and `IS_REFERENCE`. */
const [IS_COMPRESSED, EXPIRES] = [4, 16];
const EXPIRY_BYTES = 6;

/** The least that must be left of a page for a record with such a header to start there. */
export function roomToStart(headerBytes: number): number {
  return Math.max(MIN_ROOM_BYTES, headerBytes);
}

/** The sizes and the encoding of records, for one page size. */
export class RecordFormat {
  /** The bytes of a log page that hold records. */
  readonly payloadBytes: number;

  constructor(readonly pageSizeBytes: number) {
    this.payloadBytes = pageSizeBytes - PAGE_HEADER_BYTES;
  }

  bodyPages(sizeBytes: number): number {
    return Math.floor(sizeBytes / this.pageSizeBytes);
  }

  remainderBytes(sizeBytes: number): number {
    return sizeBytes < this.pageSizeBytes ? sizeBytes : sizeBytes % this.pageSizeBytes;
  }

  headerBytes(keyBytes: number, { sizeBytes, plainBytes, expiresAt }: ValueSizes): number {
    const extras =
      (plainBytes === sizeBytes ? 0 : varintBytes(plainBytes)) + (expiresAt ? EXPIRY_BYTES : 0);
    const extension = extras > 0 ? 1 + extras : 0;
    const bodyField = sizeBytes < this.pageSizeBytes ? 0 : BODY_FIELD_BYTES;
    return varintBytes(keyBytes << FLAG_BITS) + varintBytes(sizeBytes) + extension + bodyField;
  }

  recordBytes(keyBytes: number, value: ValueSizes): number {
    return this.headerBytes(keyBytes, value) + keyBytes + this.remainderBytes(value.sizeBytes);
  }

  /** The flash that a value takes: its record and its body. */
  footprintBytes(keyBytes: number, value: ValueSizes): number {
    return this.recordBytes(keyBytes, value) + this.bodyPages(value.sizeBytes) * this.pageSizeBytes;
  }

  /** The most pages that records of this many bytes fill, when they start a page. */
  logPagesFor(recordBytes: number): number {
    return Math.ceil(recordBytes / (this.payloadBytes - MAX_RECORD_HEADER_BYTES));
  }

  /** The exact pages that these records fill, when they start a page. */
  logPagesFilledBy(records: readonly { keyBytes: number; placement: ValueSizes }[]): number {
    let position = 0;
    for (const { keyBytes, placement } of records) {
      const leftInPage = this.payloadBytes - (position % this.payloadBytes);
      if (leftInPage < roomToStart(this.headerBytes(keyBytes, placement))) position += leftInPage;
      position += this.recordBytes(keyBytes, placement);
    }
    return Math.ceil(position / this.payloadBytes);
  }

  /** Returns the position after the header. */
  writeHeader(page: Buffer, at: number, header: RecordHeader): number {
    const kind = header.type | (header.body < NO_PAGE ? IS_REFERENCE : 0);
    const extras = (isCompressed(header) ? IS_COMPRESSED : 0) | (header.expiresAt ? EXPIRES : 0);
    const flags = (extras ? EXTENDED : kind) | (header.endsBatch ? ENDS_BATCH : 0);
    at = writeVarint(page, at, (header.keyBytes << FLAG_BITS) | flags);
    if (extras) page[at++] = kind | extras;
    at = writeVarint(page, at, header.sizeBytes);
    if (extras & IS_COMPRESSED) at = writeVarint(page, at, header.plainBytes);
    if (header.expiresAt) at = page.writeUIntLE(header.expiresAt, at, EXPIRY_BYTES);
    if (header.sizeBytes < this.pageSizeBytes) return at;
    return page.writeUInt32LE(header.bodyChecksum, page.writeUInt32LE(header.body, at));
  }

  readHeader(reader: ByteReader): RecordHeader {
    const opening = reader.below((MAX_KEY_BYTES + 1) << FLAG_BITS);
    const isExtended = (opening & (TYPE_MASK | IS_REFERENCE)) === EXTENDED;
    const kind = isExtended ? reader.bytes[reader.skip(1)] : opening;
    const type = RECORD_TYPES[kind & TYPE_MASK];
    const sizeBytes = reader.varint();
    const extras = isExtended ? kind & ~(TYPE_MASK | IS_REFERENCE) : 0;
    const plainBytes =
      extras & IS_COMPRESSED ? reader.below(sizeBytes * MAX_COMPRESSION_RATIO) : sizeBytes;
    const expiresAt =
      extras & EXPIRES ? reader.bytes.readUIntLE(reader.skip(EXPIRY_BYTES), EXPIRY_BYTES) : NEVER;
    const mayBeCompressed = plainBytes > sizeBytes && !(kind & IS_REFERENCE);
    const foundExtras = (mayBeCompressed ? IS_COMPRESSED : 0) | (expiresAt ? EXPIRES : 0);
    if (isExtended && (extras === 0 || extras !== foundExtras || type === RecordType.delete)) {
      throw new WearwellError('CORRUPT', 'a record has a malformed extension');
    }
    if (kind & IS_REFERENCE && sizeBytes !== REFERENCE_BYTES) {
      throw new WearwellError('CORRUPT', 'a record has a malformed reference to the array');
    }
    const hasBody = sizeBytes >= this.pageSizeBytes;
    const bodyAt = hasBody ? reader.skip(BODY_FIELD_BYTES) : 0;
    const noBody = kind & IS_REFERENCE ? referenceTo(0) : NO_PAGE;
    return {
      type,
      endsBatch: (opening & ENDS_BATCH) !== 0,
      keyBytes: opening >>> FLAG_BITS,
      sizeBytes,
      plainBytes,
      expiresAt,
      body: hasBody ? reader.bytes.readUInt32LE(bodyAt) : noBody,
      bodyChecksum: hasBody ? reader.bytes.readUInt32LE(bodyAt + 4) : 0,
    };
  }

  /**
   * Visits each record that starts in a page, with its offset and that of its key. The last one's
   * key or remainder may run on into the next page.
   */
  eachRecord(
    page: Buffer,
    visit: (header: RecordHeader, offset: number, keyAt: number) => void,
  ): void {
    const { firstRecord, end } = readPageHeader(page);
    for (const reader = new ByteReader(page, firstRecord, end); !reader.isDone;) {
      const offset = reader.at;
      const header = this.readHeader(reader);
      visit(header, offset, reader.at);
      reader.at += header.keyBytes + this.remainderBytes(header.sizeBytes);
    }
  }
}
