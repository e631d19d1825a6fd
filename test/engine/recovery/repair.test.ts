import fs from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { open, repair } from '../../../engine/index.js';
import { repairOn } from '../../../engine/recovery/repair.js';
import { wearwell } from '../../cli/shell.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { folderState, tempFolder } from '../../support/folders.js';
import { pagePosition } from '../../support/images.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

const GEOMETRY = { ...tiny(256, 8, 24), background: false };
const SIZES = [30, 200, 200, 256, 600, 600];
const names = (keys) => keys.map(String);

/** A store that has been round its flash several times, with all that each key ever held. */
async function aged(seed, rounds = 250) {
  const folder = tempFolder();
  const random = new Random(seed);
  const live = new Map();
  const history = new Set();
  const age = async (count) => {
    const store = await open(folder, GEOMETRY);
    let snapshot;
    for (let round = 0; round < count; round++) {
      if (round % 40 === 10) snapshot = store.snapshot();
      if (round % 40 === 18) snapshot.close();
      const batch = Array.from({ length: 1 + random.below(3) }, () => {
        const key = `key-${random.below(2) ? random.below(6) : random.below(40)}`;
        if (random.below(5) === 0) return (live.delete(key), { type: 'del', key });
        const value = `${history.size}.`.repeat(400).slice(0, SIZES[random.below(SIZES.length)]);
        live.set(key, value);
        history.add(`${key}=${value}`);
        return { type: 'put', key, value };
      });
      await store.batch(batch, { sync: random.below(3) === 0 });
    }
    await store.close();
  };
  await age(rounds);
  const [catalog, image] = ['catalog.db', 'flash.img'].map((name) => join(folder, name));
  return { folder, catalog, image, live, history, age, random };
}

/** The contents of a store that must pass its check, take a write, and hold no invented value. */
async function contentsOf({ folder, history }) {
  const store = await open(folder, { createIfMissing: false });
  const found = new Map([...store.entries()].map(names));
  expect((await store.check()).problems).toEqual([]);
  await store.delete([...found.keys()][0] ?? 'none');
  await store.close();
  expect([...found].filter(([key, value]) => !history.has(`${key}=${value}`))).toEqual([]);
  return found;
}

function overwrite(path, position, bytes) {
  const descriptor = fs.openSync(path, 'r+');
  fs.writeSync(descriptor, bytes, 0, bytes.length, position);
  fs.closeSync(descriptor);
}

async function putBack(path, meanwhile) {
  const before = fs.readFileSync(path);
  await meanwhile();
  fs.writeFileSync(path, before);
}

const HARMLESS = {
  'a deleted catalog': ({ catalog }) => fs.rmSync(catalog),
  'a truncated catalog': ({ catalog }) => fs.truncateSync(catalog, 5000),
  'an overwritten catalog': ({ catalog }) => overwrite(catalog, 0, Buffer.alloc(9000, 7)),
  'a much older catalog': ({ catalog, age }) => putBack(catalog, () => age(100)),
  'an overwritten header': ({ image }) => overwrite(image, 0, Buffer.alloc(8192, 0xab)),
};

test.each(Object.keys(HARMLESS))('%s costs no live key', async (name) => {
  const store = await aged(1 + 10 * name.length);
  await HARMLESS[name](store);
  const image = fs.readFileSync(store.image);
  const report = await repair(store.folder);
  expect(report.action).toBe('rebuild');
  expect(fs.readFileSync(join(report.keptIn, 'flash.img')).equals(image)).toBe(true);
  const found = await contentsOf(store);
  expect(new Map([...found].filter(([key]) => store.live.has(key)))).toEqual(store.live);
  if (name.includes('header')) expect(found).toEqual(store.live);
  expect(names([...report.doubtful, ...report.reverted]).sort()).toEqual([...found.keys()]);
});

