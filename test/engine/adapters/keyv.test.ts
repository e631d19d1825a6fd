// The compliance suite depends on sqlite3, which it never loads and which needs a compiler.
// So `overrides` in package.json installs a tiny package in its place.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import Keyv from 'keyv';
import * as vitest from 'vitest';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { KeyvWearwell } from '../../../engine/adapters/keyv/index.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest } from '../../support/stores.js';

describe("Keyv's compliance suite", () => {
  const folder = fs.mkdtempSync(join(tmpdir(), 'wearwell-keyv-'));
  const adapters: KeyvWearwell[] = [];
  function adapter() {
    adapters.push(new KeyvWearwell(folder));
    return adapters.at(-1);
  }
  afterAll(async () => {
    for (const each of adapters) await each.disconnect();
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
  expect(() => new KeyvWearwell(folder, { readOnly: true })).toThrow('with other options');
  await Promise.all([one.disconnect(), one.disconnect()]);
  await expect(one.get('a')).rejects.toMatchObject({ code: 'CLOSED' });
  await other.set('a', 'b');
  await other.disconnect();
  expect(String(openForTest(folder).get('keyv//a'))).toBe('b');
});

test('bad arguments are refused by name', async () => {
  const store = openForTest(tempFolder());
  expect(() => new KeyvWearwell(undefined)).toThrow('path of a folder');
  expect(() => new KeyvWearwell(tempFolder(), { capacty: 1 })).toThrow('capacty');
  expect(() => new KeyvWearwell(store, { capacity: '1G' })).toThrow('give capacity to open()');
  await expect(new KeyvWearwell(store).set('a', {})).rejects.toThrow('serialize');
  await expect(new KeyvWearwell(store).set('a', 'b', 'soon')).rejects.toThrow('ttl');
});
