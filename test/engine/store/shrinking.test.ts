import fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import Sqlite from 'better-sqlite3';
import { expect, test, vi } from 'vitest';
import { Random } from '../../../devices/random.js';
import type { Store } from '../../../engine/index.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

const [BLOCK, MIB] = [256 * 1024, 2 ** 20];
const noise = new Random(1).bytes(5 * BLOCK);
const ARRAY = { ...tiny(), disks: 2, background: false };
const sizeOf = (folder: string, name: string) => fs.statSync(join(folder, name)).size;
const diskBytes = (folder: string) => sizeOf(folder, 'disk-0.img') + sizeOf(folder, 'disk-1.img');
const valueOf = (key: number) => noise.subarray(key, 4 * BLOCK);
const holds = (store: Store, key: number) => store.get(`${key}`)?.equals(valueOf(key));

/** Puts values 0 to 7 on the array, and deletes all but the last two. */
async function leaveGaps(store: Store) {
  for (let key = 0; key < 8; key++)
    await store.putStream(`${key}`, valueOf(key), { tier: 'array' });
  for (let key = 0; key < 6; key++) await store.delete(`${key}`);
}

test.each(['gc', 'close', 'rest'])('the disks shrink to their values on %s', async (occasion) => {
  const folder = tempFolder();
  const store = openForTest(folder, { ...ARRAY, background: occasion === 'rest' });
  await leaveGaps(store);
  if (occasion === 'gc') await store.jobs.run({ type: 'gc' });
  if (occasion === 'close') await store.close();
  await vi.waitUntil(() => diskBytes(folder) < 2.1 * MIB, { timeout: 20_000 });
  await store.close();
  const reopened = openForTest(folder);
  expect([holds(reopened, 6), holds(reopened, 7)]).toEqual([true, true]);
});

test('streams and snapshots stay right while the disks shrink and fill again', async () => {
  for (let turns = 0; turns < 40; turns += 8) {
    const folder = tempFolder();
    const store = openForTest(folder, ARRAY, new CrashingHost({ seed: turns }));
    await leaveGaps(store);
    const snapshot = store.snapshot();
    const job = store.jobs.run({ type: 'gc' });
    for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
    const stream = store.getStream('7');
    await new Promise((resolve) => stream.once('readable', resolve));
    await store.delete('6');
    await Promise.all([job, store.putStream('8', valueOf(8), { tier: 'array' })]);
    await store.putStream('9', valueOf(9), { tier: 'array' });
    expect((await buffer(stream)).equals(valueOf(7))).toBe(true);
    expect(snapshot.get('6')?.equals(valueOf(6))).toBe(true);
    snapshot.close();
    await store.delete('8');
    await store.jobs.run({ type: 'gc' });
    expect([holds(store, 7), holds(store, 9)]).toEqual([true, true]);
    expect(diskBytes(folder)).toBeLessThan(6.1 * MIB);
    await store.close();
  }
});

test('a cut at any point of shrinking the disks loses nothing', async () => {
  const original = tempFolder();
  const first = openForTest(original, { ...ARRAY, spaceFactor: Infinity });
  await leaveGaps(first);
  await first.close();
  expect(diskBytes(original)).toBeGreaterThan(7.9 * MIB);
  const folder = tempFolder();
  for (let cutAt = 1, wasCut = true; wasCut; cutAt++) {
    fs.cpSync(original, folder, { recursive: true });
    const host = new CrashingHost({ seed: cutAt, cutAt });
    try {
      await openForTest(folder, ARRAY, host).close();
    } catch (error) {
      if (!host.isCut) throw error;
    }
    wasCut = host.isCut;
    const store = openForTest(folder, ARRAY);
    expect([holds(store, 6), holds(store, 7)], `cut ${cutAt}`).toEqual([true, true]);
    await store.close();
    expect(diskBytes(folder), `cut ${cutAt}`).toBeLessThan(6.1 * MIB);
    if (!wasCut) expect(cutAt).toBeGreaterThan(12);
  }
});

