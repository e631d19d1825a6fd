import fs from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import type { Store } from '../../../engine/index.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

const LAZY = { sync: false };
const LARGE = Buffer.alloc(600_000, 'large');

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

async function until(holds: () => boolean) {
  for (let round = 0; round < 100 && !holds(); round++) {
    collectGarbage();
    await sleep(5);
  }
  expect(holds()).toBe(true);
}

async function* stalling() {
  yield LARGE;
  await new Promise(() => {});
}

test.each(['flash', 'array'] as const)(
  'closing rejects a stalled stream to the %s',
  async (tier) => {
    const folder = tempFolder();
    const store = openForTest(folder, { capacity: '8MiB' });
    await store.put('key', 'old');
    const source = new PassThrough();
    const code = codeOf(() => store.putStream('key', source, { tier }));
    await new Promise((done) => source.write(LARGE, done));
    await store.close();
    expect(await code).toBe('CLOSED');
    expect(`${openForTest(folder).get('key')}`).toBe('old');
  },
);

test('a stalled stream gives its space back only once its source is garbage', async () => {
  const { store, core } = openWithCore(tempFolder(), { capacity: '8MiB' });
  const source = new PassThrough();
  const kept = store.putStream('kept', source);
  source.write(LARGE);
  const dropped = codeOf(() => store.putStream('dropped', stalling()));
  await until(() => core.admission.openBodies === 1);
  source.end();
  await kept;
  expect(store.get('kept')?.equals(LARGE)).toBe(true);
  await store.delete('kept');
  expect(core.space.heldBytes).toBe(0);
  await store.close();
  expect(await dropped).toBe('CLOSED');
});

test.each<[string, (store: Store) => unknown]>([
  ['an iterator', (store) => store.entries().next()],
  ['a snapshot', (store) => store.snapshot()],
  ['a read stream', (store) => store.getStream('key')],
])('%s that is dropped pins no space for ever, and one kept blocks no close', async (_, begin) => {
  const { store, core } = openWithCore(tempFolder(), { capacity: '8MiB' });
  for (const key of ['a', 'key']) await store.put(key, LARGE);
  begin(store);
  await store.clear();
  await until(() => core.space.heldBytes === 0);
  await store.put('key', LARGE);
  const reader = begin(store);
  await store.close();
  expect(reader).toBeDefined();
});

test('clearing and reloading new keys on both tiers, in one opening, leaks nothing', async () => {
  const folder = tempFolder();
  const { store, core } = openWithCore(folder, { ...tiny(1024, 16, 24), disks: 1 });
  const sizes = [];
  for (let round = 10; round < 34; round++) {
    const keys = Array.from({ length: round % 2 ? 5000 : 1000 }, (_, at) => `${round} ${at}`);
    await store.batch(keys.map((key) => ({ type: 'put', key, value: 'value' })));
    await store.putStream(`${round}`, 'value', { tier: 'array' });
    await store.clear();
    expect(core.space.heldBytes).toBe(0);
    sizes.push(['catalog.db', 'disk-0.img'].map((name) => fs.statSync(join(folder, name)).size));
  }
  expect(sizes[23][0]).toBeLessThanOrEqual(1.2 * sizes[9][0]);
  expect(sizes[23][1]).toBe(sizes[9][1]);
});

/** A store whose next page has this sequence number. */
function agedStore(folder: string, sequence: number) {
  const { store, core } = openWithCore(folder, tiny());
  core.ftl.sequencer.sequence = sequence;
  core.ftl.checkpoint();
  return { store, core };
}

/** Rewrites a few keys, and returns the code of the failure that stopped it, if one did. */
function churn(store: Store, model: Model, random: Random) {
  return codeOf(async () => {
    for (let write = 0; write < 300; write++) {
      const [key, value] = [`key ${random.below(40)}`, random.bytes(random.below(500))];
      await store.put(key, value);
      model.put(key, value);
    }
  });
}

// Births count blocks of 8 pages in 32 bits, so they wrap at 2^35.
test.each([31, 32, 35, 47])('writes and recovery cross sequence number 2^%i', async (power) => {
  const [folder, crashed, model] = [tempFolder(), tempFolder(), new Model()];
  const { store, core } = agedStore(folder, 2 ** power - 200);
  expect(await churn(store, model, new Random(power))).toBeUndefined();
  const { map, sequencer } = core.ftl;
  const ages = map.validPages(0, 128).map((page) => map.age(page, sequencer.sequence));
  expect(Math.max(...ages)).toBeLessThan(sequencer.sequence - 2 ** power + 216);
  fs.cpSync(folder, crashed, { recursive: true });
  const recovered = openForTest(crashed);
  expect(await churn(recovered, model, new Random(1))).toBeUndefined();
  expect(sameEntries(recovered.entries(), model.entries())).toBe(true);
});

test('a store that runs out of sequence numbers turns read-only, whole', async () => {
  const [folder, model] = [tempFolder(), new Model()];
  const { store } = agedStore(folder, 2 ** 48 - 2 ** 32 - 200);
  expect(await churn(store, model, new Random(1))).toBe('READ_ONLY');
  await store.close();
  const reopened = openForTest(folder);
  expect(await codeOf(() => reopened.put('key', ''))).toBe('READ_ONLY');
  expect(sameEntries(reopened.entries(), model.entries())).toBe(true);
});

test('no write to a full store waits for much of the device to be collected', async () => {
  const { store, core } = openWithCore(tempFolder(), tiny(256, 32, 512));
  const [random, value] = [new Random(1), Buffer.alloc(100)];
  let count = 0;
  while (!(await codeOf(() => store.put(`${count}`, value, LAZY)))) count++;
  let mostPages = 0;
  for (let write = 0; write < 8000; write++) {
    const before = core.ftl.counters.pagesProgrammed;
    await store.put(`${random.below(count)}`, value, LAZY);
    mostPages = Math.max(mostPages, core.ftl.counters.pagesProgrammed - before);
  }
  expect(store.stats().erasures).toBeGreaterThan(256);
  expect(mostPages).toBeLessThanOrEqual(16 * 32);
});

test('no block wears out early while one key is rewritten beside cold data', async () => {
  const { store } = openWithCore(tempFolder(), { nand: { ...tiny().nand, ratedCycles: 100 } });
  for (let key = 0; key < 40; key++) await store.put(`cold ${key}`, Buffer.alloc(300), LAZY);
  while (store.stats().wear.max < 100) {
    for (let write = 0; write < 20; write++) await store.put('hot', Buffer.alloc(400), LAZY);
  }
  expect(store.stats().wear.mean).toBeGreaterThan(90);
});
