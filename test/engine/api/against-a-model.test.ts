import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import type { OpenOptions, Operation, Range, Snapshot, Store } from '../../../engine/index.js';
import { compressibleBytes } from '../../../engine/lab/torture/values.js';
import { codeOf, replayable } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, tiny } from '../../support/stores.js';

const STEPS = 2500;
const SEEDS = Number(process.env.WEARWELL_SEEDS ?? 1);
const MAX_READERS = 4;

/** A store and a model that are given the same random operations. */
class Trial {
  store: Store;
  readonly #folder = tempFolder();
  readonly #model = new Model();
  readonly #keys: Buffer[];
  /** Each checks and closes a snapshot, an iterator or a stream that was opened earlier. */
  readonly #readers: (() => unknown)[] = [];
  refusals = 0;

  constructor(
    readonly random: Random,
    readonly options: OpenOptions,
    readonly pageBytes: number,
    keyCount: number,
  ) {
    this.store = openForTest(this.#folder, options);
    const lengths = [0, 4096, pageBytes + 1, pageBytes - 20].map((bytes) => Math.min(4096, bytes));
    // Few distinct bytes, so that keys share prefixes.
    this.#keys = Array.from({ length: keyCount }, (_, at) =>
      Buffer.from(random.bytes(lengths[at] ?? 1 + random.below(9)).map((b) => (b % 3) * 127.5)),
    );
  }

  async step() {
    const draw = this.random.below(200);
    if (draw < 80) await this.#put();
    else if (draw < 95) await this.#delete();
    else if (draw < 120) await this.#batch();
    else if (draw < 122) await this.#clear();
    else if (draw < 134) await this.#putStream();
    else if (draw < 180) this.#checkReads(this.store, this.#model);
    else if (draw < 190 && this.#readers.length < MAX_READERS) this.#openReader();
    else if (draw < 199) await this.#readers.splice(this.random.below(MAX_READERS), 1)[0]?.();
    else await this.reopen();
  }

  async reopen() {
    for (const finish of this.#readers.splice(0)) await finish();
    const { freeBytes } = this.store.stats();
    for (const readOnly of [true, false]) {
      await this.store.close();
      this.store = openForTest(this.#folder, { ...this.options, readOnly });
      const entries = this.#model.entries();
      assert(sameEntries(this.store.entries(), entries), 'reopening changed the entries');
      const expected = { keys: entries.length, liveBytes: this.#model.liveBytes, freeBytes };
      expect(this.store.stats()).toMatchObject(expected);
    }
  }

  #key() {
    return this.#keys[this.random.below(this.#keys.length)];
  }

  #value() {
    const { random, pageBytes } = this;
    const draw = random.below(100);
    const bytes = (length: number): Buffer =>
      this.options.compression && random.oneIn(2)
        ? compressibleBytes(random, length, 2)
        : random.bytes(length);
    if (draw < 60) return bytes(random.below(draw < 5 ? 1 : pageBytes / 2));
    const pages = draw < 99 ? 1 + random.below(2) : 17;
    return bytes(pages * pageBytes + [-40, -17, -16, -1, 0, 1, 99][random.below(7)]);
  }

  #range(): Range {
    const { random } = this;
    const bounds = ['gt', 'gte', 'lt', 'lte', 'prefix']
      .filter(() => random.below(4) === 0)
      .map((name) => [name, this.#key().subarray(0, random.below(name === 'prefix' ? 3 : 12))]);
    const limit = random.below(3) === 0 ? random.below(20) - 1 : undefined;
    return { ...Object.fromEntries(bounds), reverse: random.below(2) === 0, limit };
  }

  #sync() {
    return { sync: this.random.below(3) === 0 };
  }

  /** A refused write must change nothing, which the later checks show. */
  async #grow(write: () => Promise<void>, accepted: () => void) {
    const code = await codeOf(write);
    if (code === undefined) return accepted();
    assert.equal(code, 'FULL');
    this.refusals++;
  }

  #put() {
    const [key, value] = [this.#key(), this.#value()];
    return this.#grow(
      () => this.store.put(key, value, this.#sync()),
      () => this.#model.put(key, value),
    );
  }

  #delete() {
    const key = this.#key();
    this.#model.delete(key);
    return this.store.delete(key, this.#sync());
  }

  #clear() {
    const range = this.#range();
    this.#model.clear(range);
    return this.store.clear(range, this.#sync());
  }

  #batch() {
    const operations = Array.from({ length: this.random.below(7) }, (): Operation => {
      const key = this.#key();
      return this.random.below(4)
        ? { type: 'put', key, value: this.#value() }
        : { type: 'del', key };
    });
    return this.#grow(
      () => this.store.batch(operations, this.#sync()),
      () => this.#model.batch(operations),
    );
  }

  async #putStream() {
    const key = this.#key();
    const chunks = [this.#value(), this.#value()];
    if (this.random.below(4) > 0) {
      return this.#grow(
        () => this.store.putStream(key, chunks, this.#sync()),
        () => this.#model.put(key, Buffer.concat(chunks)),
      );
    }
    function* failing() {
      yield* chunks;
      throw new Error('the source broke');
    }
    assert.equal(await codeOf(() => this.store.putStream(key, failing())), 'IO');
  }

  #checkReads(view: Store | Snapshot, model: Model) {
    const [key, range] = [this.#key(), this.#range()];
    assert.deepEqual(view.get(key), model.get(key));
    assert.equal(view.stat(key)?.size, model.get(key)?.length);
    assert(sameEntries(view.entries(range), model.entries(range)), 'a range differs');
  }

  #openReader() {
    const then = this.#model.copy();
    const key = this.#key();
    const value = then.get(key);
    const kind = this.random.below(3);
    if (kind === 0 && value) {
      const start = this.random.below(value.length + 2);
      const end = start + this.random.below(value.length + 2);
      const stream = this.store.getStream(key, { start, end });
      const expected = value.subarray(start, end + 1);
      this.#readers.push(async () => assert.deepEqual(await buffer(stream), expected));
    } else if (kind === 1) {
      const range = this.#range();
      const iterator = this.store.entries(range);
      const first = iterator.next();
      this.#readers.push(() => {
        const found = first.done ? [] : [first.value, ...iterator];
        assert(sameEntries(found, then.entries(range)), 'an iterator saw a later write');
      });
    } else {
      const snapshot = this.store.snapshot();
      this.#readers.push(() => {
        this.#checkReads(snapshot, then);
        assert(sameEntries(snapshot.entries(), then.entries()), 'a snapshot saw a later write');
        snapshot.close();
      });
    }
  }
}

