import { finished } from 'node:stream/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Random } from '../../../devices/random.js';
import { WearwellLevel } from '../../../engine/adapters/level/index.js';
import type { Range, Snapshot, Store } from '../../../engine/index.js';
import type { Core } from '../../../engine/store/core.js';
import { KeyHistories } from '../../../engine/store/history/key-histories.js';
import { SlotMap } from '../../../engine/store/history/slot-map.js';
import { tempFolder } from '../../support/folders.js';
import { openWithCore, tiny } from '../../support/stores.js';

const addVersion = KeyHistories.prototype.add;
const LAZY = { sync: false };
const keyOf = (number: number) => `k${String(number).padStart(7, '0')}`;

function putAll(store: Store, count: number) {
  return store.batch(
    Array.from({ length: count }, (_, at) => ({ type: 'put', key: keyOf(at), value: 'v' })),
  );
}

/** Puts values until one is refused, and returns how many were not. */
async function fill(put: (key: string) => Promise<void>) {
  for (let count = 0; ; count++) {
    const refusal: unknown = await put(keyOf(count)).catch((error: unknown) => error);
    if (refusal === undefined) continue;
    expect(String(refusal)).toMatch(/no room/);
    return count;
  }
}

describe('what a reader holds', () => {
  test.each<[Range, number]>([
    [{ limit: 0 }, 0],
    [{ prefix: 'none' }, 0],
    [{ limit: 1 }, 1],
    [{ lt: keyOf(3) }, 3],
    [{ lt: keyOf(16) }, 16],
    [{ reverse: true }, 48],
  ])('an iterator over %j holds nothing after its last item', async (range, count) => {
    const { store, core } = openWithCore(tempFolder());
    await putAll(store, 48);
    const iterator = store.entries(range);
    for (let taken = 0; taken < count; taken++) {
      expect(core.versions.hasReaders).toBe(true);
      expect(iterator.next().done).toBe(false);
    }
    await store.clear();
    expect(core.space.heldBytes).toBe(0);
    expect(iterator.next().done).toBe(true);
  });

  test.each<[Range, number[]]>([
    [{ gte: keyOf(10), lt: keyOf(40) }, [12, 39]],
    [{ gt: keyOf(10), lte: keyOf(40), reverse: true }, [11, 38]],
    [{ limit: 5 }, [2, 4]],
  ])('a half-read iterator over %j keeps only what is left', async (range, [first, last]) => {
    const { store, core } = openWithCore(tempFolder());
    await putAll(store, 48);
    const bytesEach = core.space.heldBytes / 48;
    const iterator = store.entries(range);
    iterator.next();
    iterator.next();
    const snapshot = store.snapshot();
    await store.clear();
    snapshot.close();
    expect(core.space.heldBytes).toBe((last - first + 1) * bytesEach);
    const left = Array.from({ length: last - first + 1 }, (_, at) => `${keyOf(first + at)},v`);
    expect([...iterator].map(String).sort()).toEqual(left);
  });

  test('a Level iterator keeps only the values within its bounds', async () => {
    const db = new WearwellLevel(tempFolder(), { capacity: '8MiB', compression: false });
    onTestFinished(() => db.close());
    const value = 'v'.repeat(3000);
    await db.put('a', 'old');
    const count = await fill((key) => db.put(key, value));
    await db.del(keyOf(0));
    const iterator = db.iterator({ lt: 'b' });
    expect(await iterator.nextv(5)).toEqual([['a', 'old']]);
    await db.put('a', 'new');
    for (let at = 1; at < count; at++) await db.put(keyOf(at), value);
    iterator.seek('a');
    expect(await iterator.next()).toEqual(['a', 'old']);
  });

  test('a full store can be rewritten in a loop over its keys', async () => {
    const { store } = openWithCore(tempFolder(), tiny());
    const count = await fill((key) => store.put(key, Buffer.alloc(300), LAZY));
    for (const key of store.keys()) await store.put(key, Buffer.alloc(300, 1), LAZY);
    expect([...store.entries()].map(([, value]) => value[0])).toEqual(Array(count).fill(1));
  });

  test.each([100, 3000])('check leaves room to overwrite values of %i bytes', async (bytes) => {
    const { store } = openWithCore(tempFolder(), tiny());
    const random = new Random(1);
    const count = await fill((key) => store.put(key, random.bytes(bytes), LAZY));
    const progress = { isDone: false };
    const report = store.check().finally(() => (progress.isDone = true));
    while (!progress.isDone) {
      for (let at = 0; at < count; at++) await store.put(keyOf(at), random.bytes(bytes), LAZY);
      await new Promise(setImmediate);
    }
    expect(await report).toMatchObject({ ok: true, counts: { keys: count } });
  });

  test("Level's iterators hold no values past their limits, or if they give only keys", async () => {
    const db = new WearwellLevel(tempFolder(), { capacity: '8MiB', compression: false });
    onTestFinished(() => db.close());
    const value = 'v'.repeat(3000);
    const count = await fill((key) => db.put(key, value));
    const [limited, keys] = [db.iterator({ limit: 1 }), db.keys()];
    expect(await limited.next()).toEqual([keyOf(0), value]);
    for (let at = 0; at < count; at++) await db.put(keyOf(at), value);
    limited.seek(keyOf(0));
    expect(await limited.next()).toBeUndefined();
    await db.clear();
    keys.seek(keyOf(1));
    expect(await keys.all()).toHaveLength(count - 1);
  });

  test('keys that come and go behind a snapshot leave nothing in the index', async () => {
    const { store, core } = openWithCore(tempFolder());
    const snapshot = store.snapshot();
    for (let at = 0; at < 100; at++) {
      await store.put(keyOf(at), 'v', LAZY);
      await store.delete(keyOf(at), LAZY);
    }
    expect(core.index.entries.slotCount).toBe(1);
    snapshot.close();
  });
});

