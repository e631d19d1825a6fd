// Crashes at moments that random cuts seldom meet.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { Random } from '../../devices/random.js';
import type { Store } from '../../engine/index.js';
import { Machine } from '../../engine/lab/torture/machine.js';
import { CrashingHost } from '../support/crashing-host.js';
import { codeOf } from '../support/failures.js';
import { tempFolder } from '../support/folders.js';
import { openForTest, openWithCore, tiny } from '../support/stores.js';

async function afterCut(store: Store, host: CrashingHost, folder: string) {
  host.cutPower();
  await codeOf(() => store.close());
  return openForTest(folder);
}

test('old records that collection moved for a snapshot stay old after a crash', async () => {
  const keys = Array.from({ length: 200 }, (_, number) => `key ${number}`);
  for (let churn = 20; churn <= 200; churn += 30) {
    const [folder, host, random] = [tempFolder(), new CrashingHost(), new Random(churn)];
    const store = openForTest(folder, { ...tiny(512, 8, 24), background: false }, host);
    // Dead records lie between the old ones, so that their pages are worth repacking.
    for (const key of keys) {
      void store.put(key, 'old');
      void store.put('filler', random.bytes(100));
    }
    const snapshot = store.snapshot();
    await store.batch(keys.map((key) => ({ type: 'put', key, value: 'new' })));
    for (let count = 0; count < churn; count++) {
      await store.put(`churn ${random.below(80)}`, random.bytes(600));
    }
    expect(keys.filter((key) => `${snapshot.get(key)}` !== 'old')).toEqual([]);
    const recovered = await afterCut(store, host, folder);
    const reverted = keys.filter((key) => `${recovered.get(key)}` !== 'new');
    expect(reverted.length, `after ${churn} writes`).toBe(0);
  }
});

test('what opening has found after a kill survives a power cut', async () => {
  const value = new Random(1).bytes(3000);
  for (let seed = 1; seed <= 6; seed++) {
    const [folder, machine] = [tempFolder(), new Machine(seed)];
    machine.startProcess('kill');
    const killed = openForTest(folder, tiny(), machine);
    machine.failNext('sync');
    expect(await codeOf(() => killed.put('key', value))).toBe('IO');
    machine.cutPower();
    await codeOf(() => killed.close());
    machine.startProcess('power cut');
    const store = openForTest(folder, {}, machine);
    expect(store.get('key')).toEqual(value);
    expect((await afterCut(store, machine, folder)).get('key'), `seed ${seed}`).toEqual(value);
  }
});

test('a write that nobody waits for becomes durable by itself', async () => {
  const [folder, host] = [tempFolder(), new CrashingHost()];
  const store = openForTest(folder, { ...tiny(), background: false }, host);
  const syncs = host.calls.sync;
  await store.put('key', 'value', { sync: false });
  await vi.waitFor(() => expect(host.calls.sync).toBeGreaterThan(syncs), 10_000);
  expect(`${(await afterCut(store, host, folder)).get('key')}`).toBe('value');
});

test('a page that is programmed during a sync does not count as covered by it', async () => {
  const [folder, host] = [tempFolder(), new CrashingHost()];
  const { store, core } = openWithCore(folder, { capacity: '4MiB' }, host);
  // A batch this long starts its sync at once.
  const puts = Array.from({ length: 300 }, (_, key) => ({ type: 'put', key: `${key}`, value: '' }));
  const writes = [store.batch(puts), store.put('late', 'value')];
  expect(host.calls.syncAsync).toBe(1);
  core.logs.drain();
  await Promise.all(writes);
  expect(`${(await afterCut(store, host, folder)).get('late')}`).toBe('value');
});

test('a write is not acknowledged if another sync failed while its own was under way', async () => {
  const host = new CrashingHost();
  const { store, core } = openWithCore(tempFolder(), { capacity: '8MiB' }, host);
  let finishSync: () => void;
  const heldSync = new Promise<void>((done) => (finishSync = done));
  const syncAsync = vi.spyOn(host, 'syncAsync').mockReturnValue(heldSync);
  const put = codeOf(() => store.put('key', new Random(1).bytes(2_200_000)));
  for (const behind = syncAsync.mock.calls.length; syncAsync.mock.calls.length === behind;) {
    await nextTurn();
  }
  // The host tells only one sync of a lost write.
  host.failNext('sync');
  expect(await codeOf(() => core.ftl.checkpoint())).toBe('IO');
  finishSync();
  expect(await put).toBe('IO');
});

test.each(['before', 'during'])(
  'an array value that is deleted %s the next stream is whole or absent after a cut',
  async (moment) => {
    const [first, second] = [1, 2].map((seed) => new Random(seed).bytes(5000));
    for (let seed = 1; seed <= 6; seed++) {
      const [folder, host] = [tempFolder(), new CrashingHost({ seed })];
      const { store, core } = openWithCore(folder, tiny(), host);
      core.committer.followsClock = false;
      await store.putStream('first', [first], { tier: 'array' });
      async function* source() {
        if (moment === 'before') await store.delete('first', { sync: false });
        // Enough blocks that every disk gets one.
        for (let count = 0; count < 250; count++) yield second;
        if (moment === 'during') await store.delete('first', { sync: false });
      }
      const stored = store.putStream('second', source(), { tier: 'array', sync: false });
      if (moment === 'before') host.failNext('transact');
      await codeOf(() => stored);
      const found = (await afterCut(store, host, folder)).get('first');
      expect(found === undefined || found.equals(first), `seed ${seed}`).toBe(true);
    }
  },
);
