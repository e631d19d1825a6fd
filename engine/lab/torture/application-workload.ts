import { systemCode } from '../../../devices/error.js';
import type { Random } from '../../../devices/random.js';
import type { BatchOperation } from '../../api/collection.js';
import type { Store } from '../../api/store.js';
import type { Clock } from '../../store/expiry.js';
import type { OpenOptions } from '../../store/options.js';
import { TIERS } from '../../store/placement.js';
import type { Stats } from '../../store/stats.js';
import {
  contentsOf,
  entryOf,
  isInCollection,
  keyOf,
  keysOf,
  placeOf,
  plainContentsOf,
  valueOf,
} from './application-keys.js';
import {
  bytesOf,
  type Contents,
  differingKeys,
  type Entry,
  fromOldestKept,
  History,
  trimmed,
  unexpired,
} from './history.js';
import { broken } from './model.js';
import { advanceShuffle, startShuffle } from './shuffle.js';
import type { Ending, Opening, Workload } from './trials.js';
import { compressibleBytes } from './values.js';

const START_MILLIS = Date.UTC(2030, 0);
/** Lifetimes and jumps of the clock are of every size up to 2 to this power, in milliseconds. */
const [TTL_BITS, JUMP_BITS] = [24, 20];
const STEPS_PER_TRIAL = 40;
const MAX_BATCH_OPERATIONS = 3;
const SMALL_VALUE_BYTES = 120;
const KEY_ALLOWANCE_BYTES = 32;

/** What makes the store evict: nothing, its `maxBytes`, or a full flash. */
const LIMITS = ['none', 'bytes', 'flash'] as const;

/** Uses expiry, checks, rename, collections and eviction, under a clock that jumps both ways. */
export class ApplicationWorkload implements Workload {
  activity = 'open';
  readonly options: OpenOptions;
  readonly clock: Clock = () => this.#clockMillis;
  readonly #random: Random;
  readonly #history: History;
  readonly #limit: (typeof LIMITS)[number];
  readonly #maxBytes: number;
  readonly #usableBytes: number;
  /** There are this many keys in the collection, and as many outside it. */
  readonly #keyCount: number;
  readonly #largestValueBytes: number;
  /** Every value is a slice of this. */
  readonly #text: string;
  #clockMillis = START_MILLIS;
  /** The latest time that the clock or the store has shown. */
  #latestMillis = START_MILLIS;

  /** `empty` describes the new store. */
  constructor(random: Random, { freeBytes, nand }: Stats) {
    this.#random = random;
    this.#limit = random.pick(LIMITS);
    this.#usableBytes = freeBytes;
    const fillsFlash = this.#limit === 'flash';
    const largest = Math.floor(
      fillsFlash ? freeBytes / 12 : Math.min(freeBytes / 48, 3 * nand.pageSizeBytes),
    );
    this.#largestValueBytes = largest;
    this.#keyCount = fillsFlash ? 120 : 12;
    this.#maxBytes =
      this.#limit === 'bytes'
        ? (MAX_BATCH_OPERATIONS + 1) * (largest + KEY_ALLOWANCE_BYTES)
        : Number.MAX_SAFE_INTEGER;
    // Naming the part keeps a cache from growing it.
    this.options = this.#limit === 'none' ? {} : { nand, evict: { maxBytes: this.#maxBytes } };
    this.#history = new History(this.#maxBytes);
    this.#text =
      random.bytes(2 * largest).toString('base64') +
      compressibleBytes(random, largest, 2).toString('hex');
  }

