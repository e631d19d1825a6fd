import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { nodeHost } from '../../../devices/host/node-host.js';
import { Random } from '../../../devices/random.js';
import { openingCore } from '../../../engine/store/open.js';
import { tempFolder } from '../../support/folders.js';
import { openWithCore } from '../../support/stores.js';

const KEY_COUNT = 30_000;
const keyOf = (id: number) => `${Math.imul(id, 0x9e3779b1) >>> 0}`.padEnd(60, '-');

async function fill(store, model: Map<string, string>, ids: number[], random: Random) {
  const operations = ids.map((id) => {
    const size = random.oneIn(500) ? 3000 + random.below(9000) : random.below(12);
    const value = random.bytes(size).toString('hex');
    model.set(keyOf(id), value);
    return { type: 'put', key: keyOf(id), value, ttl: random.oneIn(20) ? 1e9 : undefined };
  });
  await store.batch(operations);
}

function expectSame(store, model: Map<string, string>) {
  const found = Array.from(store.entries(), ([key, value]) => `${key}=${value}`);
  const expected = [...model.keys()].sort().map((key) => `${key}=${model.get(key)}`);
  expect(found.join() === expected.join()).toBe(true);
  expect([...model].every(([key, value]) => `${store.get(key)}` === value)).toBe(true);
  const liveBytes = [...model].reduce((sum, [key, value]) => sum + key.length + value.length, 0);
  expect(store.stats()).toMatchObject({ keys: model.size, liveBytes });
}

test.each([
  { range: undefined, isCleared: () => true },
  { range: { gte: '12' }, isCleared: (key: string) => key >= '12' },
])('after clearing $range the index shrinks, and holds the rest', async ({ range, isCleared }) => {
  const [folder, random, model] = [tempFolder(), new Random(1), new Map<string, string>()];
  const { store, core } = openWithCore(folder);
  const ids = [...Array(KEY_COUNT).keys()];
  await fill(store, model, ids, random);
  core.ftl.checkpoint();
  const fullBytes = core.index.entries.footprint.heldBytes;

  await store.clear(range);
  for (const key of model.keys()) if (isCleared(key)) model.delete(key);
  expectSame(store, model);
  let steps = 0;
  await core.values.shrink(() => fill(store, model, [KEY_COUNT + steps++], random));
  expect(core.index.entries.footprint.heldBytes).toBeLessThan(fullBytes / 8);

  // Slots that were given up come back into use, and a crash must not bring their old keys back.
  await fill(store, model, ids.slice(0, 2000), random);
  for (const isCheckpointed of [false, true]) {
    if (isCheckpointed) core.ftl.checkpoint();
    const copy = tempFolder();
    cpSync(folder, copy, { recursive: true });
    const recovered = openWithCore(copy);
    expectSame(recovered.store, model);
    expect(recovered.core.space.heldBytes).toBe(core.space.heldBytes);
  }
  expect((await store.check()).problems).toEqual([]);
});

test('the index keeps its slots for an open iterator, and a cache keeps its order of use', async () => {
  const [random, model] = [new Random(2), new Map<string, string>()];
  const maxBytes = 4e6;
  const { store, core } = openWithCore(tempFolder(), { evict: { maxBytes } });
  await fill(store, model, [...Array(KEY_COUNT).keys()], random);
  await store.clear({ gte: '12' });
  const kept = [...model.keys()].filter((key) => key < '12').sort();
  for (const key of kept) store.get(key);

  const iterator = store.keys();
  await core.values.shrink(async () => {});
  expect(Array.from(iterator, String)).toEqual(kept);
  await core.values.shrink(async () => {});
  expect(core.index.entries.slotCount).toBe(kept.length);

  await store.put('large', random.bytes(maxBytes - store.stats().liveBytes / 2));
  const left = kept.filter((key) => store.has(key));
  expect(left.length).toBeGreaterThan(0);
  expect(left.length).toBeLessThan(kept.length);
  expect(left).toEqual(kept.slice(-left.length));
});

test('many small records bring a checkpoint before their pages would', async () => {
  const { store, core } = openWithCore(tempFolder());
  for (let start = 0; start < 8000; start += 500) {
    const keys = Array.from({ length: 500 }, (_, at) => `${start + at}`.padEnd(1000));
    await store.batch(keys.map((key) => ({ type: 'put', key, value: '' })));
    expect(core.index.series.pendingEntries * 1000).toBeLessThan(5 * 2 ** 20);
  }
});

test('a store opens in steps, each of which loads a part of its keys', async () => {
  const folder = tempFolder();
  const { store } = openWithCore(folder);
  await fill(store, new Map(), [...Array(KEY_COUNT).keys()], new Random(1));
  await store.close();
  const steps = openingCore(nodeHost, folder);
  let [step, count] = [steps.next(), 0];
  for (; !step.done; count++) step = steps.next();
  expect(count).toBeGreaterThan(8);
  expect(step.value.index.keyCount).toBe(KEY_COUNT);
  await step.value.values.close();
});

test('slots that a mass delete gave up bring nothing of their old order back', async () => {
  const { store } = openWithCore(tempFolder());
  const putAll = (prefix: string, count: number) =>
    store.batch(
      Array.from({ length: count }, (_, at) => ({ type: 'put', key: prefix + at, value: '' })),
    );
  await putAll('a', 10);
  await putAll('b', 5000);
  expect([...store.keys()]).toHaveLength(5010);
  await store.clear({ prefix: 'b' });
  expect([...store.keys()]).toHaveLength(10);
  await putAll('c', 100);
  await store.delete('c5');
  await store.put('d', '');
  await store.delete('d');
  expect([...store.keys({ prefix: 'c' })]).toHaveLength(99);
  expect([...store.keys({ prefix: 'a' })]).toHaveLength(10);
});

test('keys that only a snapshot holds do not hasten checkpoints', async () => {
  const { store, core } = openWithCore(tempFolder());
  await fill(store, new Map(), [...Array(KEY_COUNT).keys()], new Random(1));
  const snapshot = store.snapshot();
  await store.clear();
  for (let count = 0; count < 20; count++) await store.put('key', 'value');
  await store.batch(['a', 'b', 'c'].map((key) => ({ type: 'put', key, value: '' })));
  expect(core.index.wantsCheckpoint).toBe(false);
  snapshot.close();
});
