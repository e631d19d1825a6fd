import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterEach, expect, test, vi } from 'vitest';
import { Random } from '../../../devices/random.js';
import { repair } from '../../../engine/index.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

const START = 1_800_000_000_000;

function fakeClock() {
  const clock = { now: START };
  vi.spyOn(Date, 'now').mockImplementation(() => clock.now);
  return clock;
}
afterEach(() => vi.restoreAllMocks());

/** The folder as a killed process would leave it. */
function killed(folder) {
  const copy = tempFolder();
  fs.cpSync(folder, copy, { recursive: true });
  return copy;
}
const names = (keys) => Array.from(keys, String);

test('an expired key is absent from every read, and reads already begun too', async () => {
  const clock = fakeClock();
  const store = openForTest(tempFolder());
  await store.batch(
    ['a', 'b', 'c'].map((key) => ({
      type: 'put',
      key,
      value: key,
      ttl: key === 'c' ? undefined : 50,
    })),
  );
  await store.putStream('b2', ['str', 'eam'], { ttl: 50, tier: 'array' });
  expect(store.stat('a')).toEqual({ size: 1, tier: 'flash', expiresAt: START + 50 });
  const [snapshot, keys, entries] = [store.snapshot(), store.keys(), store.entries()];
  clock.now += 49;
  expect(String(keys.next().value)).toBe('a');
  clock.now += 1;
  expect([names(keys), [...entries].map(names)]).toEqual([['c'], [['c', 'c']]]);
  for (const view of [store, snapshot]) {
    expect([view.get('a'), view.has('b'), view.stat('b2')]).toEqual([undefined, false, undefined]);
    expect(() => view.getStream('b2')).toThrow('there is no key');
    expect(names(view.keys({ limit: 1 }))).toEqual(['c']);
  }
  expect(store.stats()).toMatchObject({ keys: 1, liveBytes: 2 });
});

test.each([0, -5, NaN, '60', null])('a ttl of %o is refused', async (ttl) => {
  const store = openForTest(tempFolder());
  const refusal = { code: 'INVALID_ARGUMENT', message: expect.stringContaining('ttl') };
  await expect(store.put('a', 'b', { ttl })).rejects.toMatchObject(refusal);
  await expect(store.putStream('a', ['b'], { ttl })).rejects.toMatchObject(refusal);
  await expect(store.batch([{ type: 'put', key: 'a', value: 'b', ttl }])).rejects.toMatchObject(
    refusal,
  );
});

test('a key that was seen to expire stays away when the clock steps back, and time goes on', async () => {
  const [clock, folder] = [fakeClock(), tempFolder()];
  const store = openForTest(folder);
  await store.put('gone', 'x', { ttl: 1000 });
  clock.now += 1000;
  expect(store.has('gone')).toBe(false);
  const crashed = killed(folder);
  clock.now -= 3_600_000;
  await store.put('later', 'x', { ttl: 100 });
  expect(names(store.keys())).toEqual(['later']);
  clock.now += 100;
  expect(names(store.keys())).toEqual([]);
  await store.close();
  for (const path of [folder, crashed]) expect(names(openForTest(path).keys())).toEqual([]);
});

test('backup and repair keep expiries, and leave out what has expired', async () => {
  const [clock, folder, copy] = [fakeClock(), tempFolder(), tempFolder()];
  const store = openForTest(folder);
  await store.put('short', 'x', { ttl: 10 });
  await store.put('long', 'x', { ttl: 1000 });
  await store.putStream('blob', [new Random(1).bytes(400_000)], { ttl: 2000 });
  clock.now += 10;
  await store.backup(copy);
  await store.close();
  fs.rmSync(join(folder, 'catalog.db'));
  expect(await repair(folder)).toMatchObject({ keys: 2, lost: [] });
  for (const path of [folder, copy]) {
    const opened = openForTest(path);
    expect(names(opened.keys()).map((key) => opened.stat(key).expiresAt - START)).toEqual([
      2000, 1000,
    ]);
  }
});

