import { WearwellError } from '../../devices/error.js';
import type { View } from '../store/view.js';

export type Contents = ReadonlyMap<string, Buffer>;

/** What the store may hold after a crash. */
export class Model {
  /** The contents after each write issued, from the last one acknowledged. Never empty. */
  #allowed: Contents[] = [new Map()];

  get latest(): Contents {
    return this.#allowed[this.#allowed.length - 1];
  }

  /** Call it before an atomic write is issued, and make the same changes to what it returns. */
  issue(): Map<string, Buffer> {
    const next = new Map(this.latest);
    this.#allowed.push(next);
    return next;
  }

  acknowledge(): void {
    this.#allowed = [this.latest];
  }

  /** What a recovered store has shown once, it must keep. */
  recover(store: View): void {
    this.#allowed = [matching(store, this.#allowed, 'the recovered store')];
  }
}

/** The candidate that `view` holds, byte for byte. It throws if there is none. */
export function matching(view: View, candidates: readonly Contents[], what: string): Contents {
  const found = new Map(Array.from(view.entries(), ([key, value]) => [key.toString(), value]));
  const match = candidates.find((contents) => differingKeys(found, contents).length === 0);
  if (match) return match;
  const keys = differingKeys(found, candidates[0]).join(', ');
  throw broken(`${what} has a lost, torn or wrong write among the keys ${keys}`);
}

export function broken(promise: string): WearwellError {
  return new WearwellError('CORRUPT', promise);
}

function differingKeys(found: Contents, expected: Contents): string[] {
  const extra = [...found.keys()].filter((key) => !expected.has(key));
  const wrong = [...expected].filter(([key, value]) => !found.get(key)?.equals(value));
  return [...extra, ...wrong.map(([key]) => key)];
}
