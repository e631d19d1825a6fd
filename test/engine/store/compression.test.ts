import fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { WearwellLevel } from '../../../engine/adapters/level/index.js';
import { repair, type Store } from '../../../engine/index.js';
import { compressibleBytes } from '../../../engine/lab/torture/values.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

type Contents = Map<string, Buffer>;

const WORDS = 'alder birch cedar elm hazel larch maple oak pine rowan willow yew'.split(' ');
const CHUNK = 32 * 1024;

function person(random: Random): object {
  const word = () => random.pick(WORDS);
  return {
    id: random.below(1e6),
    name: `${word()} ${word()}`,
    email: `${word()}${random.below(1e4)}@example.com`,
    createdAt: new Date(1.7e12 + random.below(1e7) * 1000).toISOString(),
    active: random.oneIn(2),
    roles: [word(), word()],
    address: { street: `${random.below(999)} ${word()} Street`, city: word(), country: 'NL' },
    preferences: { theme: random.pick(['dark', 'light']), language: 'en', notifications: true },
  };
}

function reading(random: Random): object {
  return {
    sensorSerialNumber: `TH-${random.below(1e5)}`,
    firmwareRevision: '4.11.2-stable',
    measurement: {
      temperatureCelsius: random.below(400) / 10,
      relativeHumidity: random.below(100),
    },
    batteryMillivolts: 2800 + random.below(500),
    uplink: {
      gateway: `gw-${random.below(20)}`,
      spreadingFactor: 7,
      signalStrength: -random.below(120),
    },
    qualityFlags: ['calibrated', 'within-range'],
  };
}

function documents(kind: (random: Random) => object, count: number, seed = 1): Contents {
  const random = new Random(seed);
  const entry = (at: number) =>
    [`${seed}.${at}`, Buffer.from(JSON.stringify(kind(random)))] as const;
  return new Map(Array.from({ length: count }, (_, at) => entry(at)));
}

/** Returns what the new keys added to `storedBytes`, over what they added to `liveBytes`. */
async function write(store: Store, contents: Contents): Promise<number> {
  const before = store.stats();
  await store.batch([...contents].map(([key, value]) => ({ type: 'put', key, value })));
  const after = store.stats();
  return (after.storedBytes - before.storedBytes) / (after.liveBytes - before.liveBytes);
}

async function expectWhole(store: Store, contents: Contents): Promise<void> {
  const wrong = [...contents].filter(
    ([key, value]) => !store.get(key)?.equals(value) || store.stat(key)?.size !== value.length,
  );
  expect(wrong.map(([key]) => key.slice(0, 20))).toEqual([]);
  const liveBytes = [...contents].reduce((sum, [key, value]) => sum + key.length + value.length, 0);
  expect(store.stats()).toMatchObject({ keys: contents.size, liveBytes });
  expect((await store.check()).problems).toEqual([]);
}

const dictionariesIn = (folder: string) => join(folder, 'dictionaries.bin');
const dictionaryCount = (folder: string) => fs.statSync(dictionariesIn(folder)).size / 4100;

test('small JSON comes to 0.4 of its size, and again when its kind changes and changes back', async () => {
  const folder = tempFolder();
  const store = openForTest(folder);
  const rounds = [person, reading, person].map((kind, at) => documents(kind, 3000, at + 1));
  for (const contents of rounds) expect(await write(store, contents)).toBeLessThan(0.4);
  expect(dictionaryCount(folder)).toBe(2);
  await store.close();
  await expectWhole(
    openForTest(folder, { readOnly: true }),
    new Map(rounds.flatMap((round) => [...round])),
  );
});

test('noise is stored as it is and gets no dictionary, and JSON after it is still compressed', async () => {
  const [folder, random] = [tempFolder(), new Random(1)];
  const store = openForTest(folder);
  const noise = Array.from(
    { length: 3000 },
    (_, at) => [`n${at}`, random.bytes(at === 0 ? 200_000 : 300)] as const,
  );
  expect(await write(store, new Map(noise))).toBe(1);
  await store.putStream('stream', [random.bytes(300_000)]);
  expect(store.stats().storedBytes).toBe(store.stats().liveBytes);
  expect(fs.existsSync(dictionariesIn(folder))).toBe(false);
  await write(store, documents(person, 2000));
  expect(await write(store, documents(person, 500, 2))).toBeLessThan(0.4);
});

test('the option is remembered, and affects only new writes', async () => {
  const folder = tempFolder();
  const contents: Contents = new Map();
  const steps = [
    [false, false],
    [undefined, false],
    [true, true],
    [undefined, true],
    [false, false],
    [undefined, false],
  ];
  for (const [compression, isOn] of steps) {
    const store = openForTest(folder, { compression });
    const entry = [`${contents.size}`, Buffer.alloc(1000, contents.size)] as const;
    expect((await write(store, new Map([entry]))) < 1).toBe(isOn);
    await expectWhole(store, contents.set(...entry));
    await store.close();
  }
  expect(await codeOf(() => openForTest(folder, { compression: 'yes' }))).toBe('INVALID_ARGUMENT');
});

