import type { Random } from '../../../devices/random.js';
import type { Store } from '../../api/store.js';
import type { Clock } from '../../store/expiry.js';
import { type Change, Model, operationsOf } from './model.js';
import type { Original } from './original.js';
import type { Opening, Workload } from './trials.js';

const WRITES_PER_TRIAL = 12;
const MAX_VALUE_BYTES = 300;
/** More than a new key and its record's header take. */
const KEY_ALLOWANCE_BYTES = 64;
/** The copy is replaced once it has been opened and verified this often. */
const OPENINGS_PER_COPY = 3;

/** Opens a copy of an existing store, which upgrades one of an older format, and writes to it. */
export class CopiedWorkload implements Workload {
  activity = 'open';
  isUpgrading: boolean;
  readonly clock: Clock;
  readonly #random: Random;
  readonly #model = new Model();
  readonly #keys: string[];
  #openings = 0;

  constructor(random: Random, { contents, needsUpgrade, clock }: Original) {
    this.#random = random;
    this.isUpgrading = needsUpgrade;
    this.clock = clock;
    this.#keys = contents.map(([key]) => key);
    this.#model.issue(contents);
    this.#model.acknowledge();
  }

  get isFinished(): boolean {
    return this.#openings >= OPENINGS_PER_COPY;
  }

  async run(store: Store, opening: Opening): Promise<void> {
    this.isUpgrading = false;
    if (this.#openings++ === 0) await this.audit(store);
    else this.#model.recover(store, this.#random);
    this.activity = 'write';
    for (let left = 1 + this.#random.below(WRITES_PER_TRIAL); left > 0; left--) {
      const value = this.#random.bytes(this.#random.below(MAX_VALUE_BYTES));
      while (opening.freeBytes() < value.length + KEY_ALLOWANCE_BYTES && this.#keys.length > 0)
        await this.#write(store, [this.#takeKey(), undefined]);
      const key = `torture/${this.#random.uint32()}`;
      this.#keys.push(key);
      await this.#write(store, [key, value]);
    }
    this.activity = 'close';
    await store.close();
    this.#model.acknowledge();
  }

  audit(store: Store): Promise<void> {
    return this.#model.audit(store, this.#random);
  }

  #takeKey(): string {
    return this.#keys.splice(this.#random.below(this.#keys.length), 1)[0];
  }

  async #write(store: Store, change: Change): Promise<void> {
    const sync = this.#random.oneIn(2);
    this.#model.issue([change]);
    await store.batch(operationsOf([change]), { sync });
    if (sync) this.#model.acknowledge();
  }
}
