import fs from 'node:fs';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { expect, onTestFinished, test, vi } from 'vitest';
import { nodeHost } from '../../../devices/host/node-host.js';
import { Random } from '../../../devices/random.js';
import { WearwellLevel } from '../../../engine/adapters/level/index.js';
import { KEYS_PER_TURN } from '../../../engine/adapters/level/turns.js';
import { tempFolder } from '../../support/folders.js';
import { tiny } from '../../support/stores.js';

function opened(Level, options = {}, folder = tempFolder()) {
  const database = new Level(folder, options);
  onTestFinished(() => database.close());
  return database;
}

test('the manifest has all that classic-level has', () => {
  const theirs = opened(ClassicLevel).supports;
  expect(opened(WearwellLevel).supports).toEqual({ ...theirs, permanence: true });
});

test('random ranges and seeks give what classic-level gives', async () => {
  const random = new Random(1);
  const both = [opened(WearwellLevel), opened(ClassicLevel)];
  const key = () => random.below(40).toString(6);
  for (let round = 0; round < 300; round++) {
    const [written, target] = [key(), key()];
    const range = { reverse: random.below(2) === 0, limit: random.below(12) - 1 };
    for (const bound of ['gt', 'gte', 'lt', 'lte']) if (random.below(3) === 0) range[bound] = key();
    const results = both.map(async (database) => {
      await (round % 50 === 49 ? database.clear(range) : database.put(written, `${round}`));
      const iterator = database.iterator(range);
      const first = await iterator.next();
      iterator.seek(target);
      return [first, await iterator.all(), await database.keys().all()];
    });
    expect(await results[0], JSON.stringify({ range, target })).toEqual(await results[1]);
  }
});

test('a store grows when it is full, unless it was given a capacity', async () => {
  const fill = (database) =>
    Promise.all([...Array(50).keys()].map((key) => database.put(`${key}`, 'v'.repeat(2000))));
  const growing = opened(WearwellLevel, tiny());
  await fill(growing);
  expect(growing.store.stats()).toMatchObject({ keys: 50, capacityBytes: 8 * 32_768 });
  expect(await growing.approximateSize('0', '2')).toBe(12 * 2000 + 22);
  await growing.compactRange('0', '2');
  expect(growing.store.jobs.list()).toMatchObject([{ type: 'gc', state: 'done' }]);
  const fixed = opened(WearwellLevel, { ...tiny(), capacity: 32_768 });
  await expect(fill(fixed)).rejects.toMatchObject({
    code: 'LEVEL_IO_ERROR',
    cause: { code: 'FULL' },
  });
});

test("errors carry Level's codes, and sync reaches the flash", async () => {
  const database = opened(WearwellLevel);
  await database.open();
  const syncs = vi.spyOn(fs, 'fdatasyncSync');
  await database.put('lazy', '');
  expect(syncs).toHaveBeenCalledTimes(0);
  await database.batch().put('durable', '').write({ sync: true });
  expect(syncs).toHaveBeenCalledTimes(1);
  await expect(database.put('k'.repeat(70_000), '')).rejects.toMatchObject({
    code: 'LEVEL_INVALID_KEY',
  });
  const second = opened(WearwellLevel, {}, database.location);
  await expect(second.open()).rejects.toMatchObject({ cause: { code: 'LEVEL_LOCKED' } });

  const old = opened(ClassicLevel, {}, join(tempFolder(), 'old'));
  await old.open();
  await expect(opened(WearwellLevel, {}, old.location).open()).rejects.toMatchObject({
    cause: { message: expect.stringMatching(/not a Wearwell store/) },
  });
});

test('buffers may be reused after a chained put, an iterator and a seek, as in classic-level', async () => {
  const results = [WearwellLevel, ClassicLevel].map(async (Level) => {
    const database = opened(Level, { keyEncoding: 'buffer', valueEncoding: 'buffer' });
    await database.open();
    const [batch, bytes] = [database.batch(), Buffer.alloc(1)];
    for (let at = 0; at < 5; at++) batch.put(bytes.fill(at), bytes);
    await batch.del(bytes.fill(3)).write();
    const [bounded, sought] = [database.iterator({ gte: bytes.fill(2) }), database.iterator()];
    sought.seek(bytes.fill(1));
    bytes.fill(9);
    return [await bounded.all(), await sought.all()];
  });
  expect(await results[0]).toEqual(await results[1]);
  expect((await results[0]).map((entries) => entries.length)).toEqual([2, 3]);
});

test('a batch gives its options to hooks, and hooks can measure a range', async () => {
  const database = opened(WearwellLevel);
  const seen = [];
  database.hooks.postopen.add(async () => seen.push(await database.approximateSize('a', 'z')));
  database.hooks.prewrite.add(({ tag }) => seen.push(tag));
  const options = { tag: 'mine', valueEncoding: 'json', sync: true };
  await database.batch([{ type: 'put', key: 'k', value: [1] }], options);
  expect([seen, await database.get('k')]).toEqual([[0, 'mine'], '[1]']);
  expect(Object.isFrozen(options)).toBe(false);
});

test('closing waits for a write that needs the store to grow', async () => {
  const database = opened(WearwellLevel, tiny());
  await database.open();
  await Promise.all([database.put('k', 'v'.repeat(200_000)), database.close()]);
  await database.open();
  expect(await database.get('k')).toHaveLength(200_000);
});

test('a database can be closed and reopened after a failed sync', async () => {
  const database = opened(WearwellLevel, tiny());
  await database.put('kept', 'v', { sync: true });
  const sync = vi.spyOn(nodeHost, 'sync').mockImplementationOnce(() => {
    throw new Error('EIO');
  });
  onTestFinished(() => sync.mockRestore());
  const failure = { code: 'LEVEL_IO_ERROR' };
  await expect(database.put('k', 'v', { sync: true })).rejects.toMatchObject(failure);
  await expect(database.close()).rejects.toMatchObject({ cause: failure });
  await database.close();
  await database.open();
  expect(await database.get('kept')).toBe('v');
});

test.each(['getMany', 'hasMany', 'batch'])(
  'a loop of %s([]) lets the event loop turn',
  async (method) => {
    const database = opened(WearwellLevel);
    await database.open();
    let hasTurned = false;
    setImmediate(() => (hasTurned = true));
    for (let call = 0; call <= KEYS_PER_TURN; call++) await database[method]([]);
    expect(hasTurned).toBe(true);
  },
);
