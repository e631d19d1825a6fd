import fs from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { open } from '../../../engine/index.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf } from '../../support/failures.js';
import { folderState, tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, tiny } from '../../support/stores.js';

async function filledStore(host = new CrashingHost()) {
  const [folder, model, random] = [tempFolder(), new Model(), new Random(1)];
  const store = openForTest(folder, tiny(), host);
  for (let write = 0; write < 200; write++) {
    const [key, value] = [`key ${random.below(40)}`, random.bytes(random.below(500))];
    model.put(key, value);
    await store.put(key, value);
  }
  return { folder, model, store };
}

test('a store has one writer or any number of readers', async () => {
  const { folder, store } = await filledStore();
  expect(await codeOf(() => open(folder))).toBe('LOCKED');
  expect(await codeOf(() => open(folder, { readOnly: true }))).toBe('LOCKED');
  await store.close();
  for (const reader of [1, 2].map(() => openForTest(folder, { readOnly: true }))) {
    expect(await codeOf(() => open(folder))).toBe('LOCKED');
    expect(await codeOf(() => reader.put('key', 'value'))).toBe('READ_ONLY');
    await reader.close();
  }
  expect(openForTest(folder).stats().keys).toBe(40);
});

test.each(['close', 'crash'])('reading after a %s changes no file', async (ending) => {
  const host = new CrashingHost({ shortTransfers: true });
  const { folder, model, store } = await filledStore(host);
  if (ending === 'crash') host.cutPower();
  await codeOf(() => store.close());
  const before = folderState(folder);
  const reader = openForTest(
    folder,
    { readOnly: true },
    new CrashingHost({ shortTransfers: true }),
  );
  expect(sameEntries(reader.entries(), model.entries())).toBe(true);
  await reader.close();
  expect(folderState(folder)).toEqual(before);
});

function overwrite(path: string, position: number, bytes: number[]) {
  const contents = fs.readFileSync(path);
  contents.set(bytes, position);
  fs.writeFileSync(path, contents);
}

test.each<[string, string, (path: string) => unknown, string]>([
  [
    'catalog.db',
    'newer',
    (p) => new Sqlite(p).exec('PRAGMA user_version = 99').close(),
    'UNSUPPORTED_FORMAT',
  ],
  ['flash.img', 'newer', (path) => overwrite(path, 16, [99]), 'UNSUPPORTED_FORMAT'],
  ['catalog.db', 'missing', fs.rmSync, 'CORRUPT'],
  ['flash.img', 'missing', fs.rmSync, 'CORRUPT'],
  ['catalog.db', 'empty', fs.truncateSync, 'CORRUPT'],
  ['flash.img', 'cut short', (path) => fs.truncateSync(path, 10_000), 'CORRUPT'],
])('a store whose %s is %s is refused untouched', async (name, _, damage, code) => {
  const { folder, store } = await filledStore();
  await store.close();
  damage(join(folder, name));
  const before = folderState(folder);
  expect(await codeOf(() => open(folder))).toBe(code);
  expect(folderState(folder)).toEqual(before);
});

test('a folder that is no store is refused untouched', async () => {
  const folder = tempFolder();
  expect(await codeOf(() => open(folder, { createIfMissing: false }))).toBe('NOT_FOUND');
  expect(await codeOf(() => open(join(folder, 'none'), { readOnly: true }))).toBe('NOT_FOUND');
  fs.writeFileSync(join(folder, 'letter.txt'), 'Dear Ada');
  expect(await codeOf(() => open(folder))).toBe('UNSUPPORTED_FORMAT');
  expect(await codeOf(() => open(join(folder, 'letter.txt')))).toBe('INVALID_ARGUMENT');
  expect(fs.readdirSync(folder)).toEqual(['letter.txt']);
});

test.each(['sync', 'write'] as const)('a failed %s stops writes until reopening', async (call) => {
  const host = new CrashingHost();
  const { folder, model, store } = await filledStore(host);
  host.failNext(call);
  if (call === 'sync') host.failNext('syncAsync');
  for (const key of ['x', 'y']) expect(await codeOf(() => store.put(key, key))).toBe('IO');
  expect(store.get('key 1')).toEqual(model.get('key 1'));
  expect(await codeOf(() => store.flush())).toBe('IO');
  expect(await codeOf(() => store.close())).toBe('IO');
  const reopened = openForTest(folder);
  await reopened.delete('x');
  expect(sameEntries(reopened.entries(), model.entries())).toBe(true);
});

test.each(['flash.img', 'catalog.db'])('damage to %s never gives wrong bytes', async (name) => {
  const { folder, model, store } = await filledStore();
  await store.close();
  const intact = fs.readFileSync(join(folder, name));
  const used = [...intact.keys()].filter((at) => intact[at] !== 0);
  const random = new Random(2);
  const codes = new Set();
  for (let trial = 0; trial < 100; trial++) {
    const at = used[random.below(used.length)];
    fs.writeFileSync(join(folder, name), intact);
    overwrite(join(folder, name), at, [intact[at] ^ (1 << random.below(8))]);
    const code = await codeOf(async () => {
      const reader = await open(folder, { readOnly: true, cacheSize: 0 });
      try {
        expect(sameEntries(reader.entries(), model.entries()), `byte ${at}`).toBe(true);
      } finally {
        await reader.close();
      }
    });
    expect([undefined, 'CORRUPT'], `byte ${at}`).toContain(code);
    codes.add(code);
  }
  expect(codes).toContain('CORRUPT');
});

test('a reader undoes a torn catalog transaction in private, and leaves the files alone', async () => {
  const [folder, crashed] = [tempFolder(), tempFolder()];
  const store = openForTest(folder, tiny());
  await store.put('kept', 'value');
  await store.close();
  // With a tiny cache SQLite writes changed pages before the commit, as a crash would find them.
  const database = new Sqlite(join(folder, 'catalog.db'));
  database.exec(`PRAGMA cache_size = 1; BEGIN; DELETE FROM documents;
    INSERT INTO checkpoint_rows (series, sweep, checksum, entries)
    VALUES ('keys', 0, 0, zeroblob(1000000))`);
  fs.cpSync(folder, crashed, { recursive: true });
  database.close();
  expect(fs.statSync(join(crashed, 'catalog.db-journal')).size).toBeGreaterThan(0);

  const before = folderState(crashed);
  const reader = openForTest(crashed, { readOnly: true });
  expect(`${reader.get('kept')}`).toBe('value');
  await reader.close();
  expect(folderState(crashed)).toEqual(before);
});

test.each([1, 200])(
  'after %i writes, a lost checkpoint is not taken for an empty store',
  async (writes) => {
    const folder = tempFolder();
    const store = openForTest(folder, tiny());
    for (let write = 0; write < writes; write++) await store.put('key', `${write}`);
    await store.close();
    const database = new Sqlite(join(folder, 'catalog.db'));
    database.exec("DELETE FROM documents WHERE name = 'checkpoint'").close();
    expect(() => openForTest(folder)).toThrow(/checkpoint is missing.*repair/);
  },
);