test('a catalog that opening can bring up to date needs no repair', async () => {
  const store = await aged(2);
  await putBack(store.catalog, () => store.age(2));
  expect((await repair(store.folder)).action).toBe('none');
  expect(await contentsOf(store)).toEqual(store.live);
});

test('a rebuild after moves and a power cut finds every acknowledged value', async () => {
  const store = await aged(12);
  const host = new CrashingHost();
  const opened = openForTest(store.folder, { background: false }, host);
  for (const type of ['defrag', 'wear-level', 'gc']) await opened.jobs.run({ type });
  host.cutPower();
  await opened.close().catch(() => {});
  fs.rmSync(store.catalog);
  await repair(store.folder);
  const found = await contentsOf(store);
  for (const [key, value] of store.live) expect(found.get(key)).toBe(value);
});

test('an older image gives its own values, and lists the keys that it lacks', async () => {
  const store = await aged(3);
  const then = new Map(store.live);
  await putBack(store.image, () => store.age(60));
  const { lost } = await repair(store.folder);
  const found = await contentsOf(store);
  for (const key of store.live.keys()) {
    if (then.has(key)) expect(found.get(key)).toBe(then.get(key));
    else expect([...found.keys(), ...names(lost)]).toContain(key);
  }
});

test.each([4, 5, 6])('a truncated image keeps what lay before the cut (seed %i)', async (seed) => {
  const store = await aged(seed);
  const { store: opened, core } = openWithCore(store.folder, { readOnly: true });
  const cutAt = 20 * 4096;
  const spared = [...store.live.keys()].filter((key) => {
    const { map } = core.ftl;
    const placement = core.index.entries.placement(
      core.index.find(Buffer.from(key), 0, key.length),
    );
    const { page, body, sizeBytes } = placement;
    const pages = [page, map.link(page), body, sizeBytes >= 512 ? map.link(body) : -1];
    return pages.every(
      (logical) =>
        logical < 0 ||
        map.isVacant(logical) ||
        pagePosition(store.image, map.physical(logical)) < cutAt,
    );
  });
  await opened.close();
  fs.truncateSync(store.image, cutAt);
  const { lost } = await repair(store.folder);
  const found = await contentsOf(store);
  expect(spared.length).toBeGreaterThan(3);
  for (const key of spared) expect(found.get(key)).toBe(store.live.get(key));
  expect([...found.keys(), ...names(lost)].sort()).toEqual([...store.live.keys()].sort());
});

test.each([true, false])('flipped bytes cost only their keys (catalog kept: %s)', async (kept) => {
  const store = await aged(7);
  const image = fs.readFileSync(store.image);
  for (let flip = 0; flip < 40; flip++) image[8192 + store.random.below(24 * 4096)] ^= 16;
  fs.writeFileSync(store.image, image);
  const damaged = openForTest(store.folder, { readOnly: true });
  const hit = names((await damaged.check()).problems.flatMap(({ key }) => key ?? []));
  await damaged.close();
  if (!kept) fs.rmSync(store.catalog);
  const report = await repair(store.folder);
  const found = await contentsOf(store);
  expect(hit.length).toBeGreaterThan(0);
  for (const [key, value] of store.live) if (!hit.includes(key)) expect(found.get(key)).toBe(value);
  if (kept) expect([report.action, names(report.lost)]).toEqual(['salvage', hit]);
});

test('a batch that a crash tore does not count', async () => {
  const folder = tempFolder();
  const store = openForTest(folder, GEOMETRY);
  await store.put('a', 'old');
  const puts = [
    ['a', 'new'],
    ['b', 'b'.repeat(250)],
    ['c', 'the end'],
  ];
  await store.batch(puts.map(([key, value]) => ({ type: 'put', key, value })));
  // The image as a crash leaves it, before closing has marked the batch as durable.
  const image = join(folder, 'flash.img');
  const crashed = fs.readFileSync(image);
  await store.close();
  fs.writeFileSync(image, crashed);
  overwrite(image, crashed.indexOf('the end'), Buffer.alloc(200));
  fs.rmSync(join(folder, 'catalog.db'));
  const { lost, reverted } = await repair(folder);
  expect([names(lost), names(reverted)]).toEqual([['b'], ['a']]);
  expect([...openForTest(folder).entries()].map(names)).toEqual([['a', 'old']]);
});

