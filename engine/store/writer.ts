import { NO_PAGE } from '../../ftl/page-tag.js';
import { AVERAGE_GROUP } from '../../ftl/policies/heat.js';
import type { Admission, AdmissionParts } from './admission.js';
import type { Compressor } from './compression/compressor.js';
import type { Expiry } from './expiry.js';
import { followIndex } from './index-shrinker.js';
import { NO_SLOT, type Slot } from './index/entries.js';
import type { KeyHeat } from './key-heat.js';
import type { Lifecycle } from './lifecycle.js';
import { BodyWriter } from './log/body-writer.js';
import { type RecordHeader, RecordType } from './log/format.js';
import type { Mutation, Target } from './mutation.js';
import {
  NEVER,
  type Placement,
  REFERENCE_BYTES,
  referenceTo,
  uncompressed,
  type ValueSizes,
} from './placement.js';

/** A mutation whose `value` is in the form in which it is stored. */
type Prepared = Mutation & ValueSizes & { readonly hash: number };

interface Parts extends AdmissionParts {
  readonly lifecycle: Lifecycle;
  readonly admission: Admission;
  readonly heat: KeyHeat;
  readonly compressor: Compressor;
  readonly expiry: Expiry;
}

type ValueFields = Pick<RecordHeader, keyof ValueSizes | 'body' | 'bodyChecksum'>;

/** Called when a batch can no longer fail, and is not yet in the index. It may bypass the log. */
export type OnApplied = (isInLog: boolean) => void;

/** Deleting more keys at once is cheaper as a checkpoint than as records. */
const MAX_LOGGED_CLEAR = 4096;

/**
 * The write path: compress, admit, make room, append to the log, then change the index. Each method does all
 * of that or none, synchronously. Durability is the committer's business.
 */
export class Writer {
  readonly #parts: Parts;

  /** `userBytes` counts the keys and values that users have written over the life of the store. */
  constructor(
    parts: Parts,
    public userBytes: number,
  ) {
    this.#parts = parts;
  }

  write(mutations: readonly Mutation[], onApplied?: OnApplied): void {
    const { versions } = this.#parts;
    const batch = mutations.map((mutation) => this.#prepare(mutation));
    for (const { adopts } of batch) if (adopts) versions.shareBody(adopts);
    let hasPut: boolean;
    try {
      hasPut = this.#write(batch, onApplied);
    } catch (error) {
      for (const { adopts } of batch) if (adopts) versions.releaseBody(adopts);
      throw error;
    }
    if (hasPut) this.#afterPuts();
  }

  /** Returns whether the batch had a put. */
  #write(batch: readonly Prepared[], onApplied?: OnApplied): boolean {
    const { format, index, admission, eviction } = this.#parts;
    let recordBytes = 0;
    let bodyPages = 0;
    let keyBytes = 0;
    let userBytes = 0;
    let putBytes = 0;
    let hasPut = false;
    for (const mutation of batch) {
      const { key, value, sizeBytes, plainBytes, adopts } = mutation;
      recordBytes += format.recordBytes(key.length, mutation);
      bodyPages += adopts ? 0 : format.bodyPages(sizeBytes);
      keyBytes += key.length;
      userBytes += key.length + (adopts ? 0 : plainBytes);
      putBytes += value && !adopts ? key.length + plainBytes : 0;
      hasPut ||= value !== undefined;
    }
    const pages = format.logPagesFor(recordBytes) + bodyPages;
    if (hasPut) {
      const grossBytes = recordBytes + bodyPages * format.pageSizeBytes;
      eviction?.checkFits(putBytes);
      admission.admit(pages, grossBytes, () => this.#netGrowth(batch));
      index.entries.makeRoom(batch.length, keyBytes);
    }
    if (hasPut || admission.makeRoom(pages)) {
      const placements = this.#appending(() => this.#appendAll(batch));
      this.#indexing(() => {
        onApplied?.(true);
        index.eachWarmed(batch, ({ key, hash }, at) => this.#apply(key, hash, placements[at]));
      });
    } else {
      this.#deleteByCheckpoint(
        () => batch.forEach(({ key, hash }) => this.#apply(key, hash, undefined)),
        onApplied,
      );
    }
    this.userBytes += userBytes;
    return hasPut;
  }

  /** Deletes the keys in these slots, atomically. */
  clear(slots: ArrayLike<Slot>, onApplied?: OnApplied): void {
    const { index, versions } = this.#parts;
    if (slots.length <= MAX_LOGGED_CLEAR) {
      return this.write(
        Array.from(slots, (slot) => ({ key: index.entries.key(slot), value: undefined })),
        onApplied,
      );
    }
    this.#deleteByCheckpoint(() => versions.deleteMany(slots), onApplied);
    if (index.entries.slotCount === 0) followIndex(this.#parts);
  }

  /** Adds the whole pages that `source` begins with to the body of a streamed value. */
  extendBody(body: BodyWriter, { key, expiresAt }: Target, source: Uint8Array): void {
    const { format, heat } = this.#parts;
    const pages = format.bodyPages(source.length);
    this.#parts.expiry.reap();
    this.#admitStreamed(body, key, pages, pages * format.pageSizeBytes);
    this.#appending(() =>
      body.write(
        source,
        heat.bodyDestination(body.pageCount + pages, heat.groupForPut(key, expiresAt), expiresAt),
      ),
    );
  }

