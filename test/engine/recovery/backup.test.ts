import fs from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { openOn } from '../../../engine/api/open.js';
import { connect } from '../../../engine/index.js';
import { scratch, wearwell } from '../../cli/shell.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf } from '../../support/failures.js';
import { pagePosition } from '../../support/images.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

/** Small values, a streamed one and one on the array. */
async function load(store, smallCount, largeBytes) {
  const [model, random] = [new Model(), new Random(1)];
  for (let at = 0; at < smallCount; at++) model.put(`${at}`, random.bytes(random.below(700)));
  await store.batch(model.entries().map(([key, value]) => ({ type: 'put', key, value })));
  for (const tier of ['flash', 'array']) {
    model.put(tier, random.bytes(largeBytes));
    await store.putStream(tier, model.get(tier), { tier });
  }
  return model;
}

async function listVectors(folder) {
  const store = await connect(folder, { readOnly: true });
  return store.vectors().finally(() => store.close());
}

test('a backup is the store as of the call, and stands alone', async () => {
  const at = scratch();
  fs.mkdirSync(at('disks'));
  const faults = { seed: 5, factoryBadBlocks: [0, 3], readsPerFlip: 1e6 };
  const options = { ...tiny(1024, 16, 256), disks: [at('disks'), at('disks')], faults };
  const { store, core } = openWithCore(at('store'), options);
  const model = await load(store, 1500, 600_000);
  let turns = 0;
  let isRunning = true;
  const running = store.backup(at('new', 'copy')).finally(() => (isRunning = false));
  await store.batch(['flash', 'array', '999'].map((key) => ({ type: 'del', key })));
  await store.grow('5M');
  const job = store.jobs.run({ type: 'gc' });
  for (; isRunning; turns++) await store.put(`${turns % 1500}`, 'later');
  expect(await running).toEqual({ keys: 1502, bytes: model.liveBytes });
  expect(turns).toBeGreaterThan(2);
  await job;
  await store.close();
  fs.rmSync(at('disks'), { recursive: true });
  fs.renameSync(at('new', 'copy'), at('moved'));

  const copy = openWithCore(at('moved'));
  expect(sameEntries(copy.store.entries(), model.entries())).toBe(true);
  expect(copy.store.stat('array')!.tier).toBe('array');
  expect(copy.core.array.paths).toEqual([0, 1].map((disk) => at('moved', `disk-${disk}.img`)));
  const { identity, ...configuration } = copy.core.files.catalog.configuration;
  expect(identity).not.toBe(core.files.catalog.configuration.identity);
  expect(configuration).toEqual({
    part: { ...core.ftl.nand.part, blockCount: 256 },
    faults,
    compression: false,
  });
});

test.each([30, 255, 700])('a store full of values up to %d bytes fits its copy', async (most) => {
  const [at, model, random] = [scratch(), new Model(), new Random(most)];
  const store = openForTest(at('store'), tiny(), new CrashingHost());
  for (let limit = most, key = 0; limit > 0; key++) {
    const value = random.bytes(random.below(limit));
    if (await codeOf(() => store.put(`${key}`, value, { sync: false }))) limit >>= 1;
    else model.put(`${key}`, value);
  }
  expect(store.stats().freeBytes).toBeLessThan(16);
  await store.close();
  await openForTest(at('store'), { readOnly: true }).backup(at('copy'));
  expect(sameEntries(openForTest(at('copy')).entries(), model.entries())).toBe(true);
});

test('vector descriptions follow their values', async () => {
  const at = scratch();
  const store = openForTest(at('store'), { capacity: '16M' });
  await store.put('input', Buffer.alloc(16, 1));
  for (const [output, tier] of [
    ['z', 'array'],
    ['gone', 'array'],
    ['a', 'array'],
    ['f', 'flash'],
  ]) {
    const spec = { operation: 'scan', input: 'input', dtype: 'int32', output, tier };
    await store.jobs.run({ type: 'vector', ...spec });
  }
  await store.putStream('gone', Buffer.alloc(16), { tier: 'array' });
  await store.backup(at('copy'));
  await store.close();
  const listed = await listVectors(at('copy'));
  expect(listed.map(({ key }) => key)).toEqual(['a', 'f', 'z']);
  expect(listed).toEqual(await listVectors(at('store')));
});

