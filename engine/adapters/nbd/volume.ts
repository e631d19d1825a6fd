import { invalidArgument, WearwellError } from '../../../devices/error.js';
import { nextTurn } from '../../../devices/timers.js';
import type { Store } from '../../api/store.js';
import type { Operation } from '../../store/arguments.js';
import type { Range } from '../../store/range.js';

export interface VolumeOptions {
  /** The size of a new volume. If the volume exists, its size must match. */
  readonly sizeBytes?: number;
  readonly readOnly?: boolean;
}

const MEBIBYTE = 2 ** 20;
const DEFAULT_SIZE_BYTES = 1024 * MEBIBYTE;
const MIN_CAPACITY_BYTES = 1024 * MEBIBYTE;
/** A full volume then fills four fifths of the flash, which leaves collection room to work. */
const CAPACITY_PER_BYTE = 1.25;
const MAX_NAME_BYTES = 255;
const PAGE_DIGITS = 10;
/** Old pages are released only after their batch, so a long one would need that much spare flash. */
const PAGES_PER_BATCH = 64;
/** After visiting this many pages, the volume lets other clients, timers and commits run. */
const PAGES_PER_TURN = 512;
/** Up to this many pages are looked up one by one, since a range read may have to sort the keys. */
const MAX_PROBED_PAGES = 512;
const PAGE_NUMBER = new RegExp(`^[0-9a-f]{${PAGE_DIGITS}}$`);
const UNSYNCED = { sync: false };

/** The raw flash of a store that is made for one volume. */
export function capacityFor(sizeBytes = DEFAULT_SIZE_BYTES): number {
  const mebibytes = Math.ceil((CAPACITY_PER_BYTE * sizeBytes) / MEBIBYTE);
  return Math.max(MIN_CAPACITY_BYTES, mebibytes * MEBIBYTE);
}

export function checkVolume(name: string, sizeBytes = DEFAULT_SIZE_BYTES): void {
  if (!/^[^/\0]+$/.test(name) || Buffer.byteLength(name) > MAX_NAME_BYTES) {
    throw invalidArgument(`a volume's name needs 1 to ${MAX_NAME_BYTES} bytes and no slash`);
  }
  if (!Number.isSafeInteger(sizeBytes) || sizeBytes < 1) {
    throw invalidArgument(`a volume needs a size of at least one byte, not ${sizeBytes}`);
  }
}

/** Creates a missing volume, durably. */
export async function openVolume(
  store: Store,
  name: string,
  { sizeBytes, readOnly = false }: VolumeOptions = {},
): Promise<Volume> {
  checkVolume(name, sizeBytes);
  const key = `${prefixOf(name)}size`;
  const record = store.get(key)?.toString();
  if (record === undefined) {
    if (readOnly) {
      throw new WearwellError('NOT_FOUND', `there is no volume "${name}"; serve it to write first`);
    }
    const { pageSizeBytes } = store.stats().nand;
    sizeBytes ??= DEFAULT_SIZE_BYTES;
    await store.put(key, `${sizeBytes} ${pageSizeBytes}`);
    return new Volume(store, name, sizeBytes, pageSizeBytes, readOnly);
  }
  const fields = /^([1-9]\d{0,15}) ([1-9]\d{2,4})$/.exec(record);
  if (!fields) throw invalidArgument(`the key ${key} is not a volume's; choose another name`);
  const [foundBytes, pageSizeBytes] = fields.slice(1).map(Number);
  if (sizeBytes !== undefined && sizeBytes !== foundBytes) {
    throw invalidArgument(
      `the volume "${name}" has ${foundBytes} bytes, not ${sizeBytes}; leave out the size, or choose another name`,
    );
  }
  return new Volume(store, name, foundBytes, pageSizeBytes, readOnly);
}

function prefixOf(name: string): string {
  return `volume/${name}/`;
}

/**
 * A range of bytes kept as one key for each flash page; an absent page reads as zeros. Changes are
 * durable after `flush`. Callers keep within `sizeBytes`.
 */
export class Volume {
  readonly #store: Store;
  readonly #prefix: string;
  readonly #zeros: Buffer;
  #pagesSinceTurn = 0;

  constructor(
    store: Store,
    readonly name: string,
    readonly sizeBytes: number,
    readonly pageSizeBytes: number,
    readonly isReadOnly: boolean,
  ) {
    this.#store = store;
    this.#prefix = prefixOf(name);
    this.#zeros = Buffer.alloc(pageSizeBytes);
  }

  /** Sets every byte of `target`. */
  read(offset: number, target: Buffer): void {
    for (let at = offset, end = offset + target.length; at < end;) {
      const part = target.subarray(at - offset, this.#pageEnd(at) - offset);
      if (part.length === this.pageSizeBytes) this.#readPage(at, part);
      else this.#pageAt(at).copy(part, 0, at % this.pageSizeBytes);
      at += part.length;
    }
  }

  write(offset: number, data: Buffer): Promise<void> {
    return this.#change(offset, data.length, (at, bytes) =>
      this.#put(at, data.subarray(at - offset, at - offset + bytes)),
    );
  }