test('a cut at any point of a repair is made good by the next', async () => {
  const original = await aged(8, 12);
  overwrite(original.image, 0, Buffer.alloc(100));
  const image = fs.readFileSync(original.image);
  const copy = () => {
    const folder = tempFolder();
    fs.cpSync(original.folder, folder, { recursive: true });
    return folder;
  };
  const counter = new CrashingHost();
  await repairOn(counter, copy());
  // A sample of the building, then every step of the exchange of files.
  for (
    let cutAt = 1;
    cutAt <= counter.operations;
    cutAt += cutAt < counter.operations - 24 ? 5 : 1
  ) {
    const folder = copy();
    const host = new CrashingHost({ seed: cutAt, cutAt });
    await repairOn(host, folder).catch((error) => expect(host.isCut, error.stack).toBe(true));
    expect(host.isCut).toBe(true);
    await repair(folder);
    expect(await contentsOf({ ...original, folder })).toEqual(original.live);
    const kept = ['replaced-1', 'replaced-2']
      .map((name) => join(folder, name, 'flash.img'))
      .filter(fs.existsSync);
    expect(kept.map((path) => fs.readFileSync(path).equals(image))).toEqual([true]);
  }
});

async function withArrayValues() {
  const folder = tempFolder();
  const { store, core } = openWithCore(folder, { ...GEOMETRY, disks: 2 });
  await store.put('flash', 'value');
  await store.putStream('narrow', Buffer.from('one block'), { tier: 'array' });
  await store.putStream('wide', Buffer.alloc(300_000, 1), { tier: 'array' });
  const otherDisk = `disk-${1 - core.array.extentsOf(0).blocks()[0].disk}.img`;
  await store.close();
  return { folder, otherDisk };
}

test('a missing disk loses only the values that touch it', async () => {
  const { folder, otherDisk } = await withArrayValues();
  fs.rmSync(join(folder, otherDisk));
  const before = folderState(folder);
  const plan = await repair(folder, { dryRun: true });
  expect([plan.action, names(plan.lost)]).toEqual(['salvage', ['wide']]);
  expect(folderState(folder)).toEqual(before);
  expect(await repair(folder)).toMatchObject(plan);
  const store = openForTest(folder);
  expect([...store.entries()].map(names)).toEqual([
    ['flash', 'value'],
    ['narrow', 'one block'],
  ]);
  expect((await store.check()).ok).toBe(true);
});

test('without the catalog, array values are listed and their disks kept', async () => {
  const { folder } = await withArrayValues();
  fs.rmSync(join(folder, 'catalog.db'));
  const { lost, keptIn } = await repair(folder);
  expect(names(lost)).toEqual(['narrow', 'wide']);
  expect(fs.readdirSync(keptIn)).toEqual(expect.arrayContaining(['disk-0.img', 'disk-1.img']));
  await openForTest(folder).putStream('again', Buffer.from('value'), { tier: 'array' });
});

test('the commands leave alone a healthy store, an open one, and any on a dry run', async () => {
  const { folder, catalog, live } = await aged(9, 20);
  const before = folderState(folder);
  expect((await wearwell(['repair', folder, '--json'])).json).toMatchObject({
    ok: true,
    action: 'none',
    keys: live.size,
  });
  expect(folderState(folder)).toEqual(before);
  const store = openForTest(folder);
  await expect(repair(folder)).rejects.toMatchObject({ code: 'LOCKED' });
  await store.close();
  await expect(repair(tempFolder())).rejects.toMatchObject({ code: 'NOT_FOUND' });

  fs.rmSync(catalog);
  const damaged = folderState(folder);
  expect((await wearwell(['check', folder])).stdout).toContain('wearwell repair');
  expect((await wearwell(['repair', folder, '--dry-run'])).stdout).toContain('Would salvage');
  expect(folderState(folder)).toEqual(damaged);
  expect((await wearwell(['repair', folder])).code).toBe(0);
  expect((await wearwell(['check', folder])).code).toBe(0);
});

