import { join } from 'node:path';
import type { Host } from '../../devices/host/host.js';
import { UPGRADE_SUFFIX } from '../../devices/nand/image/format-1.js';
import { CATALOG, DICTIONARIES, IMAGE } from '../store/files.js';

const BUILDING = 'repair.new';
const READY = 'repair.ready';
const JOURNAL = `${CATALOG}-journal`;

/**
 * Puts new files in the place of a store's. They are built in one subfolder, which is renamed when
 * whole. The old catalog leaves first and the new one arrives last, so no mixture ever opens.
 */
export class Replacement {
  readonly building: string;
  readonly #ready: string;
  readonly #host: Host;
  readonly #directory: string;

  constructor(host: Host, directory: string) {
    this.#host = host;
    this.#directory = directory;
    this.building = join(directory, BUILDING);
    this.#ready = join(directory, READY);
  }

  /** While the old catalog is in place the store may have been used, so the new files do not count. */
  get isHalfDone(): boolean {
    return this.#has(this.#ready, CATALOG) && !this.#has(this.#directory, CATALOG);
  }

  /** The latest folder of replaced files. */
  get kept(): string {
    return this.#keptFolder(this.#keptCount());
  }

  /** Removes what an earlier repair built and never used. */
  tidy(): void {
    for (const folder of [this.building, this.#ready]) {
      if (this.#host.status(folder)) this.#host.remove(folder);
    }
  }

  begin(): void {
    this.#host.makeDirectory(this.building);
  }

  /** Makes a new `kept`. */
  makeKept(): void {
    this.#host.makeDirectory(this.#keptFolder(this.#keptCount() + 1));
    this.#host.syncDirectory(this.#directory);
  }

  /** `others` are further old files to move aside. */
  commit(others: readonly string[]): void {
    for (const name of others) this.#move(name, this.#directory, this.kept);
    this.#host.syncDirectory(this.building);
    this.#host.rename(this.building, this.#ready);
    this.#host.syncDirectory(this.#directory);
    this.finish();
  }

  /** Can be repeated after a crash at any point. */
  finish(): void {
    if (this.#has(this.#ready, IMAGE)) {
      for (const name of [CATALOG, JOURNAL, IMAGE, IMAGE + UPGRADE_SUFFIX, DICTIONARIES])
        this.#move(name, this.#directory, this.kept);
    }
    for (const name of [IMAGE, DICTIONARIES, CATALOG])
      this.#move(name, this.#ready, this.#directory);
    this.tidy();
  }

  #move(name: string, from: string, to: string): void {
    if (!this.#has(from, name)) return;
    this.#host.rename(join(from, name), join(to, name));
    for (const folder of [to, from]) this.#host.syncDirectory(folder);
  }

  #keptCount(): number {
    const numbers = this.#host.list(this.#directory).map((name) => /^replaced-(\d+)$/.exec(name));
    return Math.max(0, ...numbers.map((match) => Number(match?.[1] ?? 0)));
  }

  #keptFolder(number: number): string {
    return join(this.#directory, `replaced-${number}`);
  }

  #has(folder: string, name: string): boolean {
    return this.#host.status(join(folder, name)) !== undefined;
  }
}