  /** Frees the pages that lie wholly in the range, and spends no write on its edges. */
  trim(offset: number, lengthBytes: number): Promise<void> {
    return this.#free(...this.#wholePagesOf(offset, lengthBytes));
  }

  /** With `allocates`, the zeros take flash as any other data would. */
  async writeZeroes(offset: number, lengthBytes: number, allocates: boolean): Promise<void> {
    const zero = (at: number, bytes: number): Operation | undefined =>
      allocates || this.#store.has(this.#keyAt(at))
        ? this.#put(at, this.#zeros.subarray(0, bytes))
        : undefined;
    if (allocates) return this.#change(offset, lengthBytes, zero);
    const [start, end] = this.#wholePagesOf(offset, lengthBytes);
    await this.#change(offset, start - offset, zero);
    await this.#free(start, end);
    await this.#change(end, offset + lengthBytes - end, zero);
  }

  flush(): Promise<void> {
    return this.isReadOnly ? Promise.resolve() : this.#store.flush();
  }

  /** A page is read and written back with no wait between, so no other client's write is lost. */
  async #change(
    offset: number,
    lengthBytes: number,
    operationFor: (at: number, bytes: number) => Operation | undefined,
  ): Promise<void> {
    for (let at = offset, end = offset + lengthBytes; at < end;) {
      const batch: Operation[] = [];
      let pages = 0;
      for (; at < end && pages < PAGES_PER_BATCH; pages++) {
        const next = Math.min(end, this.#pageEnd(at));
        const operation = operationFor(at, next - at);
        if (operation) batch.push(operation);
        at = next;
      }
      await this.#apply(batch, pages);
    }
  }

  /** Deletes the whole pages from `start` to `end`. A long range costs only the pages that it has. */
  async #free(start: number, end: number): Promise<void> {
    if (end - start <= MAX_PROBED_PAGES * this.pageSizeBytes) {
      return this.#change(start, end - start, (at) => this.#delete(at));
    }
    const lte = this.#keyAt(end - 1);
    for (let from: Range = { gte: this.#keyAt(start) }; ;) {
      // Each batch has an iterator of its own: one left open would keep the deleted pages.
      const keys = [...this.#store.keys({ ...from, lte, limit: PAGES_PER_BATCH })];
      const pageKeys = keys.filter((key) => this.#isPageKey(key));
      await this.#apply(
        pageKeys.map((key) => ({ type: 'del', key })),
        keys.length,
      );
      if (keys.length < PAGES_PER_BATCH) return;
      from = { gt: keys[keys.length - 1] };
    }
  }

  /** The count of pages runs on from one request to the next, since they may be pipelined. */
  async #apply(batch: readonly Operation[], pagesVisited: number): Promise<void> {
    if (batch.length > 0) await this.#store.batch(batch, UNSYNCED);
    if ((this.#pagesSinceTurn += pagesVisited) < PAGES_PER_TURN) return;
    this.#pagesSinceTurn = 0;
    await nextTurn();
  }

  #put(at: number, part: Buffer): Operation {
    let value = part;
    if (part.length < this.pageSizeBytes) {
      value = this.#pageAt(at);
      part.copy(value, at % this.pageSizeBytes);
    }
    return { type: 'put', key: this.#keyAt(at), value };
  }

  #delete(at: number): Operation | undefined {
    const key = this.#keyAt(at);
    return this.#store.has(key) ? { type: 'del', key } : undefined;
  }

  #pageAt(at: number): Buffer {
    const page = Buffer.allocUnsafe(this.pageSizeBytes);
    this.#readPage(at, page);
    return page;
  }

  #readPage(at: number, page: Buffer): void {
    page.fill(0, this.#store.getInto(this.#keyAt(at), page) ?? 0);
  }

  /** The range less its partial pages. The volume's last page is whole even if it is short. */
  #wholePagesOf(offset: number, lengthBytes: number): [start: number, end: number] {
    const limit = offset + lengthBytes;
    const start = Math.min(limit, Math.ceil(offset / this.pageSizeBytes) * this.pageSizeBytes);
    const end = limit === this.sizeBytes ? limit : limit - (limit % this.pageSizeBytes);
    return [start, Math.max(start, end)];
  }

  /** Other keys may have been put among the volume's. */
  #isPageKey(key: Buffer): boolean {
    return PAGE_NUMBER.test(key.toString('latin1', Buffer.byteLength(this.#prefix)));
  }

  #pageEnd(at: number): number {
    return at - (at % this.pageSizeBytes) + this.pageSizeBytes;
  }

  #keyAt(at: number): string {
    const pageIndex = Math.floor(at / this.pageSizeBytes);
    return this.#prefix + pageIndex.toString(16).padStart(PAGE_DIGITS, '0');
  }
}
