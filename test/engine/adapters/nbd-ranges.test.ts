import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Random } from '../../../devices/random.js';
import { openVolume, type Volume } from '../../../engine/adapters/nbd/volume.js';
import type { Store } from '../../../engine/index.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

const PAGE = 512;
const GIBIBYTE = 2 ** 30;

async function volumeOf(sizeBytes: number): Promise<{ store: Store; volume: Volume }> {
  const options = { ...tiny(PAGE, 64, 128), background: false };
  const store = openForTest(join(tempFolder(), 'store'), options);
  return { store, volume: await openVolume(store, 'dísk', { sizeBytes }) };
}

const CLEARINGS: Record<string, (volume: Volume, at: number, bytes: number) => Promise<void>> = {
  trim: (volume, at, bytes) => volume.trim(at, bytes),
  zeroes: (volume, at, bytes) => volume.writeZeroes(at, bytes, false),
};

test.each(Object.keys(CLEARINGS))('%s of 64 GiB costs only the stored pages', async (name) => {
  const { store, volume } = await volumeOf(64 * GIBIBYTE);
  for (let at = 0; at < volume.sizeBytes; at += GIBIBYTE)
    await volume.write(at, Buffer.alloc(9, 1));
  await store.put('volume/dísk/0000000001.note', 'not a page');
  let calls = 0;
  const count = (): void => expect(++calls).toBeLessThan(100);
  const [has, keys] = [store.has.bind(store), store.keys.bind(store)];
  vi.spyOn(store, 'has').mockImplementation((key) => (count(), has(key)));
  vi.spyOn(store, 'keys').mockImplementation((range) => (count(), keys(range)));
  for (let at = 0; at < volume.sizeBytes; at += 2 * GIBIBYTE) {
    await CLEARINGS[name](volume, at, 2 * GIBIBYTE);
  }
  expect([...keys()].map(String)).toEqual(['volume/dísk/0000000001.note', 'volume/dísk/size']);
});

test('the event loop turns at least every 576 pages, within a request and between them', async () => {
  const { store, volume } = await volumeOf(GIBIBYTE);
  const turns = [0];
  const batch = store.batch.bind(store);
  vi.spyOn(store, 'batch').mockImplementation((operations, options) => {
    turns[turns.length - 1] += operations.length;
    return batch(operations, options);
  });
  let ticker = setImmediate(function tick() {
    turns.push(0);
    ticker = setImmediate(tick);
  });
  for (const clear of Object.values(CLEARINGS)) {
    await volume.writeZeroes(0, 2000 * PAGE, true);
    await clear(volume, 0, GIBIBYTE);
  }
  for (let page = 0; page < 2000; page += 10)
    await volume.writeZeroes(page * PAGE, 10 * PAGE, true);
  clearImmediate(ticker);
  expect(turns.reduce((sum, pages) => sum + pages)).toBe(10_000);
  expect(Math.max(...turns)).toBeLessThanOrEqual(576);
});

test('long and short ranges with ragged edges agree with a plain buffer', async () => {
  const sizeBytes = 1500 * PAGE + 77;
  const { volume } = await volumeOf(sizeBytes);
  const random = new Random(12);
  const [model, found] = [Buffer.alloc(sizeBytes), Buffer.alloc(sizeBytes)];
  for (let round = 0; round < 36; round++) {
    const data = Buffer.from(random.bytes(random.below(sizeBytes / 2)));
    const dataAt =
      round % 5 === 0 ? sizeBytes - data.length : random.below(sizeBytes - data.length);
    await volume.write(dataAt, data);
    data.copy(model, dataAt);
    const start = random.below(sizeBytes);
    const longest = random.pick([PAGE, sizeBytes, sizeBytes]);
    const end = Math.min(sizeBytes, start + random.below(longest));
    if (round % 2 === 0) {
      await volume.writeZeroes(start, end - start, false);
      model.fill(0, start, end);
    } else {
      await volume.trim(start, end - start);
      for (let at = 0; at < sizeBytes; at += PAGE) {
        const pageEnd = Math.min(sizeBytes, at + PAGE);
        if (at >= start && pageEnd <= end) model.fill(0, at, pageEnd);
      }
    }
    volume.read(0, found);
    expect(found.equals(model), `round ${round}`).toBe(true);
  }
});
