import { DetailedError, type WearwellError } from '../../devices/error.js';
import type { PageLog } from '../../ftl/page-log.js';
import { NO_PAGE } from '../../ftl/page-tag.js';
import { AVERAGE_GROUP } from '../../ftl/policies/heat.js';
import type { Capacity } from './capacity.js';
import type { Compressor } from './compression/compressor.js';
import { NO_SLOT, type Slot } from './index/entries.js';
import type { KeyIndex } from './index/key-index.js';
import { bodyDestination, type KeyHeat } from './key-heat.js';
import type { Lifecycle } from './lifecycle.js';
import { BodyWriter } from './log/body-writer.js';
import { type RecordFormat, type RecordHeader, RecordType } from './log/format.js';
import type { Logs } from './log/logs.js';
import type { PageSpace } from './log/page-space.js';
import {
  type Placement,
  REFERENCE_BYTES,
  referenceTo,
  uncompressed,
  type ValueSizes,
} from './placement.js';
import type { Versions } from './versions.js';

/** A put, or without a value a delete. */
export interface Mutation {
  readonly key: Uint8Array;
  readonly value: Uint8Array | undefined;
}

/** A mutation whose `value` is in the form in which it is stored. */
interface Prepared extends Mutation, ValueSizes {}

interface Parts {
  readonly lifecycle: Lifecycle;
  readonly ftl: PageLog;
  readonly format: RecordFormat;
  readonly index: KeyIndex;
  readonly versions: Versions;
  readonly space: PageSpace;
  readonly logs: Logs;
  readonly heat: KeyHeat;
  readonly capacity: Capacity;
  readonly compressor: Compressor;
}

type ValueFields = Pick<RecordHeader, keyof ValueSizes | 'body' | 'bodyChecksum'>;

/** Deleting more keys at once is cheaper as a checkpoint than as records. */
const MAX_LOGGED_CLEAR = 4096;
/** Space kept free ahead of need is lost to collection, so it is at most this share of the unused. */
const MAX_LEAD_SHARE = 1 / 16;

/**
 * The write path: compress, admit, make room, append to the log, then change the index. Each method does all
 * of that or none, synchronously. Durability is the committer's business.
 */
export class Writer {
  /** Streamed values in progress. Each holds one logical page that it has not written. */
  openBodies = 0;
  readonly #parts: Parts;

  /** `userBytes` counts the keys and values that users have written over the life of the store. */
  constructor(
    parts: Parts,
    public userBytes: number,
  ) {
    this.#parts = parts;
  }

  /** `onAppended` is called when the batch is in the log and not yet in the index. */
  write(mutations: readonly Mutation[], onAppended?: () => void): void {
    const { format, index } = this.#parts;
    const batch = mutations.map((mutation) => this.#prepare(mutation));
    let recordBytes = 0;
    let bodyPages = 0;
    let keyBytes = 0;
    let userBytes = 0;
    let hasPut = false;
    for (const mutation of batch) {
      const { key, value, sizeBytes, plainBytes } = mutation;
      recordBytes += format.recordBytes(key.length, mutation);
      bodyPages += format.bodyPages(sizeBytes);
      keyBytes += key.length;
      userBytes += key.length + plainBytes;
      hasPut ||= value !== undefined;
    }
    const pages = format.logPagesFor(recordBytes) + bodyPages;
    if (hasPut) {
      const grossBytes = recordBytes + bodyPages * format.pageSizeBytes;
      this.#admit(pages, grossBytes, () => this.#netGrowth(batch));
      index.entries.makeRoom(batch.length, keyBytes);
    }
    if (hasPut || this.#makeRoom(pages)) {
      const placements = this.#appending(() => this.#appendAll(batch));
      this.#indexing(() => {
        onAppended?.();
        index.eachWarmed(batch, ({ key }, at) => this.#apply(key, placements[at]));
      });
    } else {
      this.#deleteByCheckpoint(() => batch.forEach(({ key }) => this.#apply(key, undefined)));
    }
    this.userBytes += userBytes;
  }

