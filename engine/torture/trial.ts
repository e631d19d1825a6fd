/**
 * The fault model: the host loses power, keeping what was synced and a random part of the rest, or
 * the NAND does, in the middle of a program or an erase. Transfers may be short, and recovery may
 * be cut too. The store must then hold the state after some write no older than the last durable one.
 */
import { CrashingHost } from '../../devices/host/crashing-host.js';
import type { Random } from '../../devices/random.js';
import { STRATEGY_NAMES } from '../../ftl/movement/plan.js';
import type { Core } from '../store/core.js';
import { openCore, openOn } from '../store/open.js';
import { Store } from '../store/store.js';
import { KEYS, type OfflineCase, offlineCase } from './offline-cases.js';
import { advanceShuffle, startShuffle } from './shuffle.js';

export type Contents = ReadonlyMap<string, Buffer>;

const KEY_COUNT = 24;
const STRATEGIES = STRATEGY_NAMES.filter((name) => name !== 'auto');
const STEPS = 60;
const JOBS = ['gc', 'defrag', 'wear-level', 'scrub'] as const;

/** One opening of the store, worked until the power fails. */
export class Trial {
  activity = 'open';
  /** The state after each write issued, from the last one acknowledged as durable. */
  readonly #allowed: Contents[];
  #unfinished: OfflineCase | undefined;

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
      const core = openCore(host, this.folder, { background: false, faults });
      store = new Store(core);
      for (let step = 0; step < STEPS; step++) await this.#step(store, core);
      this.activity = 'close';
      await store.close();
      this.#acknowledge();
      return false;
    } catch (error) {
      if (host.isCut || (isNandCut && String(error).includes('lost power'))) return true;
      throw error;
    } finally {
      await store?.close().catch(() => undefined);
    }
  }

  /** Finishes an offline job that the crash interrupted, whose output must then be there. */
  async resume(): Promise<void> {
    if (!this.#unfinished) return;
    const store = openOn(new CrashingHost(), this.folder, { background: false });
    try {
      const job = store.jobs.list().at(-1);
      if (job?.state !== 'interrupted' || job.type !== this.#unfinished.spec.type) return;
      await store.jobs.resume(job.id);
      this.#acknowledge();
    } finally {
      await store.close();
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

  async #step(store: Store, core: Core): Promise<void> {
    const { random } = this;
    const draw = random.below(40);
    if (draw < 3) {
      const type = JOBS[random.below(JOBS.length)];
      this.activity = type;
      await store.jobs.run({ type });
    } else if (draw < 5) {
      await this.#move(store, core);
    } else if (draw < 7) {
      await this.#offline(store);
    } else {
      this.activity = 'write';
      const snapshot = draw < 12 ? store.snapshot() : undefined;
      await (draw === 39 ? this.#clear(store) : this.#batch(store));
      snapshot?.close();
    }
  }

  async #move(store: Store, core: Core): Promise<void> {
    const strategy = STRATEGIES[this.random.below(STRATEGIES.length)];
    this.activity = 'gc';
    startShuffle(core, strategy, this.random);
    while (core.ftl.mover.isBusy) {
      this.activity = `move ${strategy}`;
      await advanceShuffle(core);
      if (this.random.below(4) === 0) await this.#batch(store);
    }
  }

  async #offline(store: Store): Promise<void> {
    const job = offlineCase(this.random);
    this.activity = 'stream';
    this.#nextState().set(KEYS.input, job.input);
    await store.putStream(KEYS.input, [job.input], {
      tier: this.random.below(2) ? 'flash' : 'array',
    });
    this.#acknowledge();
    [this.activity, this.#unfinished] = [job.spec.type, job];
    this.#nextState().set(KEYS.output, job.output);
    await store.jobs.run(job.spec);
    this.#acknowledge();
    this.#unfinished = undefined;
  }

  async #clear(store: Store): Promise<void> {
    const [state, prefix] = [this.#nextState(), String(this.random.below(10))];
    for (const key of state.keys()) if (key.startsWith(prefix)) state.delete(key);
    await store.clear({ prefix }, { sync: false });
  }

  #nextState(): Map<string, Buffer> {
    const state = new Map(this.#allowed.at(-1));
    this.#allowed.push(state);
    return state;
  }

  #acknowledge(): void {
    this.#allowed.splice(0, this.#allowed.length - 1);
  }

  async #batch(store: Store): Promise<void> {
    const [{ random }, state] = [this, this.#nextState()];
    const sync = random.below(2) === 0;
    const operations = Array.from({ length: 1 + random.below(4) }, () => {
      const key = String(random.below(KEY_COUNT));
      state.delete(key);
      if (random.below(6) === 0) return { type: 'del', key } as const;
      const value = Buffer.from(random.bytes(random.below(random.below(4) ? 120 : 700)));
      state.set(key, value);
      return { type: 'put', key, value } as const;
    });
    await store.batch(operations, { sync });
    if (sync) this.#acknowledge();
  }
}
