import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { WORKLOADS } from '../../../ftl/simulation/workloads.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

test('a cache holds just what an exact LRU would, and its reads write nothing', async () => {
  const [random, maxBytes] = [new Random(1), 60_000];
  const store = openForTest(tempFolder(), { evict: { maxBytes }, background: false });
  const drawRank = WORKLOADS.zipf(2000, random);
  const lru = new Map();
  for (let request = 0, bytes = 0; request < 8000; request++) {
    const key = `${drawRank()}`;
    expect(store.get(key) !== undefined).toBe(lru.has(key));
    const size = lru.get(key) ?? key.length + random.below(600);
    if (!lru.delete(key)) {
      await store.put(key, random.bytes(size - key.length), { sync: false });
      bytes += size;
    }
    lru.set(key, size);
    for (const [oldest, oldestSize] of lru) {
      if (bytes <= maxBytes) break;
      lru.delete(oldest);
      bytes -= oldestSize;
    }
  }
  await store.flush();
  const { bytesWritten } = store.stats();
  for (const key of lru.keys()) store.get(key);
  await store.flush();
  expect(store.stats()).toMatchObject({ bytesWritten, keys: lru.size });
});

test('a cache larger than its flash evicts, and answers FULL only to what cannot fit', async () => {
  const random = new Random(1);
  const store = openForTest(tempFolder(), { ...tiny(256, 8, 32), evict: { maxBytes: '1M' } });
  for (let key = 0; key < 600; key++) {
    const value = random.bytes(random.below(random.oneIn(20) ? 30_000 : 900));
    await (key % 2 ? store.put(`${key}`, value) : store.putStream(`${key}`, [value]));
    expect(store.get(`${key}`).equals(value)).toBe(true);
  }
  const { keys } = store.stats();
  await expect(store.put('huge', random.bytes(200_000))).rejects.toMatchObject({ code: 'FULL' });
  expect(store.stats().keys).toBe(keys);
});

test('both tiers count, and a lower limit evicts the oldest writes at opening', async () => {
  const [folder, random] = [tempFolder(), new Random(1)];
  const store = openForTest(folder, { evict: { maxBytes: 2_100_000 } });
  await store.putStream('array', [random.bytes(500_000)], { tier: 'array' });
  for (const key of ['d', 'c', 'b', 'a']) await store.put(key, random.bytes(500_000));
  expect(Array.from(store.keys(), String)).toEqual(['a', 'b', 'c', 'd']);
  await expect(store.putStream('huge', [random.bytes(2_100_000)])).rejects.toMatchObject({
    code: 'FULL',
  });
  await store.close();
  expect(
    Array.from(openForTest(folder, { evict: { maxBytes: 1_100_000 } }).keys(), String),
  ).toEqual(['a', 'b']);
});
