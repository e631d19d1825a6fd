import fs, { type BigIntStats } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { attempt, invalidArgument } from '../../devices/internal.js';

/** Identifies a file, whichever path or link leads to it. */
export function identityOf(status: BigIntStats): string {
  return `${status.dev}:${status.ino}`;
}

/** Follows links. Undefined when nothing is at `path`. */
export function statusOf(path: string): BigIntStats | undefined {
  return attempt(`use ${path}`, () => fs.statSync(path, { bigint: true, throwIfNoEntry: false }));
}

/**
 * A store's folder and files, under whatever names. Commands keep away from them: a write would
 * damage the store, and merely closing the lock file would drop this process's lock.
 */
export class StoreFootprint {
  readonly #identities = new Set<string>();

  constructor(directory: string) {
    if (!statusOf(directory)?.isDirectory()) return;
    const names = attempt(`list ${directory}`, () => fs.readdirSync(directory));
    for (const name of ['.', ...names]) {
      const status = statusOf(join(directory, name));
      if (status) this.#identities.add(identityOf(status));
    }
  }

  includes(status: BigIntStats): boolean {
    return this.#identities.has(identityOf(status));
  }

  /** Refuses a path that is part of the store, or would be once it was made. */
  checkOutside(path: string): void {
    for (let above = resolve(path); above !== dirname(above); above = dirname(above)) {
      const status = statusOf(above);
      if (!status || !this.includes(status)) continue;
      throw invalidArgument(
        `${resolve(path)} is within the store itself; choose a path outside it`,
      );
    }
  }
}
