// The compliance suite depends on sqlite3, which it never loads and which needs a compiler.
// So `overrides` in package.json installs a tiny package in its place.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import Keyv from 'keyv';
import * as vitest from 'vitest';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { KeyvWearwell } from '../../../engine/adapters/keyv/index.js';
import { connect } from '../../../engine/index.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest } from '../../support/stores.js';

describe.each(['the owner', 'a client'])("Keyv's compliance suite, as %s", (role) => {
  const folder = fs.mkdtempSync(join(tmpdir(), 'wearwell-keyv-'));
  const adapters: KeyvWearwell[] = [];
  let owner;
  function adapter() {
    adapters.push(new KeyvWearwell(role === 'a client' ? folder : owner));
    return adapters.at(-1);
  }
  beforeAll(async () => void (owner = await connect(folder)));
  afterEach(() => Promise.all(adapters.splice(0).map((each) => each.disconnect())));
  afterAll(async () => {
    await owner.close();
    fs.rmSync(folder, { recursive: true });
  });
  keyvTestSuite(vitest, Keyv, adapter);
  keyvIteratorTests(vitest, Keyv, adapter);
});

test("a ttl is the store's own, for one key or many", async () => {
  const now = vi.spyOn(Date, 'now').mockReturnValue(1e12);
  const store = openForTest(tempFolder());
  const keyv = new Keyv(new KeyvWearwell(store));
  await keyv.set('a', 1, 50);
  const entries = [
    { key: 'b', value: 2, ttl: 100 },
    { key: 'c', value: 3, ttl: 0 },
    { key: 'd', value: 4, ttl: -1 },
  ];
  expect(await keyv.setMany(entries)).toEqual([true, true, true]);
  const expiries = Array.from(store.keys(), (key) => store.stat(key).expiresAt);
  expect(expiries).toEqual([1e12 + 50, 1e12 + 100, undefined]);
  now.mockReturnValue(1e12 + 50);
  expect(store.stats().keys).toBe(2);
  expect(await keyv.hasMany(['a', 'b', 'c', 'd'])).toEqual([false, true, true, false]);
});

test.each([true, false])('clear keeps to its namespace (key prefix: %s)', async (useKeyPrefix) => {
  const store = openForTest(tempFolder());
  await store.put('a:own', 'kept');
  const [first, ...others] = ['a', 'a:b', 'a/b', 'ab', undefined].map(
    (namespace) => new Keyv(new KeyvWearwell(store), { namespace, useKeyPrefix }),
  );
  for (const keyv of [first, ...others]) await keyv.set('key', `in ${keyv.namespace}`);
  await first.clear();
  await first.disconnect();
  for (const keyv of others) expect(await keyv.get('key')).toBe(`in ${keyv.namespace}`);
  expect(store.stats().keys).toBe(others.length + 1);
});

test('adapters on one folder share its store until the last disconnects', async () => {
  const folder = tempFolder();
  const [one, other] = [new KeyvWearwell(folder, { capacity: '16M' }), new KeyvWearwell(folder)];
  const reader = new KeyvWearwell(folder, { readOnly: true });
  await one.set('shared', 'value');
  expect([await other.get('shared'), await reader.get('shared')]).toEqual(['value', 'value']);
  await expect(reader.set('a', 'b')).rejects.toMatchObject({ code: 'READ_ONLY' });
  await reader.disconnect();
  await Promise.all([one.disconnect(), one.disconnect()]);
  await expect(one.get('a')).rejects.toMatchObject({ code: 'CLOSED' });
  await other.set('a', 'b');
  await other.disconnect();
  expect(String(openForTest(folder).get('keyv//a'))).toBe('b');
});

test('calls of a client keep their order, and disconnecting waits for them', async () => {
  const folder = tempFolder();
  const [owner, client] = [new KeyvWearwell(folder), new KeyvWearwell(folder)];
  const results = await Promise.all([
    client.setMany(['a', 'b'].map((key) => ({ key, value: 'old' }))),
    client.deleteMany(['a', 'b']),
    client.set('a', 'new'),
    client.deleteMany(['b', 'c']),
    client.getMany(['a', 'b']),
    client.disconnect(),
  ]);
  expect(results).toEqual([[true, true], true, true, false, ['new', undefined], undefined]);
  await owner.disconnect();
});

test('a failure to connect reaches Keyv, and the next call tries again', async () => {
  const folder = tempFolder();
  const adapter = new KeyvWearwell(folder, { createIfMissing: false });
  const error = await new Promise((done) => new Keyv(adapter).on('error', done));
  expect(error).toMatchObject({ code: 'NOT_FOUND' });
  await expect(adapter.get('a')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await openForTest(folder).close();
  expect(await adapter.set('a', 'b')).toBe(true);
  await adapter.disconnect();
});

test('bad arguments are refused by name', async () => {
  const store = openForTest(tempFolder());
  expect(() => new KeyvWearwell(undefined)).toThrow('path of a folder');
  expect(() => new KeyvWearwell(tempFolder(), { capacty: 1 })).toThrow('capacty');
  expect(() => new KeyvWearwell(store, { capacity: '1G' })).toThrow('give capacity to open()');
  await expect(new KeyvWearwell(store).set('a', {})).rejects.toThrow('serialize');
  await expect(new KeyvWearwell(store).set('a', 'b', 'soon')).rejects.toThrow('ttl');
});
