// Reads and writes a vector in the order of its indices, hiding its layout. A stretch is the range
// of indices that is buffered at once. It is a whole number of windows (see `windowRecordsOf`).
import { isPlain, reorder, storedRecordsOf, windowRecordsOf } from './layout.js';
import type { Vector } from './vector.js';

type HasLayout = Pick<Vector, 'layout'>;

/** The least stretch that is whole windows of every one of the vectors. */
export function commonWindowOf(vectors: readonly HasLayout[]): number {
  return Math.max(...vectors.map(({ layout }) => windowRecordsOf(layout)));
}

/** Bytes of buffer that a `StretchReader` or an `Appender` needs for each record of its stretch. */
export function bufferedBytesOf({ layout, itemBytes }: HasLayout & { itemBytes: number }): number {
  return isPlain(layout) ? itemBytes : 2 * itemBytes;
}

/** Reads a vector in the order of its indices, whatever its layout. */
export class StretchReader {
  readonly #vector: Vector;
  readonly #stored: Uint8Array;
  readonly #ordered: Uint8Array;

  /** `stretchRecords` must be a multiple of the window. */
  constructor(vector: Vector, stretchRecords: number) {
    this.#vector = vector;
    this.#stored = new Uint8Array(stretchRecords * vector.itemBytes);
    this.#ordered = isPlain(vector.layout) ? this.#stored : new Uint8Array(this.#stored.length);
  }

  /** The stretch at `start`, without padding. It is the caller's to change until the next call. */
  async read(start: number): Promise<Uint8Array> {
    const { layout, itemBytes, length } = this.#vector;
    const stored = await this.#vector.read(this.#stored, start);
    if (!isPlain(layout)) reorder(layout, itemBytes, stored, this.#ordered, 'index');
    return this.#ordered.subarray(0, (length - start) * itemBytes);
  }
}

/** Writes a vector from its first index to its last, each track once. */
export class Appender {
  readonly #vector: Vector;
  readonly #ordered: Uint8Array;
  readonly #stored: Uint8Array;
  #writtenRecords = 0;
  #filledBytes = 0;

  /** `stretchRecords` must be a multiple of the window. */
  constructor(vector: Vector, stretchRecords: number) {
    this.#vector = vector;
    this.#ordered = new Uint8Array(stretchRecords * vector.itemBytes);
    this.#stored = isPlain(vector.layout) ? this.#ordered : new Uint8Array(this.#ordered.length);
  }

  /** One call at a time. */
  async append(records: Uint8Array): Promise<void> {
    while (records.length > 0) {
      const part = records.subarray(0, this.#ordered.length - this.#filledBytes);
      this.#ordered.set(part, this.#filledBytes);
      this.#filledBytes += part.length;
      records = records.subarray(part.length);
      if (this.#filledBytes === this.#ordered.length) await this.flush();
    }
  }

  /** Call it after the last record. */
  async flush(): Promise<void> {
    const { layout, itemBytes } = this.#vector;
    const records = storedRecordsOf(layout, this.#filledBytes / itemBytes);
    const ordered = this.#ordered.subarray(0, records * itemBytes).fill(0, this.#filledBytes);
    if (!isPlain(layout)) reorder(layout, itemBytes, ordered, this.#stored, 'address');
    await this.#vector.write(this.#stored.subarray(0, ordered.length), this.#writtenRecords);
    this.#writtenRecords += records;
    this.#filledBytes = 0;
  }
}
