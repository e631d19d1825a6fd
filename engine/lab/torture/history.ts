// The model of a store whose keys also go by expiry and eviction. Unlike `Model`, it keeps every
// state whole, and so suits only a few hundred keys.
import { broken } from './model.js';

export interface Entry {
  readonly value: string;
  /** What the key and the value count towards the limit of a cache. */
  readonly bytes: number;
  readonly expiresAt: number | undefined;
}

/** By key, the least recently used first. */
export type Contents = ReadonlyMap<string, Entry>;

interface State {
  readonly contents: Contents;
  /** A cache that finds the flash full evicts as many of its oldest keys as it needs to. */
  readonly mayLackOldest: boolean;
}

/** The states that a store has been through since its last durable write. A crash leaves one of them. */
export class History {
  #states: State[] = [{ contents: new Map(), mayLackOldest: false }];
  /** The states before this one can return only after a power cut. */
  #firstAfterKill = 0;
  readonly #maxBytes: number;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get latest(): Contents {
    return this.#states[this.#states.length - 1].contents;
  }

  /** Call it before the store can reach the state. */
  add(contents: Contents, mayLackOldest = false): void {
    this.#states.push({ contents, mayLackOldest });
  }

  /** The latest state now outlives a kill. */
  noteWritten(): void {
    this.#firstAfterKill = this.#states.length - 1;
  }

  notePowerCut(): void {
    this.#firstAfterKill = 0;
  }

  /** The store durably holds `contents`, by default the latest. */
  acknowledge(contents = this.latest): void {
    this.#states = [{ contents, mayLackOldest: false }];
    this.#firstAfterKill = 0;
  }

  /** Throws unless a recovered store holds one of the states, less what has expired by `now`. */
  recover(found: Contents, now: number): void {
    const states = this.#states.slice(this.#firstAfterKill);
    if (!states.some((state) => this.#explains(state, found, now))) {
      const keys = differingKeys(unexpired(this.latest, now), found).join(', ');
      throw broken(`the recovered store has a lost, torn or wrong write among the keys ${keys}`);
    }
    this.acknowledge(found);
  }

  #explains({ contents, mayLackOldest }: State, found: Contents, now: number): boolean {
    const live = unexpired(contents, now);
    const expected = mayLackOldest ? fromOldestKept(live, (key) => found.has(key)) : live;
    const wrong = differingKeys(expected, found);
    if (wrong.length === 0) return true;
    // A crash between a put and its evictions leaves them to the next opening, which no longer
    // knows the order of use. Any keys may then go, but no more of them than it takes.
    const excessBytes = bytesOf(contents) - this.#maxBytes;
    if (excessBytes <= 0 || wrong.some((key) => found.has(key))) return false;
    const sizes = wrong.map((key) => live.get(key)?.bytes ?? 0);
    return sizes.reduce((sum, size) => sum + size) - Math.max(...sizes) < excessBytes;
  }
}

export function unexpired(contents: Contents, now: number): Contents {
  return new Map([...contents].filter(([, { expiresAt = Infinity }]) => expiresAt > now));
}

/** Drops the least recently used keys until the rest are within `maxBytes`. */
export function trimmed(contents: Contents, maxBytes: number): Contents {
  const kept = new Map(contents);
  let excessBytes = bytesOf(contents) - maxBytes;
  for (const [key, { bytes }] of contents) {
    if (excessBytes <= 0) break;
    kept.delete(key);
    excessBytes -= bytes;
  }
  return kept;
}

/** Drops the least recently used keys, up to the first that `isKept`. */
export function fromOldestKept(contents: Contents, isKept: (key: string) => boolean): Contents {
  const first = [...contents.keys()].findIndex(isKept);
  return new Map(first < 0 ? [] : [...contents].slice(first));
}

export function bytesOf(contents: Contents): number {
  return [...contents.values()].reduce((sum, { bytes }) => sum + bytes, 0);
}

export function differingKeys(one: Contents, other: Contents): string[] {
  return [...new Set([...one.keys(), ...other.keys()])].filter((key) => {
    const [mine, theirs] = [one.get(key), other.get(key)];
    return mine?.value !== theirs?.value || mine?.expiresAt !== theirs?.expiresAt;
  });
}
