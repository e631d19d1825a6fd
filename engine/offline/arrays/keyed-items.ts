// Turns an array's items into records that sort as bytes, and back, as they stream past.
// A record is the number of the item's row, the item's key, and the item.
import { lengthOf } from '../../formats/shape.js';
import { exactReader, type Input } from '../../io/input.js';
import type { Output } from '../workspace/workspace.js';
import type { ItemKey } from './item-keys.js';

export interface KeyedLayout {
  readonly shape: readonly number[];
  readonly itemBytes: number;
  readonly key: ItemKey;
  /** Rows are then numbered backwards, so that a descending sort leaves them in order. */
  readonly isReversed: boolean;
  /** The most that each input and the output may hold, unless a record is larger. */
  readonly bufferBytes: number;
}

export class KeyedItems {
  /** The row's number and the item's key together. */
  readonly keyBytes: number;
  readonly recordBytes: number;
  readonly #layout: KeyedLayout;
  readonly #rowAxes: readonly number[];
  readonly #rowCount: number;
  readonly #rowNumberBytes: number;
  readonly #batchItems: number;

  constructor(layout: KeyedLayout) {
    this.#layout = layout;
    this.#rowAxes = layout.shape.slice(0, -1);
    this.#rowCount = lengthOf(this.#rowAxes);
    let rowNumberBytes = 0;
    while (256 ** rowNumberBytes < this.#rowCount) rowNumberBytes++;
    this.#rowNumberBytes = rowNumberBytes;
    this.keyBytes = rowNumberBytes + layout.key.bytes;
    this.recordBytes = this.keyBytes + layout.itemBytes;
    this.#batchItems = Math.ceil(layout.bufferBytes / (this.recordBytes + layout.itemBytes));
  }

  /** The records of an input that holds bare items. */
  input(data: Input, isFortranOrder: boolean): Input {
    const { recordBytes } = this;
    const { itemBytes } = this.#layout;
    const sizeBytes = ((data.sizeBytes ?? 0) / itemBytes) * recordBytes;
    const reader = exactReader(data);
    let buffers: { items: Uint8Array; records: Uint8Array } | undefined;
    let lastRead: Promise<unknown> = Promise.resolve();
    const read = async (target: Uint8Array, start: number): Promise<number> => {
      const { items, records } = (buffers ??= this.#newBuffers());
      const end = Math.min(sizeBytes, start + target.length);
      for (let position = start; position < end;) {
        const first = Math.floor(position / recordBytes);
        const count = Math.min(this.#batchItems, Math.ceil(end / recordBytes) - first);
        await reader.read(items.subarray(0, count * itemBytes), first * itemBytes);
        this.#join(items.subarray(0, count * itemBytes), records, first, isFortranOrder);
        const part = records.subarray(position % recordBytes, end - first * recordBytes);
        target.set(part, position - start);
        position += part.length;
      }
      return Math.max(0, end - start);
    };
    return {
      name: data.name,
      sizeBytes,
      // Reads take turns, since they share the buffers.
      read(target, position) {
        const reading = lastRead.then(() => read(target, position));
        lastRead = reading;
        return reading;
      },
      close: () => data.close(),
    };
  }

  /** Takes records, one write at a time and cut anywhere, and passes their items to `data`. */
  output(data: Output): Output {
    const { recordBytes } = this;
    const { items, records } = this.#newBuffers();
    let [heldBytes, position] = [0, 0];
    const write = async (source: Uint8Array): Promise<void> => {
      while (source.length > 0) {
        const part = source.subarray(0, records.length - heldBytes);
        records.set(part, heldBytes);
        source = source.subarray(part.length);
        const end = heldBytes + part.length;
        heldBytes = end % recordBytes;
        const itemsEnd = this.#strip(records.subarray(0, end - heldBytes), items);
        records.copyWithin(0, end - heldBytes, end);
        await data.write(items.subarray(0, itemsEnd), position);
        position += itemsEnd;
      }
    };
    return { name: data.name, isSeekable: false, write };
  }

  #newBuffers(): { items: Uint8Array; records: Uint8Array } {
    return {
      items: new Uint8Array(this.#batchItems * this.#layout.itemBytes),
      records: new Uint8Array(this.#batchItems * this.recordBytes),
    };
  }

  /** `first` is the place of the first item in its file. */
  #join(items: Uint8Array, records: Uint8Array, first: number, isFortranOrder: boolean): void {
    const { itemBytes, key, shape, isReversed } = this.#layout;
    const { keyBytes, recordBytes } = this;
    const numberBytes = this.#rowNumberBytes;
    const rowLength = shape[shape.length - 1];
    const flip = isReversed ? 0xff : 0;
    for (let from = 0, to = 0, index = first; from < items.length; index++) {
      let row = isFortranOrder ? this.#fortranRow(index) : Math.floor(index / rowLength);
      for (let at = numberBytes - 1; at >= 0; at--, row = Math.floor(row / 256))
        records[to + at] = row ^ flip;
      key.write(items, from, records, to + numberBytes);
      for (let at = 0; at < itemBytes; at++) records[to + keyBytes + at] = items[from++];
      to += recordBytes;
    }
  }

  /** In Fortran order the first axis runs fastest. Rows are numbered in C order. */
  #fortranRow(index: number): number {
    let row = 0;
    for (const axis of this.#rowAxes) {
      row = row * axis + (index % axis);
      index = Math.floor(index / axis);
    }
    return row;
  }

  /** Returns the bytes that the items take. */
  #strip(records: Uint8Array, items: Uint8Array): number {
    const { keyBytes, recordBytes } = this;
    let to = 0;
    for (let from = 0; from < records.length; from += recordBytes)
      for (let at = keyBytes; at < recordBytes; at++) items[to++] = records[from + at];
    return to;
  }
}