test.each([
  [1, 60],
  [2, 60],
  [3, 2],
])('readers agree with copies of a Map, seed %i', async (seed, maxSnapshots) => {
  const { store, core } = openWithCore(tempFolder(), tiny(256, 16, 80));
  const random = new Random(seed);
  const model = new Map<string, string>();
  const snapshots: [Snapshot, Map<string, string>][] = [];
  const iterators: [IterableIterator<Buffer | Buffer[]>, string[]][] = [];
  const takeAny = <Item>(items: Item[]) => items.splice(random.below(items.length), 1)[0];
  const expectRange = (view: Store | Snapshot, contents: Map<string, string>) => {
    const [bound, reverse] = [keyOf(random.below(1500)), random.below(2) === 0];
    const keys = [...contents.keys()].filter((key) => key < bound === reverse).sort();
    const expected = (reverse ? keys.reverse() : keys).map((key) => `${key},${contents.get(key)}`);
    const found = view.entries(reverse ? { lt: bound, reverse } : { gte: bound });
    expect([...found].join()).toBe(expected.join());
  };
  for (let step = 0; step < 400; step++) {
    // Runs of keys empty whole leaves, and the first few keys gather many versions.
    const isHot = random.below(2) === 0;
    const [start, deletes] = [isHot ? 0 : random.below(1000), random.below(2) === 0];
    const keys = Array.from({ length: random.below(isHot ? 5 : 500) }, (_, at) =>
      keyOf(start + at),
    );
    const value = String(step);
    await store.batch(
      keys.map((key) => (deletes ? { type: 'del', key } : { type: 'put', key, value })),
      LAZY,
    );
    for (const key of keys) {
      if (deletes) model.delete(key);
      else model.set(key, value);
    }
    if (random.below(2) === 0) snapshots.push([store.snapshot(), new Map(model)]);
    if (random.below(4) === 0) iterators.push([store.keys(), [...model.keys()].sort()]);
    if (random.below(3) === 0) {
      const [gte, lt] = [keyOf(random.below(500)), keyOf(random.below(1500))];
      const [reverse, limit] = [random.below(2) === 0, random.below(600)];
      const inRange = [...model]
        .filter(([key]) => gte <= key && key < lt)
        .map(String)
        .sort();
      const expected = (reverse ? inRange.reverse() : inRange).slice(0, limit);
      iterators.push([store.entries({ gte, lt, reverse, limit }), expected]);
    }
    for (const [iterator, expected] of iterators) {
      const taken = expected.splice(0, random.below(20));
      expect(taken.map(() => String(iterator.next().value)).join()).toBe(taken.join());
    }
    expectRange(store, model);
    if (snapshots.length > 0) expectRange(...snapshots[random.below(snapshots.length)]);
    while (snapshots.length > random.below(maxSnapshots)) takeAny(snapshots)[0].close();
    while (iterators.length > (step === 399 ? 0 : random.below(20))) {
      const [iterator, expected] = takeAny(iterators);
      expect([...iterator].join()).toBe(expected.join());
    }
  }
  for (const [snapshot] of snapshots) snapshot.close();
  expect(Math.max(...core.ftl.nand.eraseCounts)).toBeGreaterThan(0);
  expect((await store.check()).problems).toEqual([]);
  await store.clear();
  expect([core.space.heldBytes, core.index.entries.liveKeyBytes]).toEqual([0, 0]);
});

