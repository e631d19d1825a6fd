import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { WearwellLevel } from '../../engine/adapters/level/index.js';
import { tempFolder } from '../support/folders.js';
import { tiny } from '../support/stores.js';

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
  await database.put('lazy', '');
  expect(database.store.stats().pagesProgrammed).toBe(0);
  await database.batch().put('durable', '').write({ sync: true });
  expect(database.store.stats().pagesProgrammed).toBe(1);
  await expect(database.put('k'.repeat(5000), '')).rejects.toMatchObject({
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
