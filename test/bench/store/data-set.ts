import { Random } from '../../../devices/random.ts';

export const KEY_BYTES = 16;

const WORDS =
  `amber basket candle drift ember fable garden harbour island jacket kettle lantern meadow
  needle orchard pebble quarry ribbon saddle timber umbrella valley window yarrow zephyr`.split(
    /\s+/,
  );
const STATES = ['pending', 'paid', 'packed', 'shipped', 'delivered', 'returned'];

/**
 * Seeded random keys, and values that do not repeat from one write to the next. `random` values do
 * not compress. `json` values are orders of about `valueBytes`, with ids, times, numbers and words.
 */
export class DataSet {
  readonly random = new Random(1);
  readonly keys: Buffer[];
  readonly #values: Buffer[];
  #writes = 0;

  constructor(
    readonly keyCount: number,
    readonly valueBytes: number,
    kind: 'random' | 'json' = 'random',
  ) {
    this.keys = cut(this.random.bytes(keyCount * KEY_BYTES), KEY_BYTES);
    // More than a compressor's window or dictionary holds, so that it never meets a value twice.
    const valueCount = Math.min(30_011, Math.floor(2 ** 24 / valueBytes) + 1);
    this.#values =
      kind === 'json'
        ? Array.from({ length: valueCount }, () => order(this.random, valueBytes))
        : cut(this.random.bytes(valueCount * valueBytes), valueBytes);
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

/** Exactly `sizeBytes` long, so that every contender's live size is known. */
function order(random: Random, sizeBytes: number) {
  const fields = {
    id: random.bytes(8).toString('hex'),
    customer: `${random.pick(WORDS)}.${random.pick(WORDS)}@example.com`,
    createdAt: new Date(1.7e12 + random.uint32() * 10).toISOString(),
    state: random.pick(STATES),
    items: [],
    note: '',
  };
  while (JSON.stringify(fields).length < sizeBytes - 80) {
    const [quantity, price] = [1 + random.below(9), random.below(20_000) / 100];
    fields.items.push({ name: random.pick(WORDS), quantity, price, inStock: !random.oneIn(5) });
  }
  const missing = sizeBytes - JSON.stringify(fields).length;
  while (fields.note.length < missing) fields.note += `${random.pick(WORDS)} `;
  fields.note = fields.note.slice(0, missing);
  return Buffer.from(JSON.stringify(fields));
}
