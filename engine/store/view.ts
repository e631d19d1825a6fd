// The read methods that a store and its snapshots share, and the snapshot itself.
import type { Readable } from 'node:stream';
import { invalidArgument, invariant, WearwellError } from '../../devices/error.js';
import { isUint8Array } from '../../devices/realm.js';
import type { Bytes } from '../schema/bytes.js';
import { missingKey } from './arguments.js';
import { ArrayStream, readWhole } from './array/reads.js';
import type { ByteRange } from './byte-range.js';
import { NO_SLOT, type Slot } from './index/entries.js';
import { Lease } from './lease.js';
import { lookupKeyOf } from './lookup-key.js';
import { arrayIdOf, type Placement, type Tier } from './placement.js';
import { RangeIterator } from './range-iterator.js';
import { type Range, RangeCursor } from './range.js';
import type { ReadParts } from './read-parts.js';
import { resultBuffer, resultCopy } from './result-buffers.js';
import { ValueStream } from './value-stream.js';
import type { Generation, Reading, Scope } from './versions.js';

export interface ValueStat {
  /** In bytes. */
  readonly size: number;
  readonly tier: Tier;
  /** Milliseconds since 1970, for a key that expires. */
  readonly expiresAt?: number;
}

/**
 * How a key or a value is returned. Text is decoded as UTF-8.
 * @internal
 */
export type Form = 'buffer' | 'text';

/** Text up to this size is decoded from here. A buffer of its own would cost more than the read. */
const textScratch = Buffer.allocUnsafeSlow(32 * 1024);

/** The read methods of a store and of its snapshots. Every buffer returned is the caller's. */
export class View {
  readonly #parts: ReadParts;
  /** Undefined for the store itself, which always shows the present. */
  readonly #generation: Generation | undefined;

  /** @internal */
  constructor(parts: ReadParts, generation?: Generation) {
    this.#parts = parts;
    this.#generation = generation;
  }

  get(key: Bytes): Buffer | undefined {
    const bytes = lookupKeyOf(key);
    const placement = this.#find(bytes, true);
    return placement && this.#read(bytes.length, placement);
  }

  /**
   * As `get`, decoded as UTF-8.
   * @internal
   */
  getText(key: Bytes): string | undefined {
    const bytes = lookupKeyOf(key);
    const placement = this.#find(bytes, true);
    return placement && this.#readText(bytes.length, placement);
  }

  /** Copies the value to the start of `target` and returns its length; undefined if there is none. */
  getInto(key: Bytes, target: Uint8Array): number | undefined {
    if (!isUint8Array(target)) throw invalidArgument('the target must be a Uint8Array');
    const bytes = lookupKeyOf(key);
    const placement = this.#find(bytes, true);
    if (!placement) return undefined;
    const sizeBytes = this.#sizeOf(placement);
    if (sizeBytes > target.length) {
      throw new WearwellError(
        'TOO_LARGE',
        `the value has ${sizeBytes} bytes and the target only ${target.length}`,
      );
    }
    this.#readInto(bytes.length, placement, target);
    return sizeBytes;
  }

  has(key: Bytes): boolean {
    return this.#find(lookupKeyOf(key)) !== undefined;
  }

  stat(key: Bytes): ValueStat | undefined {
    const placement = this.#find(lookupKeyOf(key));
    return placement && this.#statOf(placement);
  }

