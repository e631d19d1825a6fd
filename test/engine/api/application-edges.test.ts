import fs from 'node:fs';
import { expect, test, vi } from 'vitest';
import { Random } from '../../../devices/random.js';
import { WearwellLevel } from '../../../engine/adapters/level/index.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest } from '../../support/stores.js';

test('a killed store in which a key has expired can be read, flushed and closed read-only', async () => {
  const now = vi.spyOn(Date, 'now').mockReturnValue(1e12);
  const [folder, copy] = [tempFolder(), tempFolder()];
  await openForTest(folder).put('a', new Random(1).bytes(20_000), { ttl: 5, sync: false });
  fs.cpSync(folder, copy, { recursive: true });
  now.mockReturnValue(1e12 + 5);
  const reader = openForTest(copy, { readOnly: true });
  expect(reader.has('a')).toBe(false);
  await reader.flush();
  await reader.close();
});

test('a rename keeps, sets or clears the expiry', async () => {
  vi.spyOn(Date, 'now').mockReturnValue(1e12);
  const store = openForTest(tempFolder());
  await store.put('a', new Random(1).bytes(20_000), { ttl: 5 });
  for (const [ttl, expiresAt] of [
    [undefined, 1e12 + 5],
    [9, 1e12 + 9],
    [Infinity, undefined],
  ]) {
    await store.batch([{ type: 'rename', key: 'a', to: 'a', ttl }]);
    expect(store.stat('a').expiresAt).toBe(expiresAt);
  }
  await expect(store.batch([{ type: 'rename', key: 'a', to: 'b', ttl: 0 }])).rejects.toThrow('ttl');
  expect((await store.check()).ok).toBe(true);
});

test('an operation meant for a collection never falls into the plain keys', async () => {
  const store = openForTest(tempFolder());
  const notes = store.collection('notes');
  const put = { type: 'put', key: 'a', value: 'b' };
  const foreign = openForTest(tempFolder()).collection('notes');
  await expect(store.batch([{ ...put, collection: foreign }])).rejects.toThrow('another store');
  await expect(notes.batch([put], 'sync')).rejects.toThrow('must be an object');
  await expect(notes.batch([put], { checks: {} })).rejects.toThrow('checks must be an array');
  await notes.batch([{ ...put, collection: undefined }]);
  expect([store.has('a'), notes.get('a')]).toEqual([false, 'b']);
});

test("an application's own field named collection is ignored, as any other field is", async () => {
  const store = openForTest(tempFolder());
  await store.batch([{ type: 'put', key: 'a', value: 'b', collection: 'notes' }]);
  expect(`${store.get('a')}`).toBe('b');
});

test('a collection names itself when it meets bytes that are not its own', async () => {
  const store = openForTest(tempFolder());
  const notes = store.collection('notes');
  await notes.put('a', 1);
  const [key] = store.keys();
  await store.put(key, 'not JSON');
  expect(() => notes.get('a')).toThrow('the collection notes holds a value');
  await store.put(key.subarray(0, -1), '1');
  expect(() => [...notes.keys()]).toThrow('the collection notes holds a key');
});

test.each([true, false])('Level honours compression: %s', async (compression) => {
  const db = new WearwellLevel(tempFolder(), { compression, blockSize: 4096, maxOpenFiles: 9 });
  await db.put('a', 'word '.repeat(10_000));
  const { storedBytes, liveBytes } = db.store.stats();
  await db.close();
  expect(storedBytes < liveBytes / 2).toBe(compression);
});
