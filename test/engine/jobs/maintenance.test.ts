import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { Random } from '../../../devices/random.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

/** Three quarters full, with most keys written once and the rest over and over. */
async function unevenStore(writes = 12_000) {
  const [folder, model, random] = [tempFolder(), new Model(), new Random(1)];
  const options = { ...tiny(256, 16, 128), background: false };
  const { store, core } = openWithCore(folder, options);
  const put = (key) => {
    const value = random.bytes(520);
    model.put(key, value);
    return store.put(key, value, { sync: false });
  };
  const putHot = () => put(`${10 * random.below(70)}`);
  for (let key = 0; key < 700; key++) await put(`${key}`);
  for (let write = 0; write < writes; write++) await putHot();
  await store.flush();
  return { folder, store, core, model, putHot };
}

const spreadOf = ({ min, max }) => max - min;
const isWhole = (store, model) => sameEntries(store.entries(), model.entries());

test.each([{ threshold: 6 }, { threshold: 1 }, { threshold: 6, spares: 1 }])(
  'wear-level %o gets the spread within the threshold, at the cost that it reports',
  async (options) => {
    const { folder, store, model } = await unevenStore();
    const before = store.stats();
    expect(spreadOf(before.wear)).toBeGreaterThan(10);
    const predicted = await store.jobs.run({ type: 'wear-level', ...options, dryRun: true });
    expect(store.stats().erasures).toBe(before.erasures);

    const result = await store.jobs.run({ type: 'wear-level', ...options });
    const after = store.stats();
    expect(spreadOf(after.wear)).toBeLessThanOrEqual(options.threshold);
    expect(result).toMatchObject({
      before: before.wear,
      after: after.wear,
      erasures: after.erasures - before.erasures,
      pagesProgrammed: after.pagesProgrammed - before.pagesProgrammed,
      isWithinThreshold: true,
    });
    expect(result.moves.length).toBeGreaterThan(0);
    expect(Math.abs(predicted.erasures / result.erasures - 1)).toBeLessThan(0.35);
    expect((await store.jobs.run({ type: 'wear-level', ...options })).erasures).toBe(0);
    await store.close();
    expect(isWhole(openForTest(folder), model)).toBe(true);
  },
);

test('exchanges put cold data on worn blocks, remembering what is cold across a reopening', async () => {
  const aged = await unevenStore();
  await aged.store.close();
  const { store, core } = openWithCore(aged.folder, { background: false });
  const wearUnderColdKeys = () => {
    const { index, ftl } = core;
    const counts = [...Array(700).keys()]
      .filter((key) => key % 10 !== 0)
      .map((key) => Buffer.from(`${key}`))
      .map((key) => index.entries.placement(index.find(key, 0, key.length)).body)
      .map((page) => ftl.nand.eraseCounts[ftl.nand.blockOf(ftl.map.physical(page))]);
    return counts.reduce((sum, count) => sum + count) / counts.length;
  };
  const before = wearUnderColdKeys();
  const result = await store.jobs.run({ type: 'wear-level', threshold: 6, catchUp: false });
  expect(result.catchUpErasures).toBe(0);
  // Erasing the same blocks and putting the data back would give at most this much.
  expect(wearUnderColdKeys() - before).toBeGreaterThan((1.5 * result.erasures) / 128);
  expect(isWhole(store, aged.model)).toBe(true);
});

test('wear-level and gc run under a stream of writes', async () => {
  const { store, model, putHot } = await unevenStore();
  for (const spec of [{ type: 'wear-level', threshold: 8 }, { type: 'gc' }]) {
    let result;
    const job = store.jobs.run(spec).then((outcome) => (result = outcome));
    while (!result) await putHot().then(() => store.flush());
    await job;
    expect(result.erasures).toBeGreaterThan(0);
    expect(isWhole(store, model)).toBe(true);
  }
});

test('after gc, what it says is ready can be written with no erasure', async () => {
  const { store, model } = await unevenStore(2000);
  for (let key = 0; key < 700; key += 2) {
    model.delete(`${key}`);
    await store.delete(`${key}`, { sync: false });
  }
  await store.flush();
  const predicted = await store.jobs.run({ type: 'gc', dryRun: true });
  const partial = await store.jobs.run({ type: 'gc', freeBytes: '64K' });
  expect(partial.after.readyBytes).toBeGreaterThanOrEqual(65_536);
  const { erasures, after } = await store.jobs.run({ type: 'gc' });
  expect(after.readyBytes).toBeGreaterThan(partial.after.readyBytes);
  expect(Math.abs(predicted.erasures / (partial.erasures + erasures) - 1)).toBeLessThan(0.2);

  const before = store.stats().erasures;
  // Each of these takes a body of seven pages, and one for its record.
  model.put('large', Buffer.alloc(7 * 256, 1));
  for (let left = after.readyBytes; left > 9 * 256; left -= 8 * 256) {
    await store.put('large', model.get('large'));
  }
  expect(store.stats().erasures).toBe(before);
  expect(isWhole(store, model)).toBe(true);
});

test('maintenance starts by itself after writes, and then an idle store erases nothing', async () => {
  const aged = await unevenStore(2000);
  await aged.store.close();
  const store = openForTest(aged.folder);
  await store.clear({ lt: '4' });
  aged.model.clear({ lt: '4' });
  // The background collects only when less than a block is ready for writes.
  while ((await store.jobs.run({ type: 'gc', dryRun: true })).before.readyBytes > 8 * 256) {
    aged.model.put('filler', Buffer.alloc(256, 1));
    await store.put('filler', aged.model.get('filler'));
  }
  await vi.waitFor(
    () =>
      expect(store.jobs.list()).toMatchObject([{ type: 'gc', background: true, state: 'done' }]),
    { timeout: 10_000 },
  );
  const { erasures, pagesProgrammed } = store.stats();
  await sleep(1200);
  expect(store.stats()).toMatchObject({ erasures, pagesProgrammed });
  expect(store.jobs.list()).toHaveLength(1);
  expect(isWhole(store, aged.model)).toBe(true);
});