describe('the work of readers', () => {
  /** Counts the slots that range reads look at. */
  function countVisits({ versions }: Core) {
    const work = { visits: 0 };
    const existsAt = versions.existsAt.bind(versions);
    versions.existsAt = (generation, slot) => (work.visits++, existsAt(generation, slot));
    return work;
  }

  /** Counts how often the place or the epochs of any old version are read. */
  function countLooksAtVersions() {
    const work = { looks: 0 };
    const watched = vi.spyOn(KeyHistories.prototype, 'add');
    watched.mockImplementation(function (this: KeyHistories, version) {
      for (const field of ['after', 'until', 'page'] as const) {
        let value = version[field];
        Object.defineProperty(version, field, {
          get: () => (work.looks++, value),
          set: (given: number) => (value = given),
        });
      }
      addVersion.call(this, version);
    });
    onTestFinished(() => watched.mockRestore());
    return work;
  }

  test.each([false, true])('a queue behind a snapshot is linear, reverse: %s', async (reverse) => {
    const { store, core } = openWithCore(tempFolder());
    const count = 4000;
    await putAll(store, count);
    const [snapshot, work] = [store.snapshot(), countVisits(core)];
    for (let at = 0; at < count; at++) {
      await store.put(reverse ? `a${keyOf(count - at)}` : `z${keyOf(at)}`, 'v', LAZY);
      const [head] = store.keys({ limit: 1, reverse });
      expect(String(head)).toBe(keyOf(reverse ? count - 1 - at : at));
      await store.delete(head, LAZY);
      // The snapshot, for its part, faces all the keys that have been added since.
      const [tail] = snapshot.keys({ limit: 1, reverse: !reverse });
      expect(String(tail)).toBe(keyOf(reverse ? 0 : count - 1));
    }
    // Each of the two reads looks at about one leaf. Without stepping over, it is 2,000 slots.
    expect(work.visits / (2 * count)).toBeLessThan(256);
    snapshot.close();
  });

  test('refilling keys that a snapshot saw deleted is linear', async () => {
    const { store, core } = openWithCore(tempFolder());
    const count = 4000;
    await putAll(store, count);
    const full = store.snapshot();
    await store.clear();
    const [empty, work] = [store.snapshot(), countVisits(core)];
    for (let at = 0; at < count; at++) {
      await store.put(keyOf(at), 'w', LAZY);
      expect(empty.keys({ limit: 1 }).next().done).toBe(true);
    }
    expect(work.visits / count).toBeLessThan(512);
    expect([[...full.keys()].length, [...store.keys()].length]).toEqual([count, count]);
  });

  test.each(['oldest first', 'newest first', 'at random'])(
    'thousands of snapshots are read, collected around and closed %s at logarithmic cost',
    async (order) => {
      const { store, core } = openWithCore(tempFolder(), tiny(256, 16, 64));
      const count = 2000;
      await putAll(store, count);
      const work = countLooksAtVersions();
      const snapshots: Snapshot[] = [];
      for (let at = 0; at < count; at++) {
        await store.put('hot', Buffer.alloc(150), LAZY);
        await store.put('hot', String(at), LAZY);
        snapshots.push(store.snapshot());
        await store.delete(keyOf(at), LAZY);
      }
      expect(Math.max(...core.ftl.nand.eraseCounts)).toBeGreaterThan(0);
      const turns = order === 'at random' ? new Random(1).permutation(count) : snapshots.keys();
      for (const at of order === 'newest first' ? [...turns].reverse() : turns) {
        const snapshot = snapshots[at];
        const seen = [snapshot.get('hot'), snapshot.has(keyOf(at)), snapshot.has(keyOf(at - 1))];
        expect(seen.join()).toBe(`${at},true,false`);
        snapshot.close();
      }
      expect(work.looks).toBeGreaterThan(count);
      expect(work.looks / count).toBeLessThan(200);
      await store.clear();
      expect(core.space.heldBytes).toBe(0);
    },
  );
});

test('a slot map takes the slots beyond the limit of a Map', () => {
  const [map, count] = [new SlotMap<boolean>(), 2 ** 24 + 1];
  for (let slot = 0; slot < count; slot++) map.set(slot, true);
  expect([map.get(0), map.get(count - 1), map.get(count)]).toEqual([true, true, undefined]);
});

test.each([5, 100, 2000, 5000])('results of %i bytes can be transferred', async (bytes) => {
  const { store } = openWithCore(tempFolder(), { ...tiny(256, 16, 64), disks: 2 });
  const value = new Random(1).bytes(bytes);
  await store.put('flash', value);
  await store.putStream('array', value, { tier: 'array' });
  const readAll = async () => {
    const results = [store.get('flash'), store.get('array'), ...store.keys()];
    results.push(...[...store.entries()].flat());
    for (const key of ['flash', 'array']) {
      const stream = store.getStream(key).on('data', (chunk: Buffer) => results.push(chunk));
      await finished(stream);
    }
    return results.filter((result) => result !== undefined);
  };
  const results = await readAll();
  const expected = results.map((result) => result.toString('hex'));
  for (const [at, result] of results.entries()) {
    expect(result.toString('hex')).toBe(expected[at]);
    // A byte stream detaches even the buffers that a message to a worker would copy.
    new ReadableStream({ type: 'bytes', start: (controller) => controller.enqueue(result) });
    expect(result).toHaveLength(0);
  }
  expect((await readAll()).map((result) => result.toString('hex'))).toEqual(expected);
  expect(store.get('flash')).toEqual(value);
});
