import fs from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { open, type Store } from '../../../engine/index.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

test.each([10, 256, 3000])('buffers of %i bytes stay with the caller', async (bytes) => {
  const store = openForTest(tempFolder(), tiny());
  const [key, value] = [Buffer.from('a'), Buffer.alloc(bytes, 1)];
  const writes = [store.put(key, value), store.putStream(key.fill('b'), value)];
  for (const reused of [key, value]) reused.fill(9);
  await Promise.all(writes);
  for (const returned of [store.get('a')!, ...[...store.entries()].flat()]) returned.fill(8);
  expect([...store.keys()].map(String)).toEqual(['a', 'b']);
  expect(store.getInto('b', value)).toBe(bytes);
  for (const found of [value, store.get('a')]) expect(found).toEqual(Buffer.alloc(bytes, 1));
});

test.each([
  ['8MiB', 'comes from the cache', false],
  ['1MiB', 'would flush the cache, and is read again', true],
])('with a cache of %s, a value of 60 KB %s', async (cacheSize, _, readsAgain) => {
  const host = new CrashingHost();
  const store = openForTest(tempFolder(), { capacity: '16MiB', cacheSize }, host);
  const value = new Random(1).bytes(60_000);
  await store.put('k', value);
  await buffer(store.getStream('k', { start: 9000, end: 9100 }));
  expect(store.get('k')).toEqual(value);
  const before = host.calls.read!;
  expect(store.get('k')).toEqual(value);
  expect(host.calls.read! > before).toBe(readsAgain);
});

const wrong = (given: unknown) => given as never;

test.each<[string, (store: Store) => unknown]>([
  ['INVALID_ARGUMENT', (store) => store.put(wrong(1), 'v')],
  ['INVALID_ARGUMENT', (store) => store.put('k', wrong(null))],
  ['INVALID_ARGUMENT', (store) => store.put('k', 'v', wrong({ synch: true }))],
  ['INVALID_ARGUMENT', (store) => store.batch([{ type: 'del', key: 'k' }, wrong(null)])],
  ['INVALID_ARGUMENT', (store) => store.clear(wrong({ from: 'a' }))],
  ['INVALID_ARGUMENT', (store) => store.keys({ limit: 1.5 })],
  ['INVALID_ARGUMENT', (store) => store.putStream('k', wrong(5))],
  ['INVALID_ARGUMENT', (store) => store.putStream('k', [wrong(5)])],
  ['INVALID_ARGUMENT', (store) => store.getStream('k', { start: 2, end: 1 })],
  ['TOO_LARGE', (store) => store.put('é'.repeat(32_769), 'v')],
  ['TOO_LARGE', (store) => store.getInto('k', Buffer.alloc(3))],
  ['NOT_FOUND', (store) => store.getStream('missing')],
  ['FULL', (store) => store.putStream('k', [Buffer.alloc(300_000)])],
])('bad call %# is %s and changes nothing', async (code, call) => {
  const store = openForTest(tempFolder(), tiny());
  await store.put('k', 'kept');
  const { freeBytes } = store.stats();
  expect(await codeOf(() => call(store))).toBe(code);
  expect([...store.entries()].flat().map(String)).toEqual(['k', 'kept']);
  expect(store.stats().freeBytes).toBe(freeBytes);
});

test.each([
  { capasity: 1 },
  { capacity: 'plenty' },
  { capacity: '512K' },
  { nand: 'qlc' },
  { nand: { pageSizeBytes: 100 } },
])('the options %j are refused before anything is created', async (options) => {
  const folder = tempFolder();
  expect(await codeOf(() => open(folder, wrong(options)))).toBe('INVALID_ARGUMENT');
  expect(fs.readdirSync(folder)).toEqual([]);
});

test('whatever is used after closing says CLOSED', async () => {
  const store = openForTest(tempFolder(), tiny());
  await store.put('k', 'v');
  const [snapshot, keys, stream] = [store.snapshot(), store.keys(), store.getStream('k')];
  await store.close();
  const uses = [() => store.get('k'), () => store.put('k', ''), () => snapshot.get('k')];
  for (const use of [...uses, () => keys.next(), () => buffer(stream)]) {
    expect(await codeOf(use)).toBe('CLOSED');
  }
});

