import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import type { Store } from '../../../engine/index.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

const LAZY = { sync: false };
const keyAt = (number: number) => `${number}`.padStart(16, '0');
const valueAt = (number: number, bytes: number) => Buffer.alloc(bytes, `${number},`);

/** Returns how many keys went in before `FULL`. */
async function fill(store: Store, bytes: number) {
  for (let count = 0; ; count++) {
    const code = await codeOf(() => store.put(keyAt(count), valueAt(count, bytes), LAZY));
    if (code === undefined) continue;
    expect(code).toBe('FULL');
    return count;
  }
}

test.each([100, 4096])('values of %i bytes fill four fifths of the flash', async (bytes) => {
  const folder = tempFolder();
  const store = openForTest(folder, { capacity: '16MiB', compression: false });
  const count = await fill(store, bytes);
  expect(store.stats().liveBytes / 2 ** 24).toBeGreaterThanOrEqual(0.8);
  const random = new Random(bytes);
  for (let write = 0; write < 3000; write++) {
    const number = random.below(count);
    await store.put(keyAt(number), valueAt(number, bytes), LAZY);
  }
  await store.close();
  const entries = [...openForTest(folder).entries()];
  expect(entries.length).toBe(count);
  expect(entries.every(([, value], at) => value.equals(valueAt(at, bytes)))).toBe(true);
});

test.each([
  [20, 4, 40],
  [100, 8, 16],
  [128, 16, 64],
  [230, 4, 130],
  [253, 16, 32],
  [256, 16, 8],
  [700, 8, 16],
])('a full store of %i-byte values takes overwrites and deletes', async (bytes, pages, blocks) => {
  const store = openForTest(tempFolder(), tiny(256, pages, blocks));
  const count = await fill(store, bytes);
  const random = new Random(bytes);
  for (let write = 0; write < 3000; write++) {
    const number = write < 1000 ? 0 : random.below(count);
    await store.put(keyAt(number), valueAt(number, bytes), { sync: write % 2 === 0 });
  }
  const batch = [0, count, count + 1].map((at) => ({ key: keyAt(at), value: valueAt(7, bytes) }));
  expect(await codeOf(() => store.batch(batch.map((put) => ({ type: 'put', ...put }))))).toBe(
    'FULL',
  );
  for (const number of random.permutation(count)) {
    expect(store.get(keyAt(number))?.equals(valueAt(number, bytes))).toBe(true);
    await store.delete(keyAt(number));
  }
  expect(await fill(store, bytes)).toBe(count);
});

test.each([
  [230, 250, 20, 70],
  [200, 255, 20, 70],
  [230, 250, 8, 40],
  [260, 240, 8, 40],
])(
  'a full store takes overwrites of records of %i + %i bytes, about two pages',
  async (keyBytes, bytes, pages, blocks) => {
    const store = openForTest(tempFolder(), tiny(256, pages, blocks));
    const put = (number: number) =>
      store.put(keyAt(number).padStart(keyBytes), valueAt(number, bytes), LAZY);
    let count = 0;
    while (!(await codeOf(() => put(count)))) count++;
    const random = new Random(1);
    for (let write = 0; write < 1200; write++) await put(random.below(count));
    expect(
      [...store.entries()].filter(([key, value]) => value.equals(valueAt(Number(key), bytes))),
    ).toHaveLength(count);
  },
);

test('a full store takes deletes while a snapshot holds all its space', async () => {
  const store = openForTest(tempFolder(), tiny());
  const count = await fill(store, 20);
  const snapshot = store.snapshot();
  for (let number = 0; number < count; number++) await store.delete(keyAt(number));
  await expect(store.put('new', valueAt(1, 200))).rejects.toThrow(/close open snapshots/);
  expect([...snapshot.entries()].length).toBe(count);
  snapshot.close();
  expect(await fill(store, 20)).toBe(count);
});

test('an open stream of a small value does not stop overwrites in a full store', async () => {
  const store = openForTest(tempFolder(), tiny());
  await fill(store, 100);
  const stream = store.getStream(keyAt(0));
  expect(await codeOf(() => store.put(keyAt(1), valueAt(2, 100)))).toBeUndefined();
  stream.destroy();
});

test('a streamed overwrite is credited with the old value once, not once a slice', async () => {
  const store = openForTest(tempFolder(), { capacity: '16MiB', compression: false });
  const old = valueAt(1, 300_000);
  await store.put('blob', old);
  await fill(store, 4000);
  expect(await codeOf(() => store.putStream('blob', [valueAt(2, 600_000)]))).toBe('FULL');
  expect(store.get('blob')?.equals(old)).toBe(true);
  await store.putStream('blob', [valueAt(3, old.length)]);
  expect(store.get('blob')?.equals(valueAt(3, old.length))).toBe(true);
});

test('clearing and reloading leaks neither flash nor catalog space', async () => {
  const folder = tempFolder();
  const catalogSizes = [];
  const counts = new Set<number>();
  for (let round = 0; round < 10; round++) {
    const store = openForTest(folder, tiny(1024, 16, 24));
    const { freeBytes } = store.stats();
    counts.add(await fill(store, 20));
    await store.clear();
    expect(store.stats()).toMatchObject({ keys: 0, liveBytes: 0, freeBytes });
    await store.close();
    catalogSizes.push(fs.statSync(join(folder, 'catalog.db')).size);
  }
  expect(counts.size).toBe(1);
  expect(catalogSizes[9]).toBeLessThanOrEqual(1.1 * catalogSizes[3]);
});
