import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nodeHost } from '../../../devices/host/node-host.js';
import { Random } from '../../../devices/random.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest } from '../../support/stores.js';

const MiB = 2 ** 20;
const lengthOf = (folder) =>
  fs.readdirSync(folder).reduce((sum, name) => sum + fs.statSync(join(folder, name)).size, 0);

/** A host that notes each write and sync. */
function watchedHost() {
  const calls = [];
  const host = {
    ...nodeHost,
    write(descriptor, source, at, bytes, position) {
      calls.push({ bytes, position });
      return nodeHost.write(descriptor, source, at, bytes, position);
    },
    sync: (descriptor) => (calls.push('sync'), nodeHost.sync(descriptor)),
    syncAsync: (descriptor) => (calls.push('sync'), nodeHost.syncAsync(descriptor)),
  };
  return { host, calls };
}

/** A host on which the folder may take `disk.sizeBytes`. */
function smallHost(folder, disk) {
  const freeBytes = () => Math.max(0, disk.sizeBytes - lengthOf(folder));
  const full = () => Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  return {
    ...nodeHost,
    freeBytes,
    write(descriptor, source, at, bytes, position) {
      if (position + bytes - fs.fstatSync(descriptor).size > freeBytes()) throw full();
      return nodeHost.write(descriptor, source, at, bytes, position);
    },
    transact(_path, commit) {
      if (freeBytes() < 32 * 1024) throw full();
      commit();
      if (lengthOf(folder) > disk.sizeBytes) throw full();
    },
  };
}

test('a store of one key is under 1 MiB, whatever its capacity', async () => {
  const folder = tempFolder();
  const store = openForTest(folder, { capacity: '16GiB' });
  await store.put('key', 'value');
  expect(lengthOf(folder)).toBeLessThan(MiB);
  await store.close();
  expect(lengthOf(folder)).toBeLessThan(MiB);
});

test.each([
  { valueBytes: 65_536, keys: 1, puts: 800 },
  { valueBytes: 3000, keys: 3000, puts: 12_000 },
  { valueBytes: 3000, keys: 6000, puts: 14_000, spaceFactor: 1.5 },
])('the files follow the data under overwrites and deletes: %o', async (run) => {
  const { valueBytes, keys, puts, spaceFactor = 2 } = run;
  const [folder, random, model] = [tempFolder(), new Random(1), new Model()];
  const store = openForTest(folder, { spaceFactor, background: false });
  const noise = random.bytes(2 * valueBytes);
  const excess = () => lengthOf(folder) - spaceFactor * store.stats().storedBytes;
  for (let put = 0; put < puts; put++) {
    const [key, start] = [`${put < keys ? put : random.below(keys)}`, random.below(valueBytes)];
    model.put(key, noise.subarray(start, start + valueBytes));
    await store.put(key, noise.subarray(start, start + valueBytes), { sync: false });
    if (put % 200 === 0) expect(excess()).toBeLessThanOrEqual(16 * MiB);
  }
  for (let key = 0; key < keys; key++) {
    if (key % 10 === 9) continue;
    model.delete(`${key}`);
    await store.delete(`${key}`, { sync: false });
  }
  await store.jobs.run({ type: 'gc' });
  expect(excess()).toBeLessThanOrEqual(16 * MiB);
  // The few slots have been used over and over, but by blocks from all over the part.
  expect(store.stats().wear.max).toBeLessThanOrEqual(2);
  await store.close();
  expect(sameEntries(openForTest(folder).entries(), model.entries())).toBe(true);
});

test('a small commit is one aligned write and one sync, and pads no page', async () => {
  const { host, calls } = watchedHost();
  const store = openForTest(tempFolder(), { background: false }, host);
  const random = new Random(1);
  await store.put('first', 'makes the reserve');
  for (let put = 0; put < 20; put++) {
    calls.length = 0;
    await store.put(`key ${put}`, random.bytes(100));
    expect(calls).toEqual([{ bytes: 4096, position: expect.any(Number) }, 'sync']);
    expect(calls[0].position % 4096).toBe(0);
  }
  expect(store.stats().pagesProgrammed).toBe(0);
});