test('concurrent writes share one sync and leave SQLite alone', async () => {
  const host = new CrashingHost();
  const store = openForTest(tempFolder(), { capacity: '4MiB' }, host);
  const syncs = () => (host.calls.sync ?? 0) + (host.calls.syncAsync ?? 0);
  const [syncsBefore, transactions] = [syncs(), host.calls.transact];
  await Promise.all(Array.from({ length: 500 }, (_, at) => store.put(`${at}`, 'value')));
  expect([syncs(), host.calls.transact]).toEqual([syncsBefore + 1, transactions]);
});

test('a lone writer lets the event loop turn, and writes that join it share its syncs', async () => {
  const host = new CrashingHost();
  const store = openForTest(tempFolder(), { capacity: '4MiB' }, host);
  let writes = 0;
  const writesAtTurn = store
    .put('k', 'v')
    .then(() => nextTurn())
    .then(() => writes);
  for (; writes < 40; writes++) await store.put('k', 'v');
  expect(await writesAtTurn).toBeLessThanOrEqual(8);
  const syncs = host.calls.sync!;
  await Promise.all(['a', 'b', 'c'].map((key) => store.put(key, 'v')));
  expect(host.calls.sync).toBe(syncs + 1);
});

test.runIf(process.platform === 'linux')(
  'a failure that only a sync behind a large write meets still stops the writing',
  async () => {
    const host = new CrashingHost();
    const store = openForTest(tempFolder(), { capacity: '8MiB', compression: false }, host);
    host.failNext('syncAsync');
    expect(await codeOf(() => store.put('large', Buffer.alloc(1_500_000)))).toBe('IO');
    expect(await codeOf(() => store.put('k', 'v'))).toBe('IO');
  },
);

test('long streams interleave with each other, with collection and with their own key', async () => {
  const store = openForTest(tempFolder(), { capacity: '8MiB' });
  const random = new Random(1);
  let previous = random.bytes(900_001);
  await store.put('a', previous);
  for (let round = 0; round < 8; round++) {
    const reading = store.getStream('a', { start: 5000, end: 800_000 });
    const { freeBytes } = store.stats();
    const broken = (function* () {
      yield previous;
      throw new Error('the source broke');
    })();
    expect(await codeOf(() => store.putStream('a', broken))).toBe('IO');
    expect(store.stats().freeBytes).toBe(freeBytes);
    const next = random.bytes(900_001);
    await Promise.all(['a', 'b'].map((key) => store.putStream(key, [next])));
    expect((await buffer(reading)).equals(previous.subarray(5000, 800_001))).toBe(true);
    expect((await buffer(store.getStream('b'))).equals(next)).toBe(true);
    previous = next;
  }
  expect(store.stats().erasures).toBeGreaterThan(32);
});

test.runIf(process.platform === 'linux')('stats count the bytes that the kernel sees', async () => {
  const kernelBytes = () =>
    Number(/wchar: (\d+)/.exec(fs.readFileSync('/proc/self/io', 'utf8'))![1]);
  const store = openForTest(tempFolder(), { capacity: '4MiB', compression: false });
  const random = new Random(1);
  const [before, kernelBefore] = [store.stats().bytesWritten, kernelBytes()];
  for (let round = 0; round < 200; round++) {
    const keys = Array.from({ length: 500 }, () => `${random.below(15_000)}`.padStart(16));
    await store.batch(keys.map((key) => ({ type: 'put', key, value: random.bytes(100) })));
  }
  const { user, flash, catalog } = store.stats().bytesWritten;
  const catalogByKernel = kernelBytes() - kernelBefore - (flash - before.flash);
  expect(user).toBe(200 * 500 * 116);
  expect(store.stats().writeAmplification).toBe((flash + catalog) / user);
  // SQLite's share is worked out from its page counts, and must be right to a tenth.
  expect(Math.abs((catalog - before.catalog) / catalogByKernel - 1)).toBeLessThan(0.1);
});