test('a store of format 1 compresses only once it is asked to', async () => {
  const folder = tempFolder();
  fs.cpSync(new URL('../../fixtures/stores/format-1', import.meta.url), folder, {
    recursive: true,
  });
  for (const compression of [undefined, true]) {
    const store = openForTest(folder, { compression });
    const ratio = await write(store, new Map([[`new ${compression}`, Buffer.alloc(200)]]));
    expect(ratio < 1).toBe(compression === true);
    await store.close();
  }
});

test.each([undefined, false])('Level takes compression: %s', async (compression) => {
  const db = new WearwellLevel(tempFolder(), { compression });
  await db.put('key', 'a'.repeat(1000));
  const { storedBytes, liveBytes } = db.store.stats();
  await db.close();
  expect(storedBytes < liveBytes).toBe(compression === undefined);
});

test.each([300, 4096])(
  'any range of a large value reads right on pages of %i bytes',
  async (pageBytes) => {
    const random = new Random(pageBytes);
    const options = { ...tiny(pageBytes, 64, Math.ceil(60_000 / pageBytes)), compression: true };
    const { store, core } = openWithCore(tempFolder(), options);
    for (const length of [0, 100, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK, 20 * CHUNK + 77]) {
      const value = compressibleBytes(random, length);
      if (length > 2 * CHUNK) random.bytes(3 * CHUNK).copy(value, 1.5 * CHUNK);
      await store.put('put', value);
      await store.putStream('streamed', [value.subarray(0, 7), value.subarray(7)]);
      await expectWhole(
        store,
        new Map([
          ['put', value],
          ['streamed', value],
        ]),
      );
      if (length > 100) expect(store.stats().storedBytes).toBeLessThan(1.2 * length);
      for (let run = 0; run < 20; run++) {
        const key = random.pick(['put', 'streamed']);
        const start = random.below(length + 1);
        const end = Math.min(length, start + 1 + random.below(length - start + 1));
        const range = { start, end: Math.max(start, end - 1) };
        const expected = value.subarray(start, end);
        expect((await buffer(store.getStream(key, range))).equals(expected)).toBe(true);
        const [opened, target] = [core.values.open(key), Buffer.alloc(end - start)];
        expect(await opened.read(target, start)).toBe(target.length);
        opened.close();
        expect(target.equals(expected)).toBe(true);
      }
    }
  },
);

test('a value larger than the flash fits if it compresses, and a range of it reads few pages', async () => {
  const folder = tempFolder();
  const value = Buffer.alloc(17 * 2 ** 20, compressibleBytes(new Random(1), 4000));
  const writer = openForTest(folder, { capacity: '8MiB' });
  await writer.putStream('large', [value]);
  await writer.close();
  const store = openForTest(folder);
  const before = store.stats().simulatedMicros;
  const [start, end] = [9_000_000, 9_000_100];
  expect(await buffer(store.getStream('large', { start, end }))).toEqual(
    value.subarray(start, end + 1),
  );
  const { simulatedMicros, nand } = store.stats();
  expect((simulatedMicros - before) / nand.readMicros).toBeLessThan(10);
  await expectWhole(store, new Map([['large', value]]));
  await store.put('large', 'small');
  await expectWhole(store, new Map([['large', Buffer.from('small')]]));
});

async function closedStore() {
  const folder = tempFolder();
  const contents = documents(person, 300).set('large', compressibleBytes(new Random(1), 1_200_000));
  const store = openForTest(folder, { capacity: '8MiB' });
  await write(store, contents);
  await store.close();
  expect(dictionaryCount(folder)).toBe(1);
  return { folder, contents };
}

const DAMAGES = {
  'a lost file': (folder: string) => fs.rmSync(dictionariesIn(folder)),
  'a damaged file': (folder: string) =>
    fs.writeFileSync(dictionariesIn(folder), Buffer.alloc(4100, 1)),
  'a damaged row': (folder: string) => {
    new Sqlite(join(folder, 'catalog.db'))
      .exec('UPDATE dictionaries SET bytes = zeroblob(4096)')
      .close();
  },
};

test.each(Object.entries(DAMAGES))(
  '%s loses nothing: check reports it and a writer mends it',
  async (_, damage) => {
    const { folder, contents } = await closedStore();
    damage(folder);
    const reader = openForTest(folder, { readOnly: true });
    expect((await reader.check()).problems).toMatchObject([
      { kind: 'catalog', message: expect.stringContaining('dictionary 1') },
    ]);
    await reader.close();
    await expectWhole(openForTest(folder), contents);
  },
);

