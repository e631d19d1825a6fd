/**
 * The fault model: the host loses power, keeping what was synced and a random part of the rest, or
 * the NAND does, in the middle of a program or an erase. Transfers may be short, and recovery may
 * be cut too. The store must then hold the state after some write no older than the last durable one.
 */
import { CrashingHost } from '../../devices/host/crashing-host.js';
import type { Random } from '../../devices/random.js';
import { openCore, openOn } from '../store/open.js';
import { Store } from '../store/store.js';

export type Contents = ReadonlyMap<string, Buffer>;

const KEY_COUNT = 24;
const STEPS = 60;
const JOBS = ['gc', 'defrag', 'wear-level', 'scrub'] as const;

/** One opening of the store, worked until the power fails. */
export class Trial {
  activity = 'open';
  /** The state after each write issued, from the last one acknowledged as durable. */
  readonly #allowed: Contents[];

  constructor(
    readonly folder: string,
    readonly random: Random,
    from: Contents,
  ) {
    this.#allowed = [from];
  }

  /** Returns whether a crash really fired. */
  async run(): Promise<boolean> {
    const { random } = this;
    const [isNandCut, cutAt] = [random.below(4) === 0, 1 + random.below(80)];
    const host = new CrashingHost({
      seed: random.below(2 ** 30),
      cutAt: isNandCut ? undefined : cutAt,
      shortTransfers: random.below(8) === 0,
    });
    const faults = isNandCut ? { powerCutAt: cutAt } : undefined;
    let store: Store | undefined;
    try {
      store = new Store(openCore(host, this.folder, { background: false, faults }));
      for (let step = 0; step < STEPS; step++) await this.#step(store);
      this.activity = 'close';
      await store.close();
      this.#allowed.splice(0, this.#allowed.length - 1);
      return false;
    } catch (error) {
      if (host.isCut || (isNandCut && String(error).includes('lost power'))) return true;
      throw error;
    } finally {
      await store?.close().catch(() => undefined);
    }
  }

  /** Opening read-only leaves recovery to the next trial, which may be cut in it. */
  async survivor(): Promise<Contents | undefined> {
    const store = openOn(new CrashingHost(), this.folder, { readOnly: true });
    try {
      const found = [...store.entries()];
      return this.#allowed.find(
        (state) =>
          state.size === found.length &&
          found.every(([key, value]) => state.get(key.toString())?.equals(value)),
      );
    } finally {
      await store.close();
    }
  }

  async #step(store: Store): Promise<void> {
    const { random } = this;
    if (random.below(12) === 0) {
      const type = JOBS[random.below(JOBS.length)];
      this.activity = type;
      await store.jobs.run({ type });
      return;
    }
    const state = new Map(this.#allowed.at(-1));
    this.#allowed.push(state);
    const sync = random.below(2) === 0;
    const operations = Array.from({ length: 1 + random.below(4) }, () => {
      const key = String(random.below(KEY_COUNT));
      state.delete(key);
      if (random.below(6) === 0) return { type: 'del', key } as const;
      const value = Buffer.from(random.bytes(random.below(random.below(4) ? 120 : 700)));
      state.set(key, value);
      return { type: 'put', key, value } as const;
    });
    this.activity = 'write';
    await store.batch(operations, { sync });
    if (sync) this.#allowed.splice(0, this.#allowed.length - 1);
  }
}