test.each([
  { seed: 1, part: tiny(256, 4, 130) },
  { seed: 2, part: tiny(256, 16, 30) },
])(
  'expiries, renames and checks match a model through kills and collection: seed $seed',
  async ({ seed, part }) => {
    const [clock, random] = [fakeClock(), new Random(seed)];
    let folder = tempFolder();
    let store = openForTest(folder, { ...part, background: false });
    let model = new Map();
    let held;
    const randomKey = () => `${random.below(60)}`;
    const alive = (entries) =>
      new Map([...entries].filter(([, { expiresAt }]) => !(expiresAt <= clock.now)));
    const contents = (view) =>
      new Map(
        Array.from(view.entries(), ([key, value]) => [
          `${key}`,
          { value, expiresAt: view.stat(key).expiresAt },
        ]),
      );
    function randomValue() {
      const ttl = random.oneIn(2) ? 1 + random.below(600) : undefined;
      const length = random.below(random.oneIn(3) ? 1500 : 100);
      const value = random.oneIn(3) ? Buffer.alloc(length, 'text') : random.bytes(length);
      return { ttl, entry: { value, expiresAt: ttl && clock.now + ttl } };
    }

    for (let step = 1; step <= 1500; step++) {
      clock.now += random.below(4);
      model = alive(model);
      const [next, operations] = [new Map(model), []];
      const check = { key: randomKey(), value: undefined };
      if (!random.oneIn(10)) check.value = model.get(check.key)?.value;
      let code = check.value === undefined && model.has(check.key) ? 'CONFLICT' : undefined;
      for (let left = 1 + random.below(4); left > 0; left--) {
        const [key, to, { ttl, entry }] = [randomKey(), randomKey(), randomValue()];
        const type = random.pick(['put', 'put', 'put', 'del', 'rename']);
        operations.push({ type, key, to, value: entry.value, ttl });
        const old = next.get(key);
        next.delete(key);
        if (type === 'put') next.set(key, entry);
        else if (type === 'rename' && old)
          next.set(to, { ...old, expiresAt: entry.expiresAt ?? old.expiresAt });
        else if (type === 'rename') code ??= 'NOT_FOUND';
      }
      const outcome = await store
        .batch(operations, { sync: false, checks: [check] })
        .catch((error) => error.code);
      expect(outcome, `step ${step}`).toBe(code);
      if (!code) model = next;
      if (random.oneIn(30)) {
        const [key, { ttl, entry }] = [randomKey(), randomValue()];
        await store.putStream(key, [entry.value], { ttl, tier: random.pick(['flash', 'array']) });
        model.set(key, entry);
      }
      if (step % 10 === 0) {
        if (held) assert.deepEqual(contents(held.snapshot), alive(held.model));
        held?.snapshot.close();
        held = { snapshot: store.snapshot(), model: new Map(model) };
      }
      if (step % 100 > 0) continue;
      const [old, oldFolder] = [store, folder];
      expect((await store.check()).problems).toEqual([]);
      if (random.oneIn(2)) await old.close();
      [folder, held] = [killed(oldFolder), undefined];
      await old.close();
      store = openForTest(folder, { background: false });
      assert.deepEqual(contents(store), model);
    }
    expect(store.stats().erasures).toBeGreaterThan(2 * part.nand.blockCount);
    await store.clear();
    expect(store.stats().freeBytes).toBe(openForTest(tempFolder(), part).stats().freeBytes);
  },
);

test('a rename rewrites no body', async () => {
  const store = openForTest(tempFolder());
  const photo = new Random(1).bytes(1_000_000);
  await store.putStream('draft', [photo]);
  const before = store.stats().pagesProgrammed;
  await store.batch([{ type: 'rename', key: 'draft', to: 'photo' }]);
  expect(store.stats().pagesProgrammed - before).toBeLessThanOrEqual(1);
  expect((await buffer(store.getStream('photo'))).equals(photo)).toBe(true);
});