const KEY_COUNT = 20_000;
const keyOf = (id: number) => `${id}`.padStart(200, 'k');

async function write(store: Store, ids: readonly number[], value: string | undefined) {
  await store.batch(
    ids.map((id) =>
      value === undefined
        ? { type: 'del', key: keyOf(id) }
        : { type: 'put', key: keyOf(id), value },
    ),
  );
}

test('the catalog holds about one circle of the sweep, and loads right from any point', async () => {
  const [folder, random, count] = [tempFolder(), new Random(1), 4000];
  let { store, core } = openWithCore(folder, { spaceFactor: Infinity });
  const model = new Map<string, string>();
  const change = async (ids: number[], value: string | undefined) => {
    await write(store, ids, value);
    for (const id of ids) void (value ? model.set(keyOf(id), value) : model.delete(keyOf(id)));
  };
  for (let start = 0; start < count; start += 400) {
    await change(
      [...Array(400).keys()].map((id) => start + id),
      'first',
    );
    core.ftl.checkpoint();
  }
  const some = (length: number) => Array.from({ length }, () => random.below(count));
  for (let round = 1; round <= 56; round++) {
    await change(some(400), `${round}`);
    await change(some(40), undefined);
    core.ftl.checkpoint();
    if (round === 34) {
      expect(sizeOf(folder, 'catalog.db')).toBeLessThan(1.55 * count * 200);
      await change(some(count), undefined);
      Array.from(core.files.catalog.checkpoints.rewrite(() => core.ftl.checkpoint()));
    }
    if (round % 7 > 0) continue;
    await store.close();
    ({ store, core } = openWithCore(folder, { spaceFactor: Infinity }));
    const found = [...store.entries()].map(([key, value]) => `${key}=${value}`);
    expect(found.sort().join()).toBe(
      [...model]
        .map((pair) => pair.join('='))
        .sort()
        .join(),
    );
  }
});

test.each([
  { keptShare: 0, isOld: false },
  { keptShare: 0.1, isOld: false },
  { keptShare: 0.1, isOld: true },
])('the catalog shrinks when keys go: %o', async ({ keptShare, isOld }) => {
  const [folder, random] = [tempFolder(), new Random(1)];
  const ids = [...Array(KEY_COUNT).keys()];
  let store = openForTest(folder);
  await write(store, ids, 'value');
  await store.close();
  if (isOld) new Sqlite(join(folder, 'catalog.db')).exec('PRAGMA auto_vacuum = 0; VACUUM').close();
  const fullBytes = sizeOf(folder, 'catalog.db');
  const gone = new Set(ids.filter(() => random.below(100) >= 100 * keptShare));
  store = openForTest(folder, { background: false });
  await write(store, [...gone], undefined);
  await store.jobs.run({ type: 'gc' });
  expect(sizeOf(folder, 'catalog.db')).toBeLessThan((keptShare + 0.05) * fullBytes);
  await store.close();
  const kept = ids.filter((id) => !gone.has(id)).map(keyOf);
  expect([...openForTest(folder).keys()].map(String)).toEqual(kept.sort());
});

test('the checkpoint after a mass delete takes no more room', async () => {
  const [folder, ids] = [tempFolder(), [...Array(KEY_COUNT).keys()]];
  const { store, core } = openWithCore(folder, { spaceFactor: Infinity });
  await write(store, ids, 'value');
  core.ftl.checkpoint();
  const before = sizeOf(folder, 'catalog.db');
  await write(store, ids.slice(2000), undefined);
  core.ftl.checkpoint();
  expect(sizeOf(folder, 'catalog.db')).toBe(before);
});

test('a reader does not copy a catalog for the sake of a journal that is only kept', async () => {
  const folder = tempFolder();
  const store = openForTest(folder, tiny());
  await store.put('key', 'value');
  await store.close();
  expect(sizeOf(folder, 'catalog.db-journal')).toBeGreaterThan(0);
  const host = new CrashingHost();
  expect(`${openForTest(folder, { readOnly: true }, host).get('key')}`).toBe('value');
  expect(host.calls.copy).toBeUndefined();
});
