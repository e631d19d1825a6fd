import type { Random } from '../../../devices/random.js';
import type { FlashMaintenance } from '../../../ftl/flash-maintenance.js';
import { STRATEGY_NAMES } from '../../../ftl/movement/plan.js';
import type { Store } from '../../api/store.js';
import type { JobSpec } from '../../jobs/jobs.js';
import { TIERS } from '../../store/placement.js';
import { broken, type Change, Model, operationsOf } from './model.js';
import { KEYS, offlineCase } from './offline-cases.js';
import { advanceShuffle, startShuffle } from './shuffle.js';
import type { Opening, Workload } from './trials.js';
import { compressibleBytes } from './values.js';

/** Room for the keys, and for a job's input and its old and new output. `FULL` is then a fault. */
export const WORKLOAD_BYTES = 20 * 1024;

const SMALL_KEYS = Array.from({ length: 24 }, (_, number) => String(number));
const [SMALL_VALUE_BYTES, LARGE_VALUE_BYTES] = [120, 700];
const STEPS_PER_TRIAL = 40;
const STRATEGIES = STRATEGY_NAMES.filter((name) => name !== 'auto');
const UPKEEP_JOBS: readonly JobSpec[] = [
  { type: 'gc' },
  { type: 'defrag' },
  { type: 'wear-level' },
  // A young store has no lag for the usual threshold to find.
  { type: 'wear-level', threshold: 1 },
  { type: 'scrub' },
];

interface Job {
  readonly spec: JobSpec;
  readonly activity?: string;
  readonly output?: Buffer;
}

/** A little of everything on a few keys: batches, snapshots, streams, moves and jobs. */
export class MixedWorkload implements Workload {
  activity = 'open';
  readonly #random: Random;
  readonly #model = new Model();
  /** No job starts before this one is done or cancelled. */
  #job: Job | undefined;
  #lastEndedJobId = 0;

  constructor(random: Random) {
    this.#random = random;
  }

  async run(store: Store, opening: Opening): Promise<void> {
    if (this.#random.oneIn(50)) await this.audit(store);
    else this.#model.recover(store, this.#random);
    await this.#write(store, [this.#randomPut()], false);
    if (this.#job) await this.#resume(store, this.#job);
    const stepCount = 1 + this.#random.below(STEPS_PER_TRIAL);
    for (let step = 0; step < stepCount; step++) await this.#step(store, opening);
    this.activity = 'close';
    await store.close();
    this.#model.acknowledge();
  }

  audit(store: Store): Promise<void> {
    return this.#model.audit(store, this.#random);
  }

  #step(store: Store, opening: Opening): Promise<void> {
    if (this.#random.oneIn(20)) return this.#offlineJob(store);
    return this.#random.oneIn(10)
      ? this.#underSnapshot(store, opening)
      : this.#change(store, opening);
  }

  #underSnapshot(store: Store, opening: Opening): Promise<void> {
    return this.#model.underSnapshot(store, this.#random, async () => {
      await this.#batch(store);
      await this.#change(store, opening);
    });
  }

  #change(store: Store, opening: Opening): Promise<void> {
    const percent = this.#random.below(100);
    if (percent < 5) return this.#upkeep(store, opening);
    if (percent < 20) return this.#move(store, opening.flash);
    if (percent < 22) return this.#clear(store);
    if (percent < 25) return this.#shrink(opening);
    return this.#batch(store);
  }

  #upkeep(store: Store, opening: Opening): Promise<void> {
    if (this.#random.oneIn(2)) opening.crashSoon();
    return this.#start(store, { spec: this.#random.pick(UPKEEP_JOBS) });
  }

  #shrink(opening: Opening): Promise<void> {
    this.activity = 'shrink';
    return opening.shrink();
  }

  #batch(store: Store): Promise<void> {
    const random = this.#random;
    const changes = Array.from({ length: 1 + random.below(4) }, (): Change =>
      random.oneIn(6) ? [random.pick(SMALL_KEYS), undefined] : this.#randomPut(),
    );
    return this.#write(store, changes, random.oneIn(2));
  }

  #randomPut(): Change {
    const random = this.#random;
    const limitBytes = random.oneIn(4) ? LARGE_VALUE_BYTES : SMALL_VALUE_BYTES;
    const length = random.below(limitBytes);
    const value = random.oneIn(3) ? compressibleBytes(random, length, 2) : random.bytes(length);
    return [random.pick(SMALL_KEYS), value];
  }

  async #write(store: Store, changes: readonly Change[], sync: boolean): Promise<void> {
    this.activity = 'write';
    this.#model.issue(changes);
    await store.batch(operationsOf(changes), { sync });
    if (sync) this.#model.acknowledge();
  }

  async #clear(store: Store): Promise<void> {
    const prefix = String(this.#random.below(10));
    const keys = SMALL_KEYS.filter((key) => key.startsWith(prefix));
    this.#model.issue(keys.map((key) => [key, undefined]));
    this.activity = 'write';
    await store.clear({ prefix }, { sync: false });
  }

  /** Writes go on beside a move. The next opening finishes one that is cut, and may be cut too. */
  async #move(store: Store, flash: FlashMaintenance): Promise<void> {
    const strategy = this.#random.pick(STRATEGIES);
    this.activity = 'collect';
    startShuffle(flash, strategy, this.#random);
    while (flash.isMoving) {
      this.activity = `move ${strategy}`;
      await advanceShuffle(flash);
      if (this.#random.oneIn(4)) await this.#batch(store);
    }
  }

  async #offlineJob(store: Store): Promise<void> {
    const job = offlineCase(this.#random);
    this.activity = 'stream';
    this.#model.issue([[KEYS.input, job.input]]);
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
    } else if (job.output && !this.#model.get(KEYS.output)?.equals(job.output)) {
      throw broken(`${job.spec.type} job ${record.id} is done, and its output is not there`);
    }
    [this.#job, this.#lastEndedJobId] = [undefined, record.id];
  }

  async #perform(job: Job, run: () => Promise<{ id: number }>): Promise<void> {
    [this.#job, this.activity] = [job, job.activity ?? job.spec.type];
    if (job.output) this.#model.issue([[KEYS.output, job.output]]);
    const { id } = await run();
    this.#model.acknowledge();
    [this.#job, this.#lastEndedJobId] = [undefined, id];
  }
}
