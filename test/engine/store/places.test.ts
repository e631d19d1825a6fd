import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { nodeHost } from '../../../devices/host/node-host.js';
import { privateCopy } from '../../../engine/catalog/private-copy.js';
import { BackupFolder } from '../../../engine/recovery/backup-folder.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

const NOBODY = 65_534;
const CLUTTER = ['.gitkeep', '.gitignore', 'README.md', 'Thumbs.db', 'level/CURRENT', 'a/lock'];

/** Each file holds its own name. */
function folderWith(names: readonly string[]) {
  const folder = tempFolder();
  for (const name of names) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), name);
  }
  return folder;
}

const contents = (folder: string, names: readonly string[]) =>
  names.map((name) => fs.readFileSync(join(folder, name), 'utf8'));
const listing = (folder: string) => fs.readdirSync(folder, { recursive: true }).sort();

test('a store and its backup can share a folder with clutter and subfolders', async () => {
  const [folder, target, host] = [folderWith(CLUTTER), folderWith(CLUTTER), new CrashingHost()];
  const store = openForTest(folder, tiny(), host);
  await store.put('key', 'value');
  const before = listing(target);
  host.failNext('rename');
  expect(await codeOf(() => store.backup(target))).toBe('IO');
  expect(listing(target)).toEqual(before);
  await store.backup(target);
  expect(`${openForTest(target).get('key')}`).toBe('value');
  for (const each of [folder, target]) expect(contents(each, CLUTTER)).toEqual(CLUTTER);
});

test.each([
  ['CURRENT', 'LOCK', 'LOG', 'MANIFEST-000002', '000003.log'],
  ['.gitkeep', 'data.mdb'],
  ['lock'],
  ['lock/mine'],
  ['catalog.new'],
  ['catalog.new/mine'],
  ['catalog.db-journal/mine'],
  ['disk-0.img.job-1/mine'],
  ['repair.new/mine'],
  ['Repair.Ready/mine'],
])('a folder with %s is refused untouched', async (...names) => {
  const folder = folderWith(names);
  const before = listing(folder);
  expect(await codeOf(() => openForTest(folder))).toBe('UNSUPPORTED_FORMAT');
  const store = openForTest(tempFolder(), tiny());
  expect(await codeOf(() => store.backup(folder))).toBe('INVALID_ARGUMENT');
  expect([listing(folder), contents(folder, names)]).toEqual([before, names]);
});

test('a store can be made under a parent that can be entered but not listed', async () => {
  const parent = tempFolder();
  const folder = join(parent, 'store');
  // A native module loads at its first use, when its file must be readable.
  await openForTest(tempFolder(), tiny()).close();
  fs.mkdirSync(folder);
  fs.chmodSync(folder, 0o777);
  fs.chmodSync(parent, 0o111);
  const isRoot = process.geteuid() === 0;
  if (isRoot) process.seteuid(NOBODY);
  try {
    expect(() => fs.readdirSync(parent)).toThrow('EACCES');
    await openForTest(folder, tiny()).put('key', 'value');
  } finally {
    if (isRoot) process.seteuid(0);
    fs.chmodSync(parent, 0o700);
  }
});

test.each([
  ['EINVAL', undefined],
  ['ENOTSUP', undefined],
  ['ENOSYS', undefined],
  ['EIO', 'IO'],
  ['ENOSPC', 'IO'],
])('where syncing a directory gives %s, making a store gives %s', async (code, outcome) => {
  const sync = vi.spyOn(fs, 'fsyncSync').mockImplementation(() => {
    throw Object.assign(new Error(code), { code });
  });
  onTestFinished(() => sync.mockRestore());
  const make = () => openForTest(tempFolder(), { ...tiny(), disks: 1 }).backup(tempFolder());
  expect(await codeOf(make)).toBe(outcome);
  expect(sync).toHaveBeenCalled();
});

test('a backup to a missing drive is refused', () => {
  const host = { ...nodeHost, status: () => undefined };
  expect(() => new BackupFolder(host, '/backups/new', '/store')).toThrow('there is no / to hold');
});

test('a folder is refused where the parent exists and yet answers ENOENT', async () => {
  const parent = tempFolder();
  const make = vi.spyOn(fs, 'mkdirSync').mockImplementation(() => {
    throw Object.assign(new Error('ENOENT'), { code: 'ENOENT' });
  });
  onTestFinished(() => make.mockRestore());
  expect(await codeOf(() => openForTest(join(parent, 'a', 'b')))).toBe('NOT_FOUND');
  expect(make.mock.calls).toEqual([[join(parent, 'a'), undefined]]);
});

test('a private copy is private from the start, and its folder is never opened', () => {
  const open = vi.fn(nodeHost.open);
  const folder = privateCopy({ ...nodeHost, open }, [join(folderWith(['file']), 'file')]);
  onTestFinished(() => nodeHost.remove(folder));
  const copy = join(folder, 'file');
  expect([folder, copy].map((path) => nodeHost.status(path).permissions)).toEqual([0o700, 0o600]);
  expect(open.mock.calls.map(([path]) => path)).toEqual([copy]);
});
