import { WearwellError } from '../../../devices/error.js';
import type { Random } from '../../../devices/random.js';
import type { Store } from '../../api/store.js';
import type { Operation } from '../../store/arguments.js';
import type { View } from '../../store/view.js';

/** Values by key. Undefined stands for a key that is absent. */
type Values = Map<string, Buffer | undefined>;

/** A put, or without a value a delete. */
export type Change = readonly [key: string, value: Buffer | undefined];

/** A store with no more keys than this is compared whole after every crash. */
const SAMPLED_KEYS = 64;
const MAX_KEYS_NAMED = 10;

/**
 * What the store may hold after a crash: the latest contents, less any number of the last writes
 * that were not acknowledged. Only `audit` costs time in proportion to the size of the store.
 */
export class Model {
  readonly #latest = new Map<string, Buffer>();
  /** Every key that was ever written, to draw samples from. */
  readonly #keys: string[] = [];
  readonly #knownKeys = new Set<string>();
  /** For each write that is not acknowledged, oldest first: the values that it replaced. */
  #undoLog: Values[] = [];
  /** The keys written since the last recovery, which are the likeliest to be wrong. */
  readonly #written = new Set<string>();
  /** While a snapshot is open: its values for the keys that have changed since. */
  #inSnapshot: Values | undefined;

  get keyCount(): number {
    return this.#latest.size;
  }

  get(key: string): Buffer | undefined {
    return this.#latest.get(key);
  }

  /** Call it before an atomic write is issued. The model keeps the buffers. */
  issue(changes: readonly Change[]): void {
    const replaced: Values = new Map(changes.map(([key]) => [key, this.get(key)]));
    this.#undoLog.push(replaced);
    for (const [key, value] of changes) {
      if (this.#inSnapshot?.has(key) === false) this.#inSnapshot.set(key, this.get(key));
      if (!this.#knownKeys.has(key)) this.#keys.push(key);
      this.#knownKeys.add(key);
      this.#written.add(key);
      this.#set(key, value);
    }
  }

  acknowledge(): void {
    this.#undoLog = [];
  }

  /** Runs `work` while a snapshot is open, and verifies that the snapshot saw none of its writes. */
  async underSnapshot(store: Store, random: Random, work: () => Promise<void>): Promise<void> {
    const snapshot = store.snapshot();
    const before: Values = new Map();
    this.#inSnapshot = before;
    try {
      await work();
      for (const key of this.#sample(random)) if (!before.has(key)) before.set(key, this.get(key));
      const wrong = [...before.keys()].filter((key) => !isSame(snapshot.get(key), before.get(key)));
      if (wrong.length > 0) throw wrongKeys('a snapshot', wrong);
    } finally {
      this.#inSnapshot = undefined;
      snapshot.close();
    }
  }

  /**
   * Takes back the writes that a recovered store has lost, and throws unless it then agrees on the
   * number of keys, on those just written and on a sample. What it has shown once, it must keep.
   */
  recover(store: Store, random: Random): void {
    const keys = [...this.#written, ...this.#sample(random)];
    const wrong = new Set(this.#differing(store, keys));
    for (const replaced of this.#undoLog.toReversed()) {
      if (wrong.size === 0) break;
      for (const [key, value] of replaced) {
        this.#set(key, value);
        if (isSame(store.get(key), value)) wrong.delete(key);
        else wrong.add(key);
      }
    }
    if (wrong.size > 0) throw wrongKeys('the recovered store', [...wrong]);
    const found = store.stats().keys;
    if (found !== this.keyCount) {
      throw broken(`the recovered store has lost or gained keys: ${found}, not ${this.keyCount}`);
    }
    this.acknowledge();
    this.#written.clear();
  }

  /** As `recover`, and then compares every entry and runs the store's own `check`. */
  async audit(store: Store, random: Random): Promise<void> {
    this.recover(store, random);
    const unseen = new Set(this.#latest.keys());
    for (const [bytes, value] of store.entries()) {
      const key = bytes.toString();
      if (!unseen.delete(key) || !isSame(value, this.get(key))) throw wrongKeys('a scan', [key]);
    }
    if (unseen.size > 0) throw wrongKeys('a scan', [...unseen]);
    const { ok, problems } = await store.check();
    if (!ok) throw broken(`check finds that ${problems[0].message}`);
  }

  #set(key: string, value: Buffer | undefined): void {
    if (value) this.#latest.set(key, value);
    else this.#latest.delete(key);
  }

  #sample(random: Random): readonly string[] {
    if (this.#keys.length <= SAMPLED_KEYS) return this.#keys;
    return Array.from({ length: SAMPLED_KEYS }, () => random.pick(this.#keys));
  }

  #differing(view: View, keys: readonly string[]): string[] {
    return [...new Set(keys)].filter((key) => !isSame(view.get(key), this.get(key)));
  }
}

export function operationsOf(changes: readonly Change[]): Operation[] {
  return changes.map(([key, value]) =>
    value ? { type: 'put', key, value } : { type: 'del', key },
  );
}

export function broken(promise: string): WearwellError {
  return new WearwellError('CORRUPT', promise);
}

function wrongKeys(what: string, keys: readonly string[]): WearwellError {
  const named = keys.slice(0, MAX_KEYS_NAMED).join(', ');
  return broken(`${what} has a lost, torn or wrong write among the keys ${named}`);
}

function isSame(found: Buffer | undefined, expected: Buffer | undefined): boolean {
  return found && expected ? found.equals(expected) : found === expected;
}
