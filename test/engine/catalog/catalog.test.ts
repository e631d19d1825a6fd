import fs from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { nodeHost } from '../../../devices/host/node-host.js';
import { Connection } from '../../../engine/catalog/connection.js';
import { Lock } from '../../../engine/catalog/lock.js';
import { repair } from '../../../engine/index.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

const NOBODY = 65_534;

async function closedStore() {
  const folder = tempFolder();
  const store = openForTest(folder, { ...tiny(), disks: 1 });
  await store.put('key', 'value');
  await store.putStream('large', Buffer.alloc(100), { tier: 'array' });
  await store.jobs.run({ type: 'gc' });
  await store.close();
  return { folder, catalog: join(folder, 'catalog.db') };
}

/** Runs `work` with the folder write-protected. That does not stop root, so root steps down. */
function writeProtected(folder: string, work: () => unknown) {
  for (const name of fs.readdirSync(folder)) fs.chmodSync(join(folder, name), 0o444);
  fs.chmodSync(folder, 0o555);
  const isRoot = process.geteuid() === 0;
  if (isRoot) process.seteuid(NOBODY);
  try {
    return work();
  } finally {
    if (isRoot) process.seteuid(0);
    fs.chmodSync(folder, 0o755);
  }
}

test('a write-protected store can be read, and gives no writer its lock', async () => {
  const { folder } = await closedStore();
  for (const write of [
    () => new Lock(join(folder, 'lock'), 'exclusive'),
    () => openForTest(folder),
  ]) {
    expect(await codeOf(() => writeProtected(folder, write))).toBe('READ_ONLY');
  }
  const store = writeProtected(folder, () => openForTest(folder, { readOnly: true }));
  expect(`${store.get('key')}`).toBe('value');
});

test('a write-protected store can be read after a crash in a transaction', async () => {
  const [{ folder, catalog }, crashed] = [await closedStore(), tempFolder()];
  const database = new Sqlite(catalog);
  // With so small a cache, the transaction reaches the file before its end.
  database.exec(`PRAGMA cache_size = 1; BEGIN; DELETE FROM documents;
    INSERT INTO jobs VALUES (9, zeroblob(1000000), 0)`);
  fs.cpSync(folder, crashed, { recursive: true });
  database.close();
  const store = writeProtected(crashed, () => openForTest(crashed, { readOnly: true }));
  expect([`${store.get('key')}`, store.jobs.list().length]).toEqual(['value', 1]);
});

test('a catalog that another program is reading is LOCKED, and then stays ours', async () => {
  const { folder, catalog } = await closedStore();
  const other = new Sqlite(catalog, { timeout: 0 });
  onTestFinished(() => void other.close());
  other.exec('BEGIN; SELECT * FROM jobs');
  expect(await codeOf(() => openForTest(folder))).toBe('LOCKED');
  other.exec('COMMIT');
  const connection = new Connection(nodeHost, catalog, 'write');
  onTestFinished(() => connection.close());
  expect(() => other.exec('SELECT * FROM jobs')).toThrow('locked');
  const setting = (name) => connection.statement(`PRAGMA ${name}`).pluck().get();
  expect(['synchronous', 'fullfsync', 'journal_mode'].map(setting)).toEqual([2, 1, 'persist']);
});

test.each(['array_values', 'jobs'])('an id beyond 2^53 in %s can be repaired', async (table) => {
  const { folder, catalog } = await closedStore();
  new Sqlite(catalog).exec(`UPDATE ${table} SET id = 1 << 62`).close();
  expect((await repair(folder)).action).not.toBe('none');
  const store = openForTest(folder);
  expect([`${store.get('key')}`, (await store.check()).ok]).toEqual(['value', true]);
});
