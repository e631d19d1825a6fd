import type { Random } from '../../../devices/random.js';
import type { Store } from '../../api/store.js';
import type { Stats } from '../../store/stats.js';
import { type Change, Model, operationsOf } from './model.js';
import type { Opening, Workload } from './trials.js';
import { compressibleBytes } from './values.js';

/** More than a key and its record's header take. A value fits if it and this are within `freeBytes`. */
const KEY_ALLOWANCE_BYTES = 48;
/** Values are large enough that a full store has about this many keys at most, and opens quickly. */
const MAX_KEYS = 8000;
/** The largest value of a store, in pages: records only, short bodies, or long ones too. */
const LARGEST_VALUE_PAGES = [0.25, 1, 3, 24];
/** No batch is larger than this share of the usable space. */
const MAX_BATCH_SHARE = 1 / 32;
const MAX_BATCH_PUTS = 8;
/** Ageing programs every page of the part this many times, on average. */
const AGEING_CYCLES = 2.25;
const STEPS_PER_TRIAL = 60;
const STEPS_PER_SNAPSHOT = 16;
const STEPS_PER_SHRINKING = 40;
const HOT_KEYS = 10;

/**
 * Keeps a store at one level of filling by overwriting, deleting and adding keys, so that nearly
 * every write needs collection. It writes only what `stats()` says there is room for.
 */
export class AgedWorkload implements Workload {
  activity = 'open';
  readonly #random: Random;
  readonly #model = new Model();
  /** Every value is a slice of this, so the model of a large store is small. */
  readonly #noise: Buffer;
  readonly #largestValueBytes: number;
  readonly #maxBatchBytes: number;
  /** The space that is left free. */
  readonly #marginBytes: number;
  /** The share of the keys among which one expiry deletes. */
  readonly #expiryShare: number;
  /** The share of overwrites that go to a few hot keys. The rest are spread evenly. */
  readonly #hotShare: number;
  /** Keys are the numbers below this. */
  #keyLimit = 0;
  readonly #deletedKeys: string[] = [];

  /** `empty` describes the new store. */
  constructor(random: Random, empty: Stats) {
    const { freeBytes: usableBytes, nand } = empty;
    // A store that is almost empty reclaims the most blocks between two checkpoints.
    const isSparse = random.oneIn(6);
    const crowdedFill = random.oneIn(3) ? 1 : 0.8 + 0.2 * random.fraction();
    const wantedBytes = random.pick(LARGEST_VALUE_PAGES) * nand.pageSizeBytes;
    this.#random = random;
    this.#marginBytes = usableBytes * (1 - (isSparse ? 0.05 : crowdedFill));
    this.#expiryShare = isSparse ? 1 : 0.06;
    this.#hotShare = isSparse ? 1 : random.pick([0, 0.5, 0.95]);
    this.#maxBatchBytes = Math.floor(usableBytes * MAX_BATCH_SHARE);
    this.#largestValueBytes = Math.floor(
      Math.min(this.#maxBatchBytes, Math.max(wantedBytes, (2 * usableBytes) / MAX_KEYS)),
    );
    const halfBytes = this.#largestValueBytes + 2 ** 15;
    const otherHalf = random.oneIn(2)
      ? compressibleBytes(random, halfBytes)
      : random.bytes(halfBytes);
    this.#noise = Buffer.concat([random.bytes(halfBytes), otherHalf]);
  }

