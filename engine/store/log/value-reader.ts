import { copyBytes } from '../../../ftl/checkpoint/packed-bytes.js';
import type { PageLog } from '../../../ftl/page-log.js';
import type { LogicalPage } from '../../../ftl/page-tag.js';
import { ChunkDecoder, inMemory, type Positioned } from '../compression/chunks.js';
import { decodeSmall, plainOf } from '../compression/decompress.js';
import type { Dictionaries } from '../compression/dictionaries.js';
import { blockInput, MAX_BLOCK_BYTES } from '../compression/lz4.js';
import { isCompressed, type Placement } from '../placement.js';
import { PAGE_HEADER_BYTES, type RecordFormat } from './format.js';
import type { Logs } from './logs.js';
import { NOT_CACHED, type PageCache } from './page-cache.js';
import { StoredBytes } from './stored-bytes.js';

/** A body of more pages is cached only if it is at most this share of the cache, which it would flush. */
const SMALL_BODY_PAGES = 8;
const MAX_CACHE_SHARE = 1 / 128;
/** Once a copy is this far into a value, the processor fetches ahead by itself. */
const MAX_WARMED_BYTES = 384;

interface Parts {
  readonly ftl: PageLog;
  readonly format: RecordFormat;
  readonly cache: PageCache;
  readonly logs: Logs;
  readonly dictionaries: Dictionaries;
}

/** Copies values out of the open page, the cache or the flash. */
export class ValueReader {
  readonly #ftl: PageLog;
  readonly #format: RecordFormat;
  readonly #cache: PageCache;
  readonly #logs: Logs;
  readonly #dictionaries: Dictionaries;
  readonly #mostCachedPages: number;

  constructor({ ftl, format, cache, logs, dictionaries }: Parts) {
    this.#dictionaries = dictionaries;
    this.#ftl = ftl;
    this.#format = format;
    this.#cache = cache;
    this.#logs = logs;
    this.#mostCachedPages = Math.max(SMALL_BODY_PAGES, cache.limitPages * MAX_CACHE_SHARE);
  }

  /** Fills the start of `target` with the whole value, decompressed. */
  read(keyBytes: number, placement: Placement, target: Uint8Array): void {
    if (!isCompressed(placement)) return this.#readStored(keyBytes, placement, target);
    const { sizeBytes, plainBytes } = placement;
    if (plainBytes <= MAX_BLOCK_BYTES) {
      this.#readStored(keyBytes, placement, blockInput);
      return decodeSmall(sizeBytes, plainBytes, this.#dictionaries, target);
    }
    const stored = Buffer.allocUnsafe(sizeBytes);
    this.#readStored(keyBytes, placement, stored);
    new ChunkDecoder(inMemory(stored), plainBytes).read(target.subarray(0, plainBytes), 0);
  }

  /** Notes a value that is about to be read, for `warm`. Neither reads the flash. */
  expect(keyBytes: number, { page, offset, sizeBytes }: Placement): void {
    this.#cache.expect(page, offset + keyBytes, Math.min(sizeBytes, MAX_WARMED_BYTES));
  }

  /** Speeds up the reads of the expected values, by waiting for their memory all at once. */
  warm(): void {
    this.#cache.warm();
  }

  /** The value, decompressed, at any position. It is good for as long as its body is kept. */
  open(keyBytes: number, placement: Placement): Positioned {
    const parts = { ftl: this.#ftl, format: this.#format, reader: this };
    const stored = new StoredBytes(parts, keyBytes, placement);
    return plainOf(stored, placement.plainBytes, this.#dictionaries);
  }

  #readStored(keyBytes: number, placement: Placement, target: Uint8Array): void {
    const bodyPages = this.#format.bodyPages(placement.sizeBytes);
    if (bodyPages > 0)
      this.readBody(placement.body, bodyPages, target, bodyPages <= this.#mostCachedPages);
    this.readRemainder(keyBytes, placement, target, bodyPages * this.#format.pageSizeBytes);
  }

  readRemainder(keyBytes: number, placement: Placement, target: Uint8Array, to: number): void {
    const { page, offset, sizeBytes } = placement;
    const remainderAt = offset + this.#format.headerBytes(keyBytes, placement) + keyBytes;
    this.readLog(page, remainderAt, this.#format.remainderBytes(sizeBytes), target, to);
  }

  /** Reads part of a record. An offset past the end of `page` counts on through its successors. */
  readLog(page: LogicalPage, offset: number, bytes: number, target: Uint8Array, to: number): void {
    const { pageSizeBytes } = this.#format;
    while (bytes > 0) {
      if (offset < pageSizeBytes) {
        const here = Math.min(bytes, pageSizeBytes - offset);
        const open = this.#logs.bytesOf(page);
        if (open) copyBytes(open, offset, here, target, to);
        else this.#cache.copy(this.#cached(page) + offset, here, target, to);
        bytes -= here;
        to += here;
        offset += here;
      } else {
        page = this.#ftl.link(page);
        offset += PAGE_HEADER_BYTES - pageSizeBytes;
      }
    }
  }

  /**
   * Fills the start of `target` with pages of a chain, and returns the page that follows them. Pages
   * that the cache lacks are read in runs, and join it only if `caches` or they are alone.
   */
  readBody(page: LogicalPage, pageCount: number, target: Uint8Array, caches: boolean): LogicalPage {
    const { pageSizeBytes } = this.#format;
    const ftl = this.#ftl;
    const cache = this.#cache;
    if (pageCount === 1) {
      cache.copy(this.#cached(page), pageSizeBytes, target, 0);
      return ftl.link(page);
    }
    const missing: LogicalPage[] = [];
    const places: number[] = [];
    for (let to = 0, end = pageCount * pageSizeBytes; to < end;) {
      const at = cache.find(page);
      let bytes = pageSizeBytes;
      if (at === NOT_CACHED) {
        missing.push(page);
        places.push(to);
      } else {
        // Pages that were cached together lie side by side, and go in one copy.
        while (to + bytes < end && cache.find(ftl.link(page)) === at + bytes) {
          page = ftl.link(page);
          bytes += pageSizeBytes;
        }
        cache.copy(at, bytes, target, to);
      }
      to += bytes;
      page = ftl.link(page);
    }
    if (missing.length === 0) return page;
    ftl.readEach(missing, (data, index) => {
      target.set(data, places[index]);
      if (caches) cache.add(missing[index], data);
    });
    // The dies worked on these pages together, and the caller had to wait for the last.
    ftl.waitForDies();
    return page;
  }

  #cached(page: LogicalPage): number {
    const at = this.#cache.find(page);
    return at === NOT_CACHED ? this.#cache.add(page, this.#ftl.read(page)) : at;
  }
}