const slotOf = ({ index }, key) => index.find(Buffer.from(key), 0, key.length);
const placed = (core, key) => core.index.entries.placement(slotOf(core, key));

test.each([
  ['index', (core) => core.index.replace(slotOf(core, 'a'), placed(core, 'b'))],
  ['account', (core) => core.ftl.map.addLiveBytes(placed(core, 'a').page, 1)],
  ['account', (core) => core.ftl.parts.blocks.addLiveBytes(5, 1)],
  [
    'mapping',
    ({ ftl: { map } }) =>
      map.relocate([
        [0, map.physical(1)],
        [1, map.physical(0)],
      ]),
  ],
  ['catalog', ({ files }) => files.catalog.jobs.save(1, '{}', []), 'UPDATE jobs SET checksum = 0'],
  [
    'catalog',
    () => {},
    "PRAGMA writable_schema = ON; UPDATE sqlite_schema SET sql = replace(sql, '(series, sweep)', '(checksum, sweep)')",
  ],
  ['extents', () => {}, 'DELETE FROM array_values WHERE id = 0'],
  [
    'extents',
    ({ files: { catalog }, index }) => {
      catalog.array.save(
        catalog.array.loadRecord(),
        new Map([[9, catalog.array.loadExtents().get(0)]]),
        [],
      );
      index.arrayIds.add(9);
    },
  ],
])('check finds a problem of the kind %s (%#)', async (kind, harm, sql) => {
  const folder = tempFolder();
  const opened = openWithCore(folder, GEOMETRY);
  let { store } = opened;
  for (const key of ['a', 'b']) await store.put(key, key.repeat(300));
  await store.putStream('c', Buffer.from('value'), { tier: 'array' });
  expect((await store.check()).ok).toBe(true);
  harm(opened.core);
  if (sql) {
    await store.close();
    new Sqlite(join(folder, 'catalog.db')).unsafeMode().exec(sql).close();
    store = openForTest(folder, { readOnly: true });
  }
  expect((await store.check()).problems.map((problem) => problem.kind)).toContain(kind);
  if (!sql) return;
  await store.close();
  await repair(folder);
  expect((await openForTest(folder).check()).problems).toEqual([]);
});

test('check raises no false alarm under writes and moves', async () => {
  const { folder, random } = await aged(11);
  const store = openForTest(folder, { background: false });
  const busy = Promise.all([
    (async () => {
      for (let round = 0; round < 300; round++) {
        await store.put(`key-${random.below(20)}`, Buffer.alloc(random.below(700), round));
      }
    })(),
    (async () => {
      for (const type of ['defrag', 'wear-level', 'gc']) await store.jobs.run({ type });
    })(),
  ]);
  let isDone = false;
  const done = busy.finally(() => (isDone = true));
  while (!isDone) expect((await store.check()).problems).toEqual([]);
  await done;
});

test('an unfinished backup is refused untouched, since it would pass for a whole store', async () => {
  const [folder, copy, unfinished] = [tempFolder(), tempFolder(), tempFolder()];
  const store = openForTest(folder, tiny());
  await store.put('key', 'value');
  await store.backup(copy);
  for (const [name, partial] of [
    ['flash.img', 'flash.img'],
    ['catalog.db', 'catalog.partial'],
  ]) {
    fs.copyFileSync(join(copy, name), join(unfinished, partial));
  }
  const before = folderState(unfinished);
  for (const dryRun of [true, false]) {
    await expect(repair(unfinished, { dryRun })).rejects.toThrow('unfinished backup');
  }
  expect(folderState(unfinished)).toEqual(before);
});