  /** Fills a new store, overwrites it until all of the part has been collected, and deletes some. */
  async age(store: Store, opening: Opening, goesOn: () => boolean): Promise<void> {
    this.activity = 'age';
    await this.#fill(store, this.#marginBytes, goesOn);
    const { capacityBytes, nand } = store.stats();
    const pages = (AGEING_CYCLES * capacityBytes) / nand.pageSizeBytes;
    while (goesOn() && opening.flash.pagesProgrammed < pages) await this.#overwrite(store, opening);
    await this.#expire(store);
    if (this.#random.oneIn(3)) await this.#fill(store, this.#marginBytes, goesOn);
    await store.flush();
    this.#model.acknowledge();
  }

  async run(store: Store, opening: Opening): Promise<void> {
    const random = this.#random;
    if (random.oneIn(50)) await this.audit(store);
    else this.#model.recover(store, random);
    this.activity = 'write';
    try {
      await this.#overwrite(store, opening);
      for (let left = random.below(STEPS_PER_TRIAL); left > 0; left--)
        await this.#step(store, opening);
    } catch (error) {
      if (this.activity === 'write' && opening.flash.isCollecting) this.activity = 'collect';
      throw error;
    }
    this.activity = 'close';
    await store.close();
    this.#model.acknowledge();
  }

  audit(store: Store): Promise<void> {
    return this.#model.audit(store, this.#random);
  }

  /** Shows that all the space which a recovered store calls free can be written. */
  async fillUp(store: Store, goesOn: () => boolean): Promise<void> {
    this.#model.recover(store, this.#random);
    this.activity = 'fill';
    await this.#fill(store, 0, goesOn);
  }

  async #step(store: Store, opening: Opening): Promise<void> {
    const random = this.#random;
    const isAtLevel = opening.freeBytes() < this.#marginBytes + this.#maxBatchBytes;
    if (isAtLevel && random.oneIn(40)) return this.#expire(store);
    if (random.oneIn(STEPS_PER_SHRINKING)) return this.#shrink(opening);
    if (!random.oneIn(10)) return this.#overwrite(store, opening);
    await this.#model.underSnapshot(store, random, async () => {
      // Deleting frees nothing now, so the writes use up the margin.
      for (let left = STEPS_PER_SNAPSHOT; left > 0; left--) {
        const values = this.#valuesWithin(opening.freeBytes());
        await this.#write(store, this.#overwritesWith(values));
      }
    });
  }

  async #shrink(opening: Opening): Promise<void> {
    this.activity = 'shrink';
    await opening.shrink();
    this.activity = 'write';
  }

  async #fill(store: Store, marginBytes: number, goesOn: () => boolean): Promise<void> {
    while (goesOn()) {
      const values = this.#valuesWithin(store.stats().freeBytes - marginBytes);
      if (values.length === 0) return;
      await this.#write(store, this.#additionsOf(values));
    }
  }

  /** Writes at least one value. It first deletes keys, if the store has reached its level. */
  async #overwrite(store: Store, opening: Opening): Promise<void> {
    const values = this.#valuesWithin(Infinity);
    const neededBytes = values.reduce((sum, { length }) => sum + length + KEY_ALLOWANCE_BYTES, 0);
    const freeBytes = opening.freeBytes();
    const isBelowLevel = freeBytes - neededBytes > this.#marginBytes;
    if (isBelowLevel && this.#random.oneIn(2)) return this.#write(store, this.#additionsOf(values));
    const shortBytes = Math.max(neededBytes, this.#marginBytes) - freeBytes;
    if (shortBytes > 0) await this.#free(store, opening, freeBytes + shortBytes);
    await this.#write(store, this.#overwritesWith(values));
  }

  async #free(store: Store, opening: Opening, wantedBytes: number): Promise<void> {
    while (this.#model.keyCount > 0 && opening.freeBytes() < wantedBytes) {
      await this.#delete(store, [String(this.#random.below(this.#keyLimit))]);
    }
  }

  /** Deletes three in four of a run of keys that were written together. */
  #expire(store: Store): Promise<void> {
    const length = Math.ceil(this.#keyLimit * this.#expiryShare);
    const first = this.#random.below(this.#keyLimit - length + 1);
    const run = Array.from({ length }, (_, offset) => String(first + offset));
    return this.#delete(
      store,
      run.filter((_, offset) => offset % 4 > 0),
    );
  }

  #delete(store: Store, keys: readonly string[]): Promise<void> {
    const present = keys.filter((key) => this.#model.get(key));
    this.#deletedKeys.push(...present);
    return this.#write(
      store,
      present.map((key) => [key, undefined]),
    );
  }

  async #write(store: Store, changes: readonly Change[]): Promise<void> {
    if (changes.length === 0) return;
    const sync = this.#random.oneIn(6);
    this.#model.issue(changes);
    await store.batch(operationsOf(changes), { sync });
    if (sync) this.#model.acknowledge();
  }

  /** Values for one batch, cut short where they would not fit. None only if nothing fits. */
  #valuesWithin(roomBytes: number): Buffer[] {
    const random = this.#random;
    const values: Buffer[] = [];
    let leftBytes = Math.floor(Math.min(roomBytes, this.#maxBatchBytes));
    for (let left = 1 + random.below(MAX_BATCH_PUTS); left > 0; left--) {
      leftBytes -= KEY_ALLOWANCE_BYTES;
      if (leftBytes < 0) break;
      const length = Math.min(leftBytes, random.below(this.#largestValueBytes + 1));
      const start = random.below(this.#noise.length - length);
      values.push(this.#noise.subarray(start, start + length));
      leftBytes -= length;
    }
    return values;
  }

  #additionsOf(values: readonly Buffer[]): Change[] {
    return values.map((value) => [this.#deletedKeys.pop() ?? String(this.#keyLimit++), value]);
  }

  #overwritesWith(values: readonly Buffer[]): Change[] {
    const random = this.#random;
    return values.map((value) => {
      const limit = random.fraction() < this.#hotShare ? HOT_KEYS : Infinity;
      return [String(random.below(Math.min(limit, this.#keyLimit))), value];
    });
  }
}