  async run(store: Store, opening: Opening): Promise<void> {
    if (this.#random.oneIn(50)) await this.audit(store, opening.now);
    else this.#recover(store, opening.now);
    const { liveBytes } = store.stats();
    if (bytesOf(this.#history.latest) > this.#maxBytes)
      throw broken(`the cache opens with ${liveBytes} bytes, over its limit`);
    // The order of use is not saved, so this gives the store the model's.
    for (const key of this.#history.latest.keys()) valueOf(store, key);
    await this.#batch(store, opening);
    for (let left = this.#random.below(STEPS_PER_TRIAL); left > 0; left--)
      await this.#step(store, opening);
    this.activity = 'close';
    await store.close();
    if (opening.isUnharmed()) this.#history.acknowledge();
  }

  async audit(store: Store, now: Clock): Promise<void> {
    this.#recover(store, now);
    const { ok, problems } = await store.check();
    if (!ok) throw broken(`check finds that ${problems[0].message}`);
  }

  noteEnding(ending: Ending): void {
    if (ending !== 'kill') this.#history.notePowerCut();
    if (this.#random.oneIn(2)) this.#moveClock();
  }

  #recover(store: Store, now: Clock): void {
    if (now() < this.#clockMillis || now() > this.#latestMillis)
      throw broken(`the store opens at the time ${now()}, which has not come or is past`);
    const found = contentsOf(store);
    this.#history.recover(found, now());
    const { keys } = store.stats();
    if (keys !== found.size) throw broken(`the store counts ${keys} keys, and has ${found.size}`);
  }

  async #step(store: Store, opening: Opening): Promise<void> {
    const percent = this.#random.below(100);
    // A snapshot or a move would change how much a full flash has to evict.
    const hasRoom = this.#limit !== 'flash';
    if (percent < 20) return this.#passTime(store, opening);
    if (percent < 30) return void this.#read(store, this.#randomKey());
    if (percent < 45) return this.#checkedBatch(store, opening);
    if (percent < 55) return this.#stream(store, opening);
    if (percent < 62 && hasRoom) return this.#underSnapshot(store, opening);
    if (percent < 64 && hasRoom) return this.#move(store, opening);
    return this.#batch(store, opening);
  }

  #moveClock(): void {
    this.#clockMillis += (this.#random.oneIn(3) ? -1 : 1) * this.#duration(JUMP_BITS);
    this.#latestMillis = Math.max(this.#latestMillis, this.#clockMillis);
  }

  /** A read or a write is the first to meet the keys that have expired. */
  async #passTime(store: Store, opening: Opening): Promise<void> {
    this.activity = 'expire';
    this.#moveClock();
    this.#latestMillis = Math.max(this.#latestMillis, opening.now());
    const { latest } = this.#history;
    this.#history.add(unexpired(latest, opening.now()));
    const activity = this.#history.latest.size < latest.size ? 'expire' : undefined;
    if (this.#random.oneIn(2)) {
      this.#requireKeys(store);
      // A read hides a crash, which the write below then meets.
      if (opening.isUnharmed()) return this.#history.noteWritten();
    }
    await this.#batch(store, opening).finally(() => (this.activity = activity ?? this.activity));
  }

  #read(store: Store, key: string): string | undefined {
    const contents = new Map(this.#history.latest);
    const entry = contents.get(key);
    if (valueOf(store, key) !== entry?.value) throw broken(`a read of ${key} is wrong`);
    if (entry) this.#history.add(putLast(contents, key, entry));
    return entry?.value;
  }

  async #checkedBatch(store: Store, opening: Opening): Promise<void> {
    const key = this.#randomKey();
    const check = { ...placeOf(store, key), key, value: this.#read(store, key) };
    if (!this.#random.oneIn(3)) return this.#batch(store, opening, [check]);
    const checks = [{ ...check, value: check.value === undefined ? '' : undefined }];
    const outcome = await store
      .batch(this.#randomBatch(store, opening).operations, { checks })
      .catch((error: unknown) => {
        if (systemCode(error) !== 'CONFLICT') throw error;
        return 'refused';
      });
    if (outcome !== 'refused') throw broken(`a batch passes a false check of ${key}`);
    this.#requireKeys(store);
  }

  #batch(
    store: Store,
    opening: Opening,
    checks: { key: string; value: string | undefined }[] = [],
  ): Promise<void> {
    const { operations, contents } = this.#randomBatch(store, opening);
    if (checks.length > 0) this.activity = 'checked write';
    else if (operations.some(({ type }) => type === 'rename')) this.activity = 'rename';
    else this.activity = 'collection' in operations[0] ? 'collection write' : 'write';
    return this.#write(store, opening, contents, (sync) =>
      store.batch(operations, { sync, checks }),
    );
  }

  #stream(store: Store, opening: Opening): Promise<void> {
    const key = this.#randomKey(false);
    const { value, ttl, entry } = this.#randomPut(key, opening);
    const tier = this.#limit === 'flash' ? 'flash' : this.#random.pick(TIERS);
    this.activity = 'stream';
    const contents = putLast(new Map(this.#history.latest), key, entry);
    return this.#write(store, opening, contents, (sync) =>
      store.putStream(key, [value], { sync, ttl, tier }),
    );
  }

  /** `contents` is what the write leaves, before any eviction. */
  async #write(
    store: Store,
    opening: Opening,
    contents: Contents,
    write: (sync: boolean) => Promise<void>,
  ): Promise<void> {
    const history = this.#history;
    const fillsFlash = this.#limit === 'flash';
    // Room on the flash is made before the write, and `maxBytes` is restored after it.
    if (fillsFlash) history.add(history.latest, true);
    history.add(contents, fillsFlash);
    if (bytesOf(contents) > this.#maxBytes) {
      this.activity = 'evict';
      history.add(trimmed(contents, this.#maxBytes));
    }
    const sync = this.#random.oneIn(3);
    await write(sync);
    if (fillsFlash) this.#learnEvictions(store);
    this.#requireKeys(store);
    if (!opening.isUnharmed()) return;
    if (sync) history.acknowledge();
    else history.noteWritten();
  }

  #learnEvictions(store: Store): void {
    const [keys, { latest }] = [keysOf(store), this.#history];
    const kept = fromOldestKept(latest, (key) => keys.has(key));
    if (kept.size < latest.size && bytesOf(kept) < this.#usableBytes / 4)
      throw broken('the cache has evicted far more than it needed to');
    this.#history.add(kept);
  }

  async #underSnapshot(store: Store, opening: Opening): Promise<void> {
    const before = new Map([...this.#history.latest].filter(([key]) => !isInCollection(key)));
    const snapshot = store.snapshot();
    try {
      await this.#batch(store, opening);
      const wrong = differingKeys(before, plainContentsOf(snapshot));
      if (wrong.length > 0) throw broken(`a snapshot is wrong about the keys ${wrong.join(', ')}`);
    } finally {
      snapshot.close();
    }
  }

  async #move(store: Store, opening: Opening): Promise<void> {
    this.activity = 'collect';
    startShuffle(opening.flash, 'cycles', this.#random);
    while (opening.flash.isMoving) {
      this.activity = 'move cycles';
      await advanceShuffle(opening.flash);
      if (this.#random.oneIn(4)) await this.#passTime(store, opening);
    }
  }

  #requireKeys(store: Store): void {
    const [keys, { latest }] = [keysOf(store), this.#history];
    const wrong = [...keys, ...latest.keys()].filter((key) => keys.has(key) !== latest.has(key));
    if (wrong.length > 0) throw broken(`the store has lost or gained the keys ${wrong.join(', ')}`);
  }

  #randomBatch(
    store: Store,
    opening: Opening,
  ): { operations: BatchOperation[]; contents: Contents } {
    const random = this.#random;
    const contents = new Map(this.#history.latest);
    const operations = Array.from(
      { length: 1 + random.below(MAX_BATCH_OPERATIONS) },
      (): BatchOperation => {
        const key = this.#randomKey();
        const [place, old] = [placeOf(store, key), contents.get(key)];
        contents.delete(key);
        if (random.oneIn(10)) return { ...place, type: 'del', key };
        if (old && random.oneIn(3)) {
          const to = this.#randomKey(isInCollection(key));
          const ttl = random.pick([undefined, undefined, Infinity, this.#duration(TTL_BITS)]);
          const expiresAt = ttl === undefined ? old.expiresAt : opening.now() + ttl;
          putLast(contents, to, entryOf(to, old.value, ttl === Infinity ? undefined : expiresAt));
          return { ...place, type: 'rename', key, to, ttl };
        }
        const { value, ttl, entry } = this.#randomPut(key, opening);
        putLast(contents, key, entry);
        return { ...place, type: 'put', key, value, ttl };
      },
    );
    return { operations, contents };
  }

  #randomPut(key: string, { now }: Opening): { value: string; ttl?: number; entry: Entry } {
    const random = this.#random;
    const length = random.below(random.oneIn(3) ? SMALL_VALUE_BYTES : this.#largestValueBytes);
    const start = random.below(this.#text.length - length);
    const value = this.#text.slice(start, start + length);
    const ttl = random.oneIn(2) ? this.#duration(TTL_BITS) : undefined;
    return { value, ttl, entry: entryOf(key, value, ttl && now() + ttl) };
  }

  #randomKey(isInCollection = this.#random.oneIn(2)): string {
    return keyOf(isInCollection, this.#random.below(this.#keyCount));
  }

  #duration(bits: number): number {
    return Math.ceil(2 ** (bits * this.#random.fraction()));
  }
}

/** Makes the key the most recently used. */
function putLast(contents: Map<string, Entry>, key: string, entry: Entry): Contents {
  contents.delete(key);
  return contents.set(key, entry);
}