test('a destination that is in use, or inside the store, is refused untouched', async () => {
  const at = scratch();
  const store = openForTest(at('store'), tiny());
  fs.mkdirSync(at('used'));
  fs.writeFileSync(at('used', 'flash.img'), 'mine');
  fs.symlinkSync(at('store'), at('link'));
  const before = fs.readdirSync(at('store'));
  for (const path of ['used', 'used/flash.img', 'store', 'store/copy', 'link/deep/copy']) {
    expect(await codeOf(() => store.backup(at(path))), path).toBe('INVALID_ARGUMENT');
  }
  expect(fs.readdirSync(at('store'))).toEqual(before);
  expect(fs.readFileSync(at('used', 'flash.img'), 'utf8')).toBe('mine');
  fs.mkdirSync(at('store-2'));
  const twice = [1, 2].map(() => codeOf(() => store.backup(at('store-2'))));
  expect(await Promise.all(twice)).toEqual([undefined, 'INVALID_ARGUMENT']);
  expect(openForTest(at('store-2'), { createIfMissing: false }).stats().keys).toBe(0);
});

test.each([1000, 300_000])('a damaged value of %d bytes fails it by name', async (sizeBytes) => {
  const at = scratch();
  const { store, core } = openWithCore(at('store'), tiny(256, 16, 128));
  await store.put('victim', Buffer.alloc(sizeBytes, 1));
  const image = fs.openSync(at('store', 'flash.img'), 'r+');
  const position = pagePosition(at('store', 'flash.img'), core.ftl.map.physical(1));
  fs.writeSync(image, 'rot', position);
  fs.closeSync(image);
  await expect(store.backup(at('copy'))).rejects.toMatchObject({
    code: 'CORRUPT',
    message: expect.stringContaining('"victim"'),
  });
  expect(fs.existsSync(at('copy'))).toBe(false);
});

test.each([0, 1, 3, 5])('closing %d turns into a backup ends it cleanly', async (turns) => {
  const at = scratch();
  const store = openForTest(at('store'), { capacity: '8M' }, new CrashingHost());
  await load(store, 1000, 800_000);
  const outcome = codeOf(() => store.backup(at('copy')));
  for (let turn = 0; turn < turns; turn++) await nextTurn();
  await store.close();
  expect(fs.existsSync(at('copy'))).toBe(false);
  expect(await outcome).toBe('CLOSED');
});

test.each(['write', 'writeAsync', 'sync', 'transact', 'rename', 'syncDirectory'])(
  'no space at %s leaves nothing behind, and the store in use',
  async (method) => {
    const [at, host] = [scratch(), new CrashingHost()];
    const store = openForTest(at('store'), { ...tiny(), disks: 1 }, host);
    await load(store, 5, 1000);
    if (method === 'writeAsync') host.writeAsync = () => Promise.reject(new Error('ENOSPC'));
    else host.failNext(method, 'ENOSPC');
    expect(await codeOf(() => store.backup(at('copy')))).toBe('IO');
    expect(fs.existsSync(at('copy'))).toBe(false);
    await store.put('next', 'value');
  },
);

test('a power cut at any operation leaves the whole copy, or nothing that opens', async () => {
  const at = scratch();
  const original = openForTest(at('store'), { ...tiny(), disks: 2 });
  const model = await load(original, 20, 3000);
  await original.close();
  let cutAt = 1;
  for (let isCut = true; isCut; cutAt++) {
    const [copy, host] = [at(`${cutAt}`), new CrashingHost({ seed: cutAt, cutAt })];
    const store = openOn(host, at('store'), { readOnly: true });
    const failure = await codeOf(() => store.backup(copy));
    isCut = host.isCut;
    host.cutPower();
    await codeOf(() => store.close());
    const refusal = await codeOf(() => {
      const found = openForTest(copy, { createIfMissing: fs.existsSync(join(copy, 'flash.img')) });
      expect(sameEntries(found.entries(), model.entries()), `cut at ${cutAt}`).toBe(true);
    });
    const allowed = failure ? [undefined, 'NOT_FOUND', 'INVALID_ARGUMENT'] : [undefined];
    expect(allowed, `cut at ${cutAt}`).toContain(refusal);
  }
  expect(cutAt).toBeGreaterThan(25);
});

test('the commands back up and grow a store', async () => {
  const at = scratch();
  await wearwell(['init', at('store'), '--capacity', '4M']);
  await wearwell(['put', at('store'), 'key'], { input: 'value' });
  const grown = await wearwell(['grow', at('store'), '8M', '--json']);
  expect(grown.json).toMatchObject({ ok: true, capacityBytes: 8 * 2 ** 20 });
  const copied = await wearwell(['backup', at('store'), at('copy'), '--json']);
  expect(copied.json).toEqual({ ok: true, keys: 1, bytes: 8 });
  expect((await wearwell(['get', at('copy'), 'key'])).stdout).toBe('value');
  expect((await wearwell(['grow', at('copy'), '4M'])).stderr).toMatch(/cannot shrink/);
  expect((await wearwell(['backup', at('store'), at('copy')])).stderr).toMatch(/not empty/);
  expect((await wearwell(['grow', at('missing'), '8M'])).stderr).toMatch(/no store/);
});