  /** Deletes the keys in these slots, atomically. */
  clear(slots: readonly Slot[]): void {
    const { index, versions } = this.#parts;
    if (slots.length <= MAX_LOGGED_CLEAR) {
      return this.write(slots.map((slot) => ({ key: index.entries.key(slot), value: undefined })));
    }
    this.#deleteByCheckpoint(() => slots.forEach((slot) => versions.assign(slot, undefined)));
  }

  /** Adds the whole pages that `source` begins with to the body of a streamed value. */
  extendBody(body: BodyWriter, key: Uint8Array, source: Uint8Array): void {
    const { format } = this.#parts;
    const pages = format.bodyPages(source.length);
    this.#admitStreamed(body, key, pages, pages * format.pageSizeBytes);
    this.#appending(() => body.write(source, bodyDestination(body.pageCount + pages)));
  }

  /**
   * Gives the key a streamed value of `plainBytes`, stored as the body so far and then `remainder`,
   * which is less than a page.
   */
  finishBody(body: BodyWriter, key: Uint8Array, remainder: Uint8Array, plainBytes: number): void {
    const { format } = this.#parts;
    const sizeBytes = body.pageCount * format.pageSizeBytes + remainder.length;
    const recordBytes = format.recordBytes(key.length, { sizeBytes, plainBytes });
    this.#admitStreamed(body, key, format.logPagesFor(recordBytes), recordBytes);
    this.#putRecord(
      key,
      { sizeBytes, plainBytes, body: body.finish(), bodyChecksum: body.checksum },
      remainder,
    );
  }

  /** Gives the key a value that is already durable on the array. */
  refer(key: Uint8Array, arrayId: number): void {
    const { format } = this.#parts;
    const sizes = uncompressed(REFERENCE_BYTES);
    const recordBytes = format.recordBytes(key.length, sizes);
    this.#admit(
      format.logPagesFor(recordBytes),
      recordBytes,
      () => recordBytes - this.#freedBy(key),
    );
    const remainder = Buffer.alloc(REFERENCE_BYTES);
    remainder.writeUInt32LE(arrayId);
    this.#putRecord(key, { ...sizes, body: referenceTo(arrayId), bodyChecksum: 0 }, remainder);
  }

  #prepare({ key, value }: Mutation): Prepared {
    const stored = value && this.#parts.compressor.compress(value);
    return { key, value: stored, sizeBytes: stored?.length ?? 0, plainBytes: value?.length ?? 0 };
  }

  /** A batch of one put, whose body is already written. */
  #putRecord(key: Uint8Array, value: ValueFields, remainder: Uint8Array): void {
    const { index, logs, heat } = this.#parts;
    const header = { type: RecordType.put, endsBatch: true, keyBytes: key.length, ...value };
    index.entries.makeRoom(1, key.length);
    const placement = this.#appending(() =>
      logs.append(heat.groupForPut(key), header, key, 0, remainder, 0),
    );
    this.#indexing(() => this.#apply(key, placement));
    this.userBytes += key.length + value.plainBytes;
  }

  /** If this fails, writing stops: the next batch would complete the half that is in the log. */
  #appending<Result>(append: () => Result): Result {
    return this.#parts.ftl.guard(append);
  }

  /** If this fails, reading stops too, since the index may show half a batch. */
  #indexing(change: () => void): void {
    try {
      change();
    } catch (error) {
      this.#parts.lifecycle.halt(error);
    }
  }

  #appendAll(batch: readonly Prepared[]): (Placement | undefined)[] {
    const { index, heat } = this.#parts;
    const placements: (Placement | undefined)[] = [];
    const append = (mutation: Prepared, at: number): void =>
      void placements.push(this.#append(mutation, at === batch.length - 1));
    if (heat.isSkewed) index.eachWarmed(batch, append);
    else batch.forEach(append);
    return placements;
  }

  /** Undefined for a delete. */
  #append(
    { key, value, sizeBytes, plainBytes }: Prepared,
    endsBatch: boolean,
  ): Placement | undefined {
    const { ftl, format, space, logs, heat } = this.#parts;
    const group = value ? heat.groupForPut(key) : AVERAGE_GROUP;
    let body = NO_PAGE;
    let bodyChecksum = 0;
    if (value && sizeBytes >= format.pageSizeBytes) {
      const writer = new BodyWriter(ftl, space);
      writer.write(value, bodyDestination(format.bodyPages(sizeBytes), group));
      body = writer.finish();
      bodyChecksum = writer.checksum;
    }
    const type = value ? RecordType.put : RecordType.delete;
    const header = {
      type,
      endsBatch,
      keyBytes: key.length,
      sizeBytes,
      plainBytes,
      body,
      bodyChecksum,
    };
    const placement = logs.append(
      group,
      header,
      key,
      0,
      value ?? key,
      sizeBytes - format.remainderBytes(sizeBytes),
    );
    return value && placement;
  }

  #apply(key: Uint8Array, placement: Placement | undefined): void {
    const { index, versions, heat } = this.#parts;
    if (placement) {
      const slot = index.findOrAdd(key);
      heat.notePut(slot, placement);
      return versions.assign(slot, placement);
    }
    const slot = index.find(key, 0, key.length);
    if (slot !== NO_SLOT && index.entries.placement(slot)) versions.assign(slot, undefined);
  }

  /** Deletes that are only in the index become durable in SQLite, so they need no flash at all. */
  #deleteByCheckpoint(deleteKeys: () => void): void {
    const { ftl } = this.#parts;
    ftl.checkHealthy();
    this.#indexing(deleteKeys);
    ftl.checkpoint();
  }

  /**
   * Makes room for a put of `pages`, growing the flash if it must and may; otherwise throws `FULL`.
   * The exact growth costs lookups, so it is asked for only when the gross growth does not fit.
   * `writtenBytes` is the part of the put that is on the flash already.
   */
  #admit(pages: number, grossBytes: number, netBytes: () => number, writtenBytes = 0): void {
    const { space, capacity } = this.#parts;
    capacity.checkHostRoom(pages);
    const otherBytes = space.heldBytes - writtenBytes;
    const fitsIn = (usableBytes: number): boolean =>
      grossBytes <= usableBytes - otherBytes || netBytes() <= Math.max(0, usableBytes - otherBytes);
    while (!fitsIn(capacity.usableBytes) || !this.#makeRoom(pages, this.#leadFor(pages))) {
      if (!fitsIn(capacity.mostUsableBytes) || !capacity.growForWrite())
        throw this.#full(grossBytes);
    }
  }

  /** The old value is set against the whole of the new one, not against each slice of it. */
  #admitStreamed(body: BodyWriter, key: Uint8Array, pages: number, bytes: number): void {
    const bodyBytes = body.pageCount * this.#parts.format.pageSizeBytes;
    this.#admit(pages, bodyBytes + bytes, () => bodyBytes + bytes - this.#freedBy(key), bodyBytes);
  }

  #netGrowth(batch: readonly Prepared[]): number {
    const last = new Map(
      batch.map((mutation) => [Buffer.from(mutation.key).toString('latin1'), mutation]),
    );
    let bytes = 0;
    for (const mutation of last.values()) {
      const { key, value } = mutation;
      if (value) bytes += this.#parts.format.footprintBytes(key.length, mutation);
      bytes -= this.#freedBy(key);
    }
    return bytes;
  }

  /** The flash that replacing the key's value would give back at once. */
  #freedBy(key: Uint8Array): number {
    const { index, versions, space, format } = this.#parts;
    const slot = index.find(key, 0, key.length);
    const placement = slot === NO_SLOT ? undefined : index.entries.placement(slot);
    if (!placement || versions.wouldRetain(slot) || space.isPinned(placement.body)) return 0;
    return format.footprintBytes(key.length, placement);
  }

  #makeRoom(pages: number, leadPages = 0): boolean {
    const { ftl, logs } = this.#parts;
    return ftl.makeRoom(pages + this.openBodies + logs.count, leadPages);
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