test('a large write is aligned, and is not written twice', async () => {
  const { host, calls } = watchedHost();
  const store = openForTest(tempFolder(), { background: false }, { ...host, freeBytes: undefined });
  const value = new Random(1).bytes(3 * MiB + 77);
  await store.put('first', 'saves a checkpoint');
  calls.length = 0;
  await store.put('large', value);
  // The rest are the few bytes that say which block a slot holds.
  const writes = calls.filter(({ bytes }) => bytes > 64);
  expect(writes.filter(({ bytes, position }) => bytes % 4096 || position % 4096)).toEqual([]);
  expect(writes.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThan(1.06 * value.length);
});

test('a write that is not synced has reached the files when it resolves', async () => {
  const { host, calls } = watchedHost();
  const [folder, copy] = [tempFolder(), tempFolder()];
  const store = openForTest(folder, { syncInterval: 60_000, background: false }, host);
  await store.put('first', 'synced');
  calls.length = 0;
  for (let put = 0; put < 10; put++) await store.put('count', `${put}`, { sync: false });
  expect(calls).not.toContain('sync');
  fs.cpSync(folder, copy, { recursive: true });
  expect(openForTest(copy).get('count').toString()).toBe('9');
});

test.each([100, 5000])(
  'a put of %i bytes that the disk has no room for stops nothing',
  async (bytes) => {
    const [folder, random, model] = [tempFolder(), new Random(1), new Model()];
    const store = openForTest(
      folder,
      { background: false },
      smallHost(folder, { sizeBytes: 12 * MiB }),
    );
    const putMany = async (first) => {
      const puts = Array.from({ length: Math.ceil(30_000 / bytes) }, (_, at) => ({
        type: 'put',
        key: `${at % 2}/${first}/${at}`,
        value: random.bytes(bytes),
      }));
      await store.batch(puts, { sync: false });
      for (const { key, value } of puts) model.put(key, value);
    };
    const fill = async () => {
      for (let first = 0; ; first++) await putMany(first);
    };
    await expect(fill()).rejects.toMatchObject({ code: 'IO', cause: { code: 'ENOSPC' } });
    expect(store.stats().liveBytes).toBeGreaterThan(4 * MiB);
    expect(sameEntries(store.entries(), model.entries())).toBe(true);
    await store.clear({ prefix: '0/' });
    await store.jobs.run({ type: 'gc' });
    await putMany('later');
    expect(await store.check()).toMatchObject({ ok: true });
  },
);

test.each(['closed', 'crashed'])(
  'a %s store on a full disk opens, deletes and frees space',
  async (end) => {
    const [original, folder, random] = [tempFolder(), tempFolder(), new Random(1)];
    const first = openForTest(original, { background: false });
    const puts = Array.from({ length: 40_000 }, (_, at) => ({
      type: 'put',
      key: `${at % 2}/${random.uint32()}/${at}`,
      value: random.bytes(100),
    }));
    for (let at = 0; at < puts.length; at += 500) await first.batch(puts.slice(at, at + 500));
    if (end === 'closed') await first.close();
    fs.cpSync(original, folder, { recursive: true });

    const disk = { sizeBytes: lengthOf(folder) };
    const store = openForTest(folder, { background: false }, smallHost(folder, disk));
    expect(store.get(puts[1].key)).toEqual(puts[1].value);
    await store.clear({ prefix: '0/' });
    await store.delete(puts[3].key);
    await store.clear({ prefix: '1/1' });
    await store.clear({ prefix: '1/2' });
    await store.jobs.run({ type: 'gc' });
    await store.close();
    expect(lengthOf(folder)).toBeLessThan(0.7 * disk.sizeBytes);
  },
);

test('a store goes on deleting while another program takes all the space that it frees', async () => {
  const folder = tempFolder();
  const first = openForTest(folder, { background: false });
  const value = new Random(1).bytes(50_000);
  for (let key = 0; key < 300; key++) await first.put(`${key}`, value, { sync: false });
  await first.close();
  const disk = { sizeBytes: Infinity };
  const reopen = () => {
    disk.sizeBytes = Math.min(disk.sizeBytes, lengthOf(folder));
    return openForTest(folder, { background: false }, smallHost(folder, disk));
  };
  for (let key = 0; key < 12; key++) {
    const store = reopen();
    await store.delete(`${key}`);
    await store.close();
  }
  const store = reopen();
  await store.clear();
  await store.close();
  expect(lengthOf(folder)).toBeLessThan(2 * MiB);
});
