import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { open, repair, type Store } from '../../../engine/index.js';
import { replayable } from '../../support/failures.js';
import { folderState, tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, tiny } from '../../support/stores.js';

const OPTIONS = { ...tiny(256, 4, 24), disks: 2, background: false };

async function write(store: Store, model: Model, random: Random, count: number, arrayShare = 0.1) {
  for (let left = count; left > 0; left--) {
    const [key, value] = [`key ${random.below(12)}`, random.bytes(1 + random.below(500))];
    model.put(key, value);
    await store.putStream(key, value, { tier: random.fraction() < arrayShare ? 'array' : 'flash' });
  }
}

/** The store opens with all of `model`, or is refused untouched. Returns which. */
async function outcomeOf(folder: string, model: Model, name: string) {
  const state = () => folderState(folder).filter((file) => file.name !== 'lock');
  const before = state();
  const store = await open(folder).catch((error: Error) => {
    expect(error).toMatchObject({ code: 'CORRUPT', message: expect.stringContaining(name) });
    expect(error.message).toContain('run wearwell repair');
    expect(state()).toEqual(before);
  });
  if (!store) return 'refused';
  try {
    expect(sameEntries(store.entries(), model.entries())).toBe(true);
    return 'whole';
  } finally {
    await store.close();
  }
}

const sizeOf = (path: string) => fs.statSync(path).size;
const DAMAGE = {
  missing: (path: string) => fs.rmSync(path),
  emptied: (path: string) => fs.truncateSync(path),
  'cut short': (path: string) => fs.truncateSync(path, Math.min(3000, sizeOf(path))),
  overwritten: (path: string) => fs.writeFileSync(path, new Random(1).bytes(sizeOf(path) || 5000)),
};

test.each([
  ['flash.img', []],
  ['catalog.db', []],
  ['disk-1.img', []],
  ['catalog.db-journal', Object.keys(DAMAGE)],
  ['lock', ['missing', 'emptied', 'cut short']],
])('damage to %s is harmless, or refused by name', async (name, harmless) => {
  for (const [kind, damage] of Object.entries(DAMAGE)) {
    const [folder, model] = [tempFolder(), new Model()];
    const store = openForTest(folder, OPTIONS);
    await write(store, model, new Random(1), 40, 0.3);
    await store.close();
    fs.appendFileSync(join(folder, name), '');
    damage(join(folder, name));
    const expected = harmless.includes(kind) ? 'whole' : 'refused';
    expect(await outcomeOf(folder, model, name), kind).toBe(expected);
  }
});

test.each([
  ['catalog.db', ['refused', 'whole']],
  ['flash.img', ['refused']],
])('an older %s never gives old bytes', async (name, expected) => {
  const outcomes = new Set<string>();
  for (let seed = 1; seed <= 60; seed++) {
    const [folder, model, random] = [tempFolder(), new Model(), new Random(seed)];
    let store = openForTest(folder, OPTIONS);
    await write(store, model, random, random.below(seed % 2 ? 10 : 80));
    if (seed % 3) await store.close();
    const older = fs.readFileSync(join(folder, name));
    if (seed % 3) store = openForTest(folder, OPTIONS);
    await write(store, model, random, 1 + random.below(seed % 5 ? 4 : 80));
    await store.close();
    fs.writeFileSync(join(folder, name), older);
    outcomes.add(await replayable(`seed ${seed}`, () => outcomeOf(folder, model, name)));
  }
  expect([...outcomes].sort()).toEqual(expected);
});

test('a catalog from before a growth is refused, and repair brings back the later keys', async () => {
  const folder = tempFolder();
  const first = openForTest(folder, OPTIONS);
  for (let write = 0; write < 600; write++) await first.put('worn', `${write}`);
  await first.close();
  const older = fs.readFileSync(join(folder, 'catalog.db'));
  const grown = openForTest(folder);
  await grown.grow(4 * grown.stats().capacityBytes);
  for (let key = 0; key < 40; key++) await grown.put(`${key}`, new Random(key).bytes(500));
  await grown.close();
  fs.writeFileSync(join(folder, 'catalog.db'), older);
  expect(() => openForTest(folder)).toThrow(/has grown past .* run wearwell repair/);
  await repair(folder);
  expect(openForTest(folder).stats().keys).toBe(41);
});

test('a disk that has lost its blocks fails only the values on it, by name', async () => {
  const folder = tempFolder();
  const store = openForTest(folder, { ...OPTIONS, disks: 1 });
  await store.putStream('array', 'lost', { tier: 'array' });
  await store.put('flash', 'kept');
  await store.close();
  fs.truncateSync(join(folder, 'disk-0.img'), 4096);
  const reopened = openForTest(folder);
  expect(() => reopened.get('array')).toThrow(/disk-0.img ends before/);
  expect(`${reopened.get('flash')}`).toBe('kept');
});
