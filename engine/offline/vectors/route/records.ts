import type { KeyType } from '../../sort/record-key.js';

const HIGH_WORD = 2 ** 32;

/** The records that are sorted to permute a vector: a destination, then the element that goes there. */
export class RouteRecords {
  readonly keyType: KeyType;
  readonly recordBytes: number;
  readonly #keyBytes: number;
  readonly #itemBytes: number;
  #lastDestination = -1;

  constructor(length: number, itemBytes: number) {
    this.#keyBytes = length > HIGH_WORD ? 8 : 4;
    this.#itemBytes = itemBytes;
    this.keyType = this.#keyBytes === 8 ? 'uint64le' : 'uint32le';
    this.recordBytes = this.#keyBytes + itemBytes;
  }

  /** Returns the filled start of `records`. */
  join(destinations: Float64Array, elements: Uint8Array, records: Uint8Array): Uint8Array {
    const [from, to] = [viewOf(elements), viewOf(records)];
    const [keyBytes, itemBytes] = [this.#keyBytes, this.#itemBytes];
    for (let at = 0; at < destinations.length; at++) {
      const start = at * this.recordBytes;
      to.setUint32(start, destinations[at], true);
      if (keyBytes === 8) to.setUint32(start + 4, destinations[at] / HIGH_WORD, true);
      copyItem(from, at * itemBytes, to, start + keyBytes, itemBytes);
    }
    return records.subarray(0, destinations.length * this.recordBytes);
  }

  /**
   * Strips the next sorted records in place. As many destinations as places, all in range, are a
   * permutation unless two neighbours are equal.
   */
  strip(records: Uint8Array): { elements: Uint8Array } | { repeated: number } {
    const view = viewOf(records);
    const [keyBytes, itemBytes] = [this.#keyBytes, this.#itemBytes];
    const count = records.length / this.recordBytes;
    let last = this.#lastDestination;
    for (let at = 0; at < count; at++) {
      const start = at * this.recordBytes;
      const high = keyBytes === 8 ? view.getUint32(start + 4, true) : 0;
      const destination = high * HIGH_WORD + view.getUint32(start, true);
      if (destination === last) return { repeated: destination };
      last = destination;
      copyItem(view, start + keyBytes, view, at * itemBytes, itemBytes);
    }
    this.#lastDestination = last;
    return { elements: records.subarray(0, count * itemBytes) };
  }
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function copyItem(from: DataView, start: number, to: DataView, at: number, bytes: number): void {
  if (bytes === 1) to.setUint8(at, from.getUint8(start));
  else if (bytes === 2) to.setUint16(at, from.getUint16(start, true), true);
  else to.setInt32(at, from.getInt32(start, true), true);
  if (bytes === 8) to.setInt32(at + 4, from.getInt32(start + 4, true), true);
}
