import type { Bytes, Operation, Range } from '../../engine/index.js';

export type Entry = [key: Buffer, value: Buffer];

/** What a store should hold, kept in the plainest way. */
export class Model {
  readonly #entries: Map<string, Entry>;

  constructor(entries: Iterable<Entry> = []) {
    this.#entries = new Map(Array.from(entries, (entry) => [nameOf(entry[0]), entry]));
  }

  get liveBytes() {
    return [...this.#entries.values()].reduce((sum, [k, v]) => sum + k.length + v.length, 0);
  }

  copy() {
    return new Model(this.#entries.values());
  }

  get(key: Bytes) {
    return this.#entries.get(nameOf(key))?.[1];
  }

  put(key: Bytes, value: Bytes) {
    this.#entries.set(nameOf(key), [Buffer.from(key), Buffer.from(value)]);
  }

  delete(key: Bytes) {
    this.#entries.delete(nameOf(key));
  }

  batch(operations: readonly Operation[]) {
    for (const operation of operations) {
      if (operation.type === 'put') this.put(operation.key, operation.value);
      else this.delete(operation.key);
    }
  }

  clear(range?: Range) {
    for (const [key] of this.entries(range)) this.delete(key);
  }

  entries(range: Range = {}) {
    const found = [...this.#entries.values()].filter(([key]) => isWithin(key, range));
    found.sort(([one], [other]) => Buffer.compare(one, other));
    if (range.reverse) found.reverse();
    return range.limit === undefined || range.limit < 0 ? found : found.slice(0, range.limit);
  }
}

/** Much quicker on buffers than a deep comparison. */
export function sameEntries(found: Iterable<Entry>, expected: readonly Entry[]) {
  const list = [...found];
  return (
    list.length === expected.length &&
    list.every(([key, value], at) => key.equals(expected[at][0]) && value.equals(expected[at][1]))
  );
}

function nameOf(key: Bytes) {
  return Buffer.from(key).toString('latin1');
}

function isWithin(key: Buffer, { gt, gte, lt, lte, prefix }: Range) {
  const against = (bound: Bytes) => Buffer.compare(key, Buffer.from(bound));
  return (
    (gt === undefined || against(gt) > 0) &&
    (gte === undefined || against(gte) >= 0) &&
    (lt === undefined || against(lt) < 0) &&
    (lte === undefined || against(lte) <= 0) &&
    (prefix === undefined || nameOf(key).startsWith(nameOf(prefix)))
  );
}
