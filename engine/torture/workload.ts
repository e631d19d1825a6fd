import type { Random } from '../../devices/random.js';
import { STRATEGY_NAMES } from '../../ftl/movement/plan.js';
import type { JobSpec } from '../jobs/jobs.js';
import type { Operation } from '../store/arguments.js';
import type { Core } from '../store/core.js';
import { TIERS } from '../store/placement.js';
import type { Store } from '../store/store.js';
import { broken, matching, Model } from './model.js';
import { KEYS, offlineCase } from './offline-cases.js';
import { advanceShuffle, startShuffle } from './shuffle.js';

/** Room for the keys, and for a job's input and its old and new output. `FULL` is then a fault. */
export const WORKLOAD_BYTES = 20 * 1024;

const KEY_COUNT = 24;
const [SMALL_VALUE_BYTES, LARGE_VALUE_BYTES] = [120, 700];
const STEPS_PER_TRIAL = 40;
const STRATEGIES = STRATEGY_NAMES.filter((name) => name !== 'auto');
const UPKEEP_JOBS: readonly JobSpec[] = [
  { type: 'gc' },
  { type: 'defrag' },
  { type: 'wear-level' },
  { type: 'scrub' },
];

interface Job {
  readonly spec: JobSpec;
  readonly output?: Buffer;
}

/** The user of one store through all its crashes, who remembers what it was promised. */
export class Workload {
  /** What the store is doing, to which a crash is put down. */
  activity = 'open';
  readonly #random: Random;
  readonly #model = new Model();
  /** No job starts before this one is done or cancelled. */
  #job: Job | undefined;
  #lastEndedJobId = 0;

  constructor(random: Random) {
    this.#random = random;
  }

  /** Verifies a store that has just been opened, works it, and closes it. */
  async run(store: Store, core: Core): Promise<void> {
    if (this.#random.oneIn(50)) await this.audit(store);
    else this.#model.recover(store);
    if (this.#job) await this.#resume(store, this.#job);
    const stepCount = 1 + this.#random.below(STEPS_PER_TRIAL);
    for (let step = 0; step < stepCount; step++) await this.#step(store, core);
    this.activity = 'close';
    await store.close();
    this.#model.acknowledge();
  }

  /** Verifies a recovered store against the model, and with its own `check`. */
  async audit(store: Store): Promise<void> {
    this.#model.recover(store);
    const { ok, problems } = await store.check();
    if (!ok) throw broken(`check finds that ${problems[0].message}`);
  }

  #step(store: Store, core: Core): Promise<void> {
    if (this.#random.oneIn(32)) return this.#offlineJob(store);
    return this.#random.oneIn(10) ? this.#underSnapshot(store, core) : this.#change(store, core);
  }

  async #underSnapshot(store: Store, core: Core): Promise<void> {
    const [snapshot, contents] = [store.snapshot(), this.#model.latest];
    try {
      await this.#batch(store);
      await this.#change(store, core);
      matching(snapshot, [contents], 'a snapshot');
    } finally {
      snapshot.close();
    }
  }

  #change(store: Store, core: Core): Promise<void> {
    const percent = this.#random.below(100);
    if (percent < 5) return this.#start(store, { spec: this.#random.pick(UPKEEP_JOBS) });
    if (percent < 20) return this.#move(store, core);
    if (percent < 22) return this.#clear(store);
    return this.#batch(store);
  }

  async #batch(store: Store): Promise<void> {
    const [random, contents] = [this.#random, this.#model.issue()];
    const operations = Array.from({ length: 1 + random.below(4) }, (): Operation => {
      const key = String(random.below(KEY_COUNT));
      contents.delete(key);
      if (random.oneIn(6)) return { type: 'del', key };
      const limitBytes = random.oneIn(4) ? LARGE_VALUE_BYTES : SMALL_VALUE_BYTES;
      const value = random.bytes(random.below(limitBytes));
      contents.set(key, value);
      return { type: 'put', key, value };
    });
    const sync = random.oneIn(2);
    this.activity = 'write';
    await store.batch(operations, { sync });
    if (sync) this.#model.acknowledge();
  }

  async #clear(store: Store): Promise<void> {
    const [contents, prefix] = [this.#model.issue(), String(this.#random.below(10))];
    for (const key of contents.keys()) if (key.startsWith(prefix)) contents.delete(key);
    this.activity = 'write';
    await store.clear({ prefix }, { sync: false });
  }

  /** Writes go on beside a move. The next opening finishes one that is cut, and may be cut too. */
  async #move(store: Store, core: Core): Promise<void> {
    const strategy = this.#random.pick(STRATEGIES);
    this.activity = 'collect';
    startShuffle(core, strategy, this.#random);
    while (core.ftl.mover.isBusy) {
      this.activity = `move ${strategy}`;
      await advanceShuffle(core);
      if (this.#random.oneIn(4)) await this.#batch(store);
    }
  }

  async #offlineJob(store: Store): Promise<void> {
    const job = offlineCase(this.#random);
    this.activity = 'stream';
    this.#model.issue().set(KEYS.input, job.input);
    await store.putStream(KEYS.input, [job.input], { tier: this.#random.pick(TIERS) });
    this.#model.acknowledge();
    await this.#start(store, job);
  }

  #start(store: Store, job: Job): Promise<void> {
    return this.#perform(job, () => store.jobs.run(job.spec));
  }

  async #resume(store: Store, job: Job): Promise<void> {
    const record = store.jobs.list().find(({ id }) => id > this.#lastEndedJobId);
    if (!record) return this.#start(store, job);
    if (record.state !== 'done') {
      // Upkeep plans afresh each time, and could otherwise take up most of a run.
      const givesUp = !job.output && this.#random.oneIn(2);
      if (!givesUp) return this.#perform(job, () => store.jobs.resume(record.id));
      this.activity = job.spec.type;
      await store.jobs.cancel(record.id);
    } else if (job.output && !this.#model.latest.get(KEYS.output)?.equals(job.output)) {
      throw broken(`${job.spec.type} job ${record.id} is done, and its output is not there`);
    }
    [this.#job, this.#lastEndedJobId] = [undefined, record.id];
  }

  async #perform(job: Job, run: () => Promise<{ id: number }>): Promise<void> {
    [this.#job, this.activity] = [job, job.spec.type];
    if (job.output) this.#model.issue().set(KEYS.output, job.output);
    const { id } = await run();
    this.#model.acknowledge();
    [this.#job, this.#lastEndedJobId] = [undefined, id];
  }
}
