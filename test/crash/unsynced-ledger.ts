import fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import { vi } from 'vitest';

const HOLDS_NO_DATA = 'wearwell.reserve';

/**
 * Watches Node's own file calls, below the `Host` seam, and knows which files and folders have
 * changes that no finished sync covers. SQLite's calls are out of its sight.
 */
export class UnsyncedLedger {
  /** How long each sync in place blocks, to make the disk seem slow. */
  syncMillis = 0;
  readonly #paths = new Map<number, string>();
  /** By path, the number of the latest change, and of the latest that is durable. */
  readonly #changed = new Map<string, number>();
  readonly #synced = new Map<string, number>();
  #changeCount = 0;

  /** The spies last until the current test ends. */
  constructor() {
    this.#watchNames();
    for (const method of ['writeSync', 'write', 'ftruncateSync'] as const) {
      const real = fs[method];
      vi.spyOn(fs, method).mockImplementation((descriptor, ...rest) => {
        this.#noteChange(this.#paths.get(descriptor));
        return real(descriptor, ...rest);
      });
    }
    for (const method of ['fdatasyncSync', 'fsyncSync'] as const) {
      vi.spyOn(fs, method).mockImplementation((descriptor) => {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, this.syncMillis);
        this.#beginSync(descriptor)();
      });
    }
    for (const method of ['fdatasync', 'fsync'] as const) {
      vi.spyOn(fs, method).mockImplementation((descriptor, done) => {
        const finish = this.#beginSync(descriptor);
        setTimeout(() => (finish(), done(null)), 2);
      });
    }
  }

  /** The paths in or at `root` that a power cut could set back. */
  unsynced(root: string) {
    return [...this.#changed]
      .filter(([path, change]) => path.startsWith(root) && change > (this.#synced.get(path) ?? 0))
      .map(([path]) => path)
      .filter((path) => !path.endsWith(HOLDS_NO_DATA));
  }

  hasSeenChange(path: string) {
    return this.#changed.has(path);
  }

  /** A new name is a change to the folder that holds it. */
  #watchNames() {
    const { openSync, mkdirSync, renameSync } = fs;
    vi.spyOn(fs, 'openSync').mockImplementation((path, ...rest) => {
      const isNew = !fs.existsSync(path);
      const descriptor = openSync(path, ...rest);
      this.#paths.set(descriptor, resolve(`${path}`));
      if (isNew) this.#noteChange(dirname(`${path}`));
      return descriptor;
    });
    vi.spyOn(fs, 'mkdirSync').mockImplementation((path, options) => {
      for (let made = `${path}`; !fs.existsSync(made); made = dirname(made)) {
        this.#noteChange(dirname(made));
      }
      return mkdirSync(path, options);
    });
    vi.spyOn(fs, 'renameSync').mockImplementation((from, to) => {
      renameSync(from, to);
      this.#noteChange(dirname(`${to}`));
    });
  }

  #noteChange(path: string | undefined) {
    if (path) this.#changed.set(path, ++this.#changeCount);
  }

  /** A sync covers the changes made before it began, from when the function returned is called. */
  #beginSync(descriptor: number) {
    const [path, covered] = [this.#paths.get(descriptor), this.#changeCount];
    return () => void this.#synced.set(path, Math.max(covered, this.#synced.get(path) ?? 0));
  }
}