  /** The value as it is now, whatever happens to the key meanwhile. Throws `NOT_FOUND` at once. */
  getStream(key: Bytes, range?: ByteRange): Readable {
    const bytes = lookupKeyOf(key);
    const placement = this.#find(bytes, true);
    const arrayId = placement && arrayIdOf(placement);
    if (arrayId !== undefined) return new ArrayStream(this.#parts.array, arrayId, range);
    if (placement) return new ValueStream(this.#parts, bytes.length, placement, range);
    throw missingKey(bytes);
  }

  /** The keys as they are at this call, in bytewise order. */
  keys(range?: Range): IterableIterator<Buffer> {
    return this.#iterate(range, 'keys', (slot) => this.#keyIn(slot));
  }

  /** As `keys`, with the values. */
  entries(range?: Range): IterableIterator<[key: Buffer, value: Buffer]> {
    return this.#iterate(range, 'values', (slot, generation) => {
      const key = this.#keyIn(slot);
      return [key, this.#read(key.length, this.#placementIn(slot, generation))];
    });
  }

  /**
   * As `entries`, with keys and values each in the form that is wanted.
   * @internal
   */
  entriesAs(range: Range, keyForm: Form, valueForm: Form): IterableIterator<[Bytes, Bytes]> {
    const { entries } = this.#parts.index;
    return this.#iterate(range, 'values', (slot, generation) => {
      const keyBytes = entries.keyBytes(slot);
      const placement = this.#placementIn(slot, generation);
      return [
        keyForm === 'text' ? entries.keyText(slot) : this.#keyIn(slot),
        valueForm === 'text'
          ? this.#readText(keyBytes, placement)
          : this.#read(keyBytes, placement),
      ];
    });
  }

  /**
   * As `keys`, in the form that is wanted.
   * @internal
   */
  keysAs(range: Range, form: Form): IterableIterator<Bytes> {
    if (form === 'buffer') return this.keys(range);
    return this.#iterate(range, 'keys', (slot) => this.#parts.index.entries.keyText(slot));
  }

  /**
   * As `keys`, each with its `stat`.
   * @internal
   */
  keyStats(range?: Range): IterableIterator<[key: Buffer, stat: ValueStat]> {
    return this.#iterate(range, 'values', (slot, generation) => [
      this.#keyIn(slot),
      this.#statOf(this.#placementIn(slot, generation)),
    ]);
  }

  protected checkOpen(): void {
    this.#parts.lifecycle.checkOpen();
  }

  /** `isUse` counts it as a use of the key, in a cache. */
  #find(key: Uint8Array, isUse = false): Placement | undefined {
    const { index, versions, expiry, eviction } = this.#parts;
    this.checkOpen();
    expiry.reapToRead();
    const slot = index.find(key, 0, key.length);
    if (slot === NO_SLOT || expiry.hides(slot, this.#generation)) return undefined;
    if (isUse) eviction?.touch(slot);
    return versions.placementAt(this.#generation, slot);
  }

  #placementIn(slot: Slot, generation: Generation): Placement {
    const placement = this.#parts.versions.placementAt(generation, slot);
    invariant(placement !== undefined, 'a snapshot keeps its values');
    return placement;
  }

  #statOf(placement: Placement): ValueStat {
    return {
      size: this.#sizeOf(placement),
      tier: arrayIdOf(placement) === undefined ? 'flash' : 'array',
      ...(placement.expiresAt ? { expiresAt: placement.expiresAt } : {}),
    };
  }

  #keyIn(slot: Slot): Buffer {
    const { entries } = this.#parts.index;
    return resultCopy(entries.arena, entries.keyAt(slot), entries.keyBytes(slot));
  }

  #read(keyBytes: number, placement: Placement): Buffer {
    const value = resultBuffer(this.#sizeOf(placement));
    this.#readInto(keyBytes, placement, value);
    return value;
  }

  #readText(keyBytes: number, placement: Placement): string {
    const sizeBytes = this.#sizeOf(placement);
    const target = sizeBytes <= textScratch.length ? textScratch : resultBuffer(sizeBytes);
    this.#readInto(keyBytes, placement, target);
    return target.toString('utf8', 0, sizeBytes);
  }

  #sizeOf(placement: Placement): number {
    const arrayId = arrayIdOf(placement);
    return arrayId === undefined ? placement.plainBytes : this.#parts.array.sizeOf(arrayId);
  }

  #readInto(keyBytes: number, placement: Placement, target: Uint8Array): void {
    const arrayId = arrayIdOf(placement);
    if (arrayId === undefined) this.#parts.reader.read(keyBytes, placement, target);
    else readWhole(this.#parts.array, arrayId, target);
  }

  #iterate<Item>(
    range: Range | undefined,
    reading: Reading,
    itemAt: (slot: Slot, generation: Generation) => Item,
  ): IterableIterator<Item> {
    this.checkOpen();
    const { versions, expiry } = this.#parts;
    expiry.reapToRead();
    const cursor = new RangeCursor(this.#parts, range);
    const held = this.#generation
      ? versions.share(this.#generation)
      : versions.begin(reading, cursor);
    return new RangeIterator(this.#parts, cursor, held, reading, itemAt);
  }
}

/** The store as it was at one moment. Old values take space until it is closed. */
export class Snapshot extends View {
  readonly #parts: ReadParts;
  readonly #lease: Lease;

  /** @internal */
  constructor(parts: ReadParts, reading: Reading = 'values', scope?: Scope) {
    parts.expiry.reapToRead();
    const generation = parts.versions.begin(reading, scope);
    super(parts, generation);
    this.#parts = parts;
    this.#lease = new Lease(this, parts.versions.releaseCallback(generation));
  }

  /** Iterators and streams already begun go on to their ends. */
  close(): void {
    this.#lease.end();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.close());
  }

  /**
   * Closes a snapshot that was taken just now, and returns one that keeps less. The result may be
   * read only within `range`, and only with `keys` if `reading` is 'keys'.
   * @internal
   */
  narrowTo(range: Range, reading: Reading): Snapshot {
    this.close();
    return new Snapshot(this.#parts, reading, new RangeCursor(this.#parts, range));
  }

  protected override checkOpen(): void {
    super.checkOpen();
    if (this.#lease.isEnded) throw new WearwellError('CLOSED', 'the snapshot is closed');
  }
}
