import fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { openOn } from '../../../engine/api/open.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

const BLOCK_BYTES = 256 * 8;

async function churn(store, model, random, writes, keyCount) {
  for (let done = 0; done < writes; done++) {
    const [key, value] = [`${random.below(keyCount)}`, random.bytes(random.below(600))];
    model.put(key, value);
    await store.put(key, value, { sync: false });
  }
}

test('a store that grows again and again agrees with a model, and keeps its wear', async () => {
  const [folder, model, random] = [tempFolder(), new Model(), new Random(1)];
  const options = { ...tiny(), cacheSize: '1M', faults: { factoryBadBlocks: [0] } };
  const { store, core } = openWithCore(folder, options, new CrashingHost());
  await churn(store, model, random, 200, 12);
  // Past each count of streams, and into a second group of the image.
  for (const blockCount of [17, 40, 64, 130, 520]) {
    const [snapshot, entries, then] = [store.snapshot(), store.entries(), model.copy()];
    const wear = [...core.ftl.nand.eraseCounts];
    await store.grow(blockCount * BLOCK_BYTES);
    expect([...core.ftl.nand.eraseCounts].slice(0, wear.length)).toEqual(wear);
    await churn(store, model, random, 5, 12);
    expect(sameEntries(entries, then.entries())).toBe(true);
    expect(sameEntries(snapshot.entries(), then.entries())).toBe(true);
    snapshot.close();
    await churn(store, model, random, 10 * blockCount, 2 * blockCount - 20);
    expect(sameEntries(store.entries(), model.entries())).toBe(true);
  }
  // Closing would otherwise program the open page, and might erase a block for it.
  core.logs.drain();
  const { wear, freeBytes } = store.stats();
  await store.close();
  const reopened = openForTest(folder);
  expect(reopened.stats()).toMatchObject({ wear, freeBytes, capacityBytes: 520 * BLOCK_BYTES });
  expect(sameEntries(reopened.entries(), model.entries())).toBe(true);
});

test.each(['defrag', 'wear-level', 'gc', 'scrub'])('streams and %s carry on', async (type) => {
  const [folder, model, random] = [tempFolder(), new Model(), new Random(2)];
  const store = openForTest(folder, tiny(256, 8, 64), new CrashingHost());
  for (let round = 0; round < 60; round++) {
    model.put(`blob${round % 8}`, random.bytes(5000));
    await store.put(`blob${round % 8}`, model.get(`blob${round % 8}`)!, { sync: false });
    await churn(store, model, random, 3, 40);
  }
  const reading = store.getStream('blob0');
  let isRunning = true;
  const job = store.jobs.run({ type }).finally(() => (isRunning = false));
  const writing = store.putStream('streamed', store.getStream('blob1'));
  model.put('streamed', model.get('blob1')!);
  for (let blockCount = 70; isRunning; blockCount += 6) {
    await store.grow(blockCount * BLOCK_BYTES);
    if (blockCount < 200) await churn(store, model, random, 20, 3 * blockCount);
    await nextTurn();
  }
  await Promise.all([job, writing]);
  expect((await buffer(reading)).equals(model.get('blob0')!)).toBe(true);
  await store.close();
  expect(sameEntries(openForTest(folder).entries(), model.entries())).toBe(true);
});

test.each([
  { code: 'FULL', keyCount: Infinity, faults: undefined },
  { code: 'READ_ONLY', keyCount: 4, faults: { eraseFailureRate: 0.05 } },
])('a store that says $code takes writes again', async ({ code, keyCount, faults }) => {
  const store = openForTest(tempFolder(), { ...tiny(), faults }, new CrashingHost());
  const fill = async () => {
    for (let at = 0; ; at++) await store.put(`${at % keyCount}`, Buffer.alloc(500, at));
  };
  expect(await codeOf(fill)).toBe(code);
  await store.grow(200 * BLOCK_BYTES);
  await store.put('more', Buffer.alloc(20_000, 7));
  expect(store.get('more')!.equals(Buffer.alloc(20_000, 7))).toBe(true);
});

test('what cannot be done is refused, and the same size changes nothing', async () => {
  const [folder, host] = [tempFolder(), new CrashingHost()];
  const store = openForTest(folder, tiny(), host);
  const { operations } = host;
  for (const capacity of [15 * BLOCK_BYTES, 0, '1P', 'big', -1, undefined]) {
    expect(await codeOf(() => store.grow(capacity))).toBe('INVALID_ARGUMENT');
  }
  await store.grow(17 * BLOCK_BYTES - 1);
  expect(host.operations).toBe(operations);
  await store.close();
  expect(await codeOf(() => store.grow('1M'))).toBe('CLOSED');
  expect(await codeOf(() => openForTest(folder, { readOnly: true }).grow('1M'))).toBe('READ_ONLY');
});

test.each(['write', 'sync', 'transact'])('no space at %s loses nothing', async (method) => {
  const [folder, host] = [tempFolder(), new CrashingHost()];
  const store = openForTest(folder, tiny(), host);
  await store.put('key', 'value');
  host.failNext(method, 'ENOSPC');
  expect(await codeOf(() => store.grow('1M'))).toBe('IO');
  expect(`${store.get('key')}`).toBe('value');
  expect(await codeOf(() => store.put('next', ''))).toBe(method === 'write' ? undefined : 'IO');
  await codeOf(() => store.close());
  const reopened = openForTest(folder);
  await reopened.grow('512K');
  expect([`${reopened.get('key')}`, reopened.stats().capacityBytes]).toEqual(['value', 2 ** 19]);
});

test('a power cut at any operation leaves the old size or the new, whole', async () => {
  const [root, before] = [tempFolder(), new Model()];
  const original = openForTest(join(root, 'original'), tiny(), new CrashingHost());
  await churn(original, before, new Random(3), 150, 30);
  await original.close();
  const sizes = new Set();
  for (let cutAt = 1, isCut = true; isCut; cutAt++) {
    const [folder, host] = [join(root, `${cutAt}`), new CrashingHost({ seed: cutAt, cutAt })];
    fs.cpSync(join(root, 'original'), folder, { recursive: true });
    const states = [before, before.copy(), before.copy()];
    const large = new Random(cutAt).bytes(20 * BLOCK_BYTES);
    for (const state of states.slice(1)) state.put('small', 'written before growing');
    states[2].put('large', large);
    let store, hasGrown;
    await codeOf(async () => {
      store = openOn(host, folder);
      await store.put('small', 'written before growing');
      states.shift();
      await store.grow(70 * BLOCK_BYTES);
      hasGrown = true;
      await store.put('large', large);
      states.shift();
    });
    await codeOf(() => store?.close());
    isCut = host.isCut;

    const reopened = openForTest(folder, {}, new CrashingHost());
    const { blockCount } = reopened.stats().nand;
    sizes.add(blockCount);
    expect(hasGrown ? [70] : [16, 70], `cut at ${cutAt}`).toContain(blockCount);
    const state = states.find((one) => sameEntries(reopened.entries(), one.entries()))?.copy();
    expect(state, `cut at ${cutAt}`).toBeDefined();
    await reopened.grow(72 * BLOCK_BYTES);
    await churn(reopened, state, new Random(cutAt), 100, 60);
    expect(sameEntries(reopened.entries(), state!.entries())).toBe(true);
    await reopened.close();
  }
  expect([...sizes]).toEqual([16, 70]);
});
