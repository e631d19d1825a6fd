import { Random } from '../../../devices/random.ts';

export const KEY_BYTES = 16;

/** Seeded random keys, and values that neither compress nor repeat from one write to the next. */
export class DataSet {
  readonly random = new Random(1);
  readonly keys: Buffer[];
  readonly #values: Buffer[];
  #writes = 0;

  constructor(
    readonly keyCount: number,
    readonly valueBytes: number,
  ) {
    this.keys = cut(this.random.bytes(keyCount * KEY_BYTES), KEY_BYTES);
    const valueCount = Math.min(1009, Math.floor(2 ** 24 / valueBytes) + 1);
    this.#values = cut(this.random.bytes(valueCount * valueBytes), valueBytes);
  }

  get liveBytes() {
    return this.keyCount * (KEY_BYTES + this.valueBytes);
  }

  randomKey() {
    return this.keys[this.random.below(this.keyCount)];
  }

  nextValue() {
    return this.#values[this.#writes++ % this.#values.length];
  }

  /** The `index`th batch of a pass over all the keys. */
  fillBatch(index: number, size: number) {
    return this.#puts(this.keys.slice(index * size, (index + 1) * size));
  }

  overwriteBatch(size: number) {
    return this.#puts(Array.from({ length: size }, () => this.randomKey()));
  }

  #puts(keys: Buffer[]) {
    return keys.map((key) => ({ type: 'put' as const, key, value: this.nextValue() }));
  }
}

function cut(bytes: Buffer, size: number) {
  return Array.from({ length: bytes.length / size }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
}