  /**
   * Gives the key a streamed value of `plainBytes`, stored as the body so far and then `remainder`,
   * which is less than a page.
   */
  finishBody(
    body: BodyWriter,
    { key, expiresAt }: Target,
    remainder: Uint8Array,
    plainBytes: number,
  ): void {
    const { format } = this.#parts;
    const sizeBytes = body.pageCount * format.pageSizeBytes + remainder.length;
    const recordBytes = format.recordBytes(key.length, { sizeBytes, plainBytes, expiresAt });
    this.#admitStreamed(body, key, format.logPagesFor(recordBytes), recordBytes);
    this.#putRecord(
      key,
      { sizeBytes, plainBytes, expiresAt, body: body.finish(), bodyChecksum: body.checksum },
      remainder,
    );
  }

  /** Gives the key a value that is already durable on the array. */
  refer({ key, expiresAt }: Target, arrayId: number): void {
    const { format, admission } = this.#parts;
    const sizes = { ...uncompressed(REFERENCE_BYTES), expiresAt };
    const recordBytes = format.recordBytes(key.length, sizes);
    admission.admit(
      format.logPagesFor(recordBytes),
      recordBytes,
      () => recordBytes - this.#parts.admission.freedBy(key),
    );
    const remainder = Buffer.alloc(REFERENCE_BYTES);
    remainder.writeUInt32LE(arrayId);
    this.#putRecord(key, { ...sizes, body: referenceTo(arrayId), bodyChecksum: 0 }, remainder);
  }

  #prepare({ key, value, expiresAt = NEVER, adopts }: Mutation): Prepared {
    const stored = adopts ? value : value && this.#parts.compressor.compress(value);
    const sizeBytes = adopts?.sizeBytes ?? stored?.length ?? 0;
    const plainBytes = adopts?.plainBytes ?? value?.length ?? 0;
    const hash = this.#parts.index.hashOf(key);
    return { key, hash, value: stored, sizeBytes, plainBytes, expiresAt, adopts };
  }

  /** The puts have taken effect, so a failure to evict stops the store and does not undo them. */
  #afterPuts(): void {
    const { expiry, eviction } = this.#parts;
    expiry.watch();
    if (eviction) this.#indexing(() => eviction.trim());
  }

  /** A batch of one put, whose body is already written. */
  #putRecord(key: Uint8Array, value: ValueFields, remainder: Uint8Array): void {
    const { index, logs, heat } = this.#parts;
    const header = { type: RecordType.put, endsBatch: true, keyBytes: key.length, ...value };
    const hash = index.hashOf(key);
    index.entries.makeRoom(1, key.length);
    const placement = this.#appending(() =>
      logs.append(heat.groupForPut(key, value.expiresAt), hash, header, key, 0, remainder, 0),
    );
    this.#indexing(() => this.#apply(key, hash, placement));
    this.userBytes += key.length + value.plainBytes;
    this.#afterPuts();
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
    { key, hash, value, sizeBytes, plainBytes, expiresAt, adopts }: Prepared,
    endsBatch: boolean,
  ): Placement | undefined {
    const { ftl, format, space, logs, heat } = this.#parts;
    const group = value ? heat.groupForPut(key, expiresAt, hash) : AVERAGE_GROUP;
    let body = adopts?.body ?? NO_PAGE;
    let bodyChecksum = adopts?.bodyChecksum ?? 0;
    if (value && !adopts && sizeBytes >= format.pageSizeBytes) {
      const writer = new BodyWriter(ftl, space);
      writer.write(value, heat.bodyDestination(format.bodyPages(sizeBytes), group, expiresAt));
      body = writer.finish();
      bodyChecksum = writer.checksum;
    }
    const type = adopts ? RecordType.moved : value ? RecordType.put : RecordType.delete;
    const header = {
      type,
      endsBatch,
      keyBytes: key.length,
      sizeBytes,
      plainBytes,
      expiresAt,
      body,
      bodyChecksum,
    };
    const placement = logs.append(
      group,
      hash,
      header,
      key,
      0,
      value ?? key,
      (value?.length ?? 0) - format.remainderBytes(sizeBytes),
    );
    return value && placement;
  }

  #apply(key: Uint8Array, hash: number, placement: Placement | undefined): void {
    const { index, versions, heat, eviction } = this.#parts;
    if (placement) {
      const slot = index.findOrAdd(key, hash);
      heat.notePut(slot, placement);
      eviction?.touch(slot);
      return versions.assign(slot, placement);
    }
    const slot = index.find(key, 0, key.length, hash);
    if (slot !== NO_SLOT && index.entries.placement(slot)) versions.assign(slot, undefined);
  }

  /** Deletes that are only in the index become durable in SQLite, so they need no flash at all. */
  #deleteByCheckpoint(deleteKeys: () => void, onApplied?: OnApplied): void {
    const { ftl } = this.#parts;
    ftl.checkHealthy();
    onApplied?.(false);
    this.#indexing(deleteKeys);
    ftl.checkpoint();
  }

  /** The old value is set against the whole of the new one, not against each slice of it. */
  #admitStreamed(body: BodyWriter, key: Uint8Array, pages: number, bytes: number): void {
    const bodyBytes = body.pageCount * this.#parts.format.pageSizeBytes;
    this.#parts.admission.admit(
      pages,
      bodyBytes + bytes,
      () => bodyBytes + bytes - this.#parts.admission.freedBy(key),
      bodyBytes,
    );
  }

  #netGrowth(batch: readonly Prepared[]): number {
    const last = new Map(
      batch.map((mutation) => [Buffer.from(mutation.key).toString('latin1'), mutation]),
    );
    let bytes = 0;
    for (const mutation of last.values()) {
      const { key, value, adopts } = mutation;
      if (adopts) bytes += this.#parts.format.recordBytes(key.length, mutation);
      else if (value) bytes += this.#parts.format.footprintBytes(key.length, mutation);
      bytes -= this.#parts.admission.freedBy(key);
    }
    return bytes;
  }
}