test.each([
  { pageBytes: 256, pagesPerBlock: 4, blocks: 80, keyCount: 60 },
  { pageBytes: 256, pagesPerBlock: 16, blocks: 14, keyCount: 60 },
  { pageBytes: 300, pagesPerBlock: 80, blocks: 8, keyCount: 200 },
  { pageBytes: 512, pagesPerBlock: 4, blocks: 130, keyCount: 250 },
  { pageBytes: 4096, pagesPerBlock: 8, blocks: 16, keyCount: 50 },
  { pageBytes: 256, pagesPerBlock: 16, blocks: 14, keyCount: 60, compression: true },
  { pageBytes: 4096, pagesPerBlock: 8, blocks: 16, keyCount: 50, compression: true },
])(
  'random operations match a sorted map on $blocks × $pagesPerBlock × $pageBytes bytes, compression $compression',
  async ({ pageBytes, pagesPerBlock, blocks, keyCount, compression = false }) => {
    for (let seed = 1; seed <= SEEDS; seed++) {
      await replayable(`seed ${seed}`, async () => {
        const options = { ...tiny(pageBytes, pagesPerBlock, blocks), compression };
        const trial = new Trial(new Random(seed), options, pageBytes, keyCount);
        for (let step = 0; step < STEPS; step++) await trial.step();
        // A part of large blocks takes longer to be collected twice over.
        for (let step = 0; step < STEPS && trial.store.stats().erasures <= 2 * blocks; step++)
          await trial.step();
        await trial.reopen();
        expect(trial.store.stats().erasures).toBeGreaterThan(2 * blocks);
        expect(trial.refusals).toBeLessThan(STEPS / 5);
        await trial.store.close();
      });
    }
  },
);