test('repair recovers compressed values without the catalog, and a backup holds them', async () => {
  const { folder, contents } = await closedStore();
  fs.rmSync(join(folder, 'catalog.db'));
  expect(await repair(folder)).toMatchObject({ action: 'rebuild', lost: [], keys: contents.size });
  const [store, copy] = [openForTest(folder), join(tempFolder(), 'copy')];
  await store.backup(copy);
  for (const each of [store, openForTest(copy)]) {
    await expectWhole(each, contents);
    expect(each.stats().storedBytes).toBeLessThan(0.6 * each.stats().liveBytes);
  }
});

test('a backup has room for values that it may no longer compress', async () => {
  const [folder, copy] = [tempFolder(), join(tempFolder(), 'copy')];
  const contents = new Map([['zeros', Buffer.alloc(200_000)]]);
  const first = openForTest(folder, { ...tiny(), compression: true });
  await write(first, contents);
  await first.close();
  await openForTest(folder, { compression: false }).backup(copy);
  await expectWhole(openForTest(copy), contents);
});

test.each([true, false])(
  'with both copies lost, repair names the keys (catalog kept: %s)',
  async (keepsCatalog) => {
    const { folder, contents } = await closedStore();
    DAMAGES['a lost file'](folder);
    if (keepsCatalog) DAMAGES['a damaged row'](folder);
    else fs.rmSync(join(folder, 'catalog.db'));
    const { lost } = await repair(folder);
    expect(lost.map(String)).toContain('1.299');
    expect(lost.map(String)).not.toContain('1.0');
    for (const key of lost) contents.delete(String(key));
    await expectWhole(openForTest(folder), contents);
  },
);

test.each(['write', 'sync', 'transact'] as const)(
  'a failed %s of a dictionary fails no put',
  async (method) => {
    const [folder, host] = [tempFolder(), new CrashingHost()];
    const { store } = openWithCore(folder, {}, host);
    const [first, second] = [documents(person, 150), documents(person, 2000, 2)];
    host.failNext(method, 'ENOSPC');
    expect(await write(store, first)).toBeGreaterThan(0.8);
    expect(await write(store, second)).toBeLessThan(0.45);
    await store.close();
    await expectWhole(openForTest(folder), new Map([...first, ...second]));
  },
);

test('a cut at any point around the saving of a dictionary leaves the batch whole or absent', async () => {
  const contents = documents(person, 150);
  for (let cutIn = 1, isDone = false; !isDone; cutIn++) {
    const [folder, options] = [tempFolder(), { seed: cutIn, cutAt: Infinity }];
    const host = new CrashingHost(options);
    const { store } = openWithCore(folder, { capacity: '8MiB' }, host);
    options.cutAt = host.operations + cutIn;
    isDone = (await codeOf(() => write(store, contents))) === undefined;
    host.cutPower();
    await store.close().catch(() => {});
    const recovered = openForTest(folder, { readOnly: true });
    await expectWhole(recovered, isDone || recovered.has('1.0') ? contents : new Map());
    if (isDone) expect(dictionaryCount(folder)).toBe(1);
    await recovered.close();
  }
});

test.each([256, 4096])(
  'keys of 64 KiB outlive collection, crashes and repair on pages of %i bytes',
  async (pageBytes) => {
    const [folder, random] = [tempFolder(), new Random(1)];
    const options = { ...tiny(pageBytes, 16, 2 ** 16 / pageBytes), compression: true };
    const keys = [65_536, 65_535, 40_000, 4097, 1, 2, 3].map((length) => 'k'.repeat(length));
    const contents: Contents = new Map();
    for (let round = 0; round < 4; round++) {
      const host = new CrashingHost({ seed: round });
      const { store } = openWithCore(folder, options, host);
      await expectWhole(store, contents);
      for (let step = 0; step < 45; step++) {
        const [key, value] = [random.pick(keys), compressibleBytes(random, random.below(3000), 2)];
        if (random.oneIn(6)) await (contents.delete(key), store.delete(key));
        else await (contents.set(key, value), store.put(key, value));
      }
      expect(await codeOf(() => store.put('k'.repeat(65_537), ''))).toBe('TOO_LARGE');
      expect([...store.keys()].map(String)).toEqual([...contents.keys()].sort());
      if (round % 2 === 0) host.cutPower();
      else expect(store.stats().erasures).toBeGreaterThan(0);
      await store.close().catch(() => {});
    }
    fs.rmSync(join(folder, 'catalog.db'));
    await repair(folder);
    const repaired = openForTest(folder);
    expect([...contents].every(([key, value]) => repaired.get(key)?.equals(value))).toBe(true);
  },
);
