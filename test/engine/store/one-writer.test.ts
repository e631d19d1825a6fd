import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { Host } from '../../../devices/host/host.js';
import { nodeHost } from '../../../devices/host/node-host.js';
import { type Access, lockOpenFile } from '../../../devices/host/open-file-lock.js';
import { Lock } from '../../../engine/catalog/lock.js';
import { FORMAT_VERSION } from '../../../engine/catalog/schema.js';
import { repairOn } from '../../../engine/recovery/repair.js';
import { codeOf } from '../../support/failures.js';
import { folderState, tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

const SQLITE = createRequire(import.meta.url).resolve('better-sqlite3');
/** How release 0.1.0 locks a store. */
const RELEASED_LOCK = {
  exclusive: 'PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE; PRAGMA user_version = 0',
  shared: 'PRAGMA journal_mode = MEMORY; BEGIN; SELECT count(*) FROM sqlite_schema',
};
const withoutAddon = () => 'unavailable' as const;

/** Runs SQL in another process, and returns `done` or SQLite's code. */
function sqlElsewhere(path: string, sql: string) {
  const script = `const [module, path, sql] = process.argv.slice(1);
    try { new (require(module))(path, { timeout: 0 }).exec(sql); console.log('done'); }
    catch (error) { console.log(error.code); }`;
  return `${spawnSync(process.execPath, ['-e', script, SQLITE, path, sql]).stdout}`.trim();
}

function hasFirmLocks() {
  const lock = lockOpenFile(join(tempFolder(), 'lock'), 'exclusive');
  if (typeof lock === 'object') lock.release();
  return lock !== 'unavailable';
}

async function storeWithKey(host: Host = nodeHost) {
  const parent = tempFolder();
  const folder = join(parent, 'store');
  const store = openForTest(folder, { ...tiny(), disks: 1, background: false }, host);
  await store.put('first', 'value');
  return { parent, folder, store };
}

test('no way of reading the files lets another process lock the store', async ({ skip }) => {
  skip(!hasFirmLocks());
  const { parent, folder, store } = await storeWithKey();
  const lock = join(folder, 'lock');
  fs.cpSync(folder, join(parent, 'copy'), { recursive: true });
  await fs.promises.readFile(lock);
  await once(
    new Worker(`require('fs').readFileSync(${JSON.stringify(lock)})`, { eval: true }),
    'exit',
  );
  expect(sqlElsewhere(lock, RELEASED_LOCK.shared)).toBe('SQLITE_BUSY');
  await store.put('second', 'value');
  await store.close();

  openForTest(folder, { readOnly: true });
  fs.readFileSync(lock);
  expect(sqlElsewhere(lock, RELEASED_LOCK.exclusive)).toBe('SQLITE_BUSY');
  expect(sqlElsewhere(lock, RELEASED_LOCK.shared)).toBe('done');
  expect(openForTest(join(parent, 'copy')).has('first')).toBe(true);
});

test.each<[Access, Access, string | undefined]>([
  ['exclusive', 'exclusive', 'LOCKED'],
  ['exclusive', 'shared', 'LOCKED'],
  ['shared', 'exclusive', 'LOCKED'],
  ['shared', 'shared', undefined],
])('with or without the addon, %s and then %s gives %s', async (first, second, code) => {
  const path = join(tempFolder(), 'lock');
  for (const holder of [lockOpenFile, withoutAddon]) {
    for (const rival of [lockOpenFile, withoutAddon]) {
      const held = new Lock(path, first, holder);
      const attempt = () => new Lock(path, second, rival).release();
      expect(await codeOf(attempt)).toBe(code);
      fs.readFileSync(path);
      expect(await codeOf(attempt)).toBe(code);
      held.release();
      new Lock(path, 'exclusive', rival).release();
    }
  }
});

const LOSSES: Record<string, (folder: string) => void> = {
  'its file lock was deleted': (folder) => fs.rmSync(join(folder, 'lock')),
  'its file lock was replaced': (folder) => replace(join(folder, 'lock')),
  'its file flash.img was replaced': (folder) => replace(join(folder, 'flash.img')),
  'its file catalog.db was replaced': (folder) => replace(join(folder, 'catalog.db')),
  'was replaced while': (folder) => {
    fs.renameSync(folder, `${folder}.old`);
    fs.cpSync(`${folder}.old`, folder, { recursive: true });
  },
  'another writer opened it': (folder) => {
    const catalog = join(folder, 'catalog.db');
    fs.readFileSync(catalog);
    expect(sqlElsewhere(catalog, `PRAGMA user_version = ${FORMAT_VERSION}`)).toBe('done');
  },
};

function replace(path: string) {
  fs.copyFileSync(path, `${path}.copy`);
  fs.renameSync(`${path}.copy`, path);
}

test.each(Object.keys(LOSSES))('a writer stops, and changes nothing, with "%s"', async (cause) => {
  const { parent, folder, store } = await storeWithKey();
  LOSSES[cause](folder);
  const state = () => fs.readdirSync(parent).map((name) => folderState(join(parent, name)));
  const before = state();
  await expect(store.putStream('large', 'value', { tier: 'array' })).rejects.toMatchObject({
    code: 'LOCKED',
    message: expect.stringContaining(cause),
  });
  expect(await codeOf(() => store.put('late', 'value'))).toBe('LOCKED');
  expect(await codeOf(() => store.grow('1M'))).toBe('LOCKED');
  expect(await codeOf(() => store.close())).toBe('LOCKED');
  expect(state()).toEqual(before);
  expect([...openForTest(folder).keys()].map(String)).toEqual(['first']);
});

test('a write is not acknowledged if the store is lost during its sync', async () => {
  let duringSync = () => {};
  const { folder, store } = await storeWithKey({
    ...nodeHost,
    sync: () => duringSync(),
    syncAsync: async () => duringSync(),
  });
  duringSync = () => fs.rmSync(folder, { recursive: true });
  await expect(store.put('late', 'value')).rejects.toThrow('its folder was moved or deleted');
});

test('in a quiet folder a commit looks only at the folder, and still sees a change', async () => {
  const { folder, store } = await storeWithKey();
  fs.writeFileSync(join(folder, '.DS_Store'), 'harmless');
  const changedAt = fs.statSync(folder).ctimeMs;
  await vi.waitUntil(() => Date.now() > changedAt + 30, { interval: 10 });
  await store.put('second', 'value');
  const status = vi.spyOn(nodeHost, 'status');
  onTestFinished(() => status.mockRestore());
  await store.put('third', 'value');
  expect(status.mock.calls).toEqual([[folder], [folder]]);
  fs.rmSync(join(folder, 'lock'));
  expect(await codeOf(() => store.put('late', 'value'))).toBe('LOCKED');
});

test('a repair that has lost the lock replaces nothing', async () => {
  const { folder, store } = await storeWithKey();
  await store.close();
  fs.truncateSync(join(folder, 'catalog.db'));
  const host: Host = {
    ...nodeHost,
    makeDirectory(path) {
      nodeHost.makeDirectory(path);
      fs.rmSync(join(folder, 'lock'), { force: true });
    },
  };
  expect(await codeOf(() => repairOn(host, folder))).toBe('LOCKED');
  expect(fs.statSync(join(folder, 'catalog.db')).size).toBe(0);
});

test('a writer goes on when a link on the way to its folder is removed', async () => {
  const [folder, link] = [tempFolder(), join(tempFolder(), 'link')];
  fs.symlinkSync(folder, link);
  const store = openForTest(link);
  await store.put('before', '1', { sync: false });
  fs.rmSync(link);
  await store.put('after', '2');
  await store.close();
  expect(openForTest(folder).stats().keys).toBe(2);
});
