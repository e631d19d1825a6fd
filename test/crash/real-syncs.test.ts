// The simulated hosts never call the system's syncs. These tests show that the real host does.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { tempFolder } from '../support/folders.js';
import { openForTest } from '../support/stores.js';
import { UnsyncedLedger } from './unsynced-ledger.js';

const OPTIONS = { capacity: '16MiB', background: false };
/** Too large to be synced in place. */
const LARGE = new Random(1).bytes(2_500_000);

function watchedStore() {
  const root = tempFolder();
  const ledger = new UnsyncedLedger();
  const store = openForTest(join(root, 'store'), OPTIONS);
  expect(ledger.hasSeenChange(join(root, 'store', 'flash.img'))).toBe(true);
  return { root, ledger, store };
}

test('a new store is on the disk, with its name, when it opens', () => {
  const { root, ledger } = watchedStore();
  expect(ledger.unsynced(root)).toEqual([]);
});

test.each([
  ['a small put', (store) => store.put('key', 'value')],
  ['a large put', (store) => store.put('key', LARGE)],
  ['a stream to the array', (store) => store.putStream('key', [LARGE], { tier: 'array' })],
  ['a flush', (store) => store.put('key', LARGE, { sync: false }).then(() => store.flush())],
  ['growth', (store) => store.grow('20MiB')],
  ['a backup', (store, root) => store.backup(join(root, 'new', 'copy'))],
])('%s is on the disk when it resolves', async (_, work) => {
  const { root, ledger, store } = watchedStore();
  await work(store, root);
  expect(ledger.unsynced(root)).toEqual([]);
});

test('on a slow disk, where syncs move to a thread, a put still waits for its own', async () => {
  const { root, ledger, store } = watchedStore();
  ledger.syncMillis = 30;
  for (let count = 0; count < 4; count++) {
    await store.put('key', `${count}`);
    expect(ledger.unsynced(root)).toEqual([]);
  }
});

test('so are the folders that had to be made for it', () => {
  const [root, ledger] = [tempFolder(), new UnsyncedLedger()];
  openForTest(join(root, 'new', 'newer', 'store'), OPTIONS);
  expect(ledger.unsynced(root)).toEqual([]);
});
