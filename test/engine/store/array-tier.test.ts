import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf, replayable } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, tiny } from '../../support/stores.js';

const BLOCK = 256 * 1024;
const noise = new Random(1).bytes(20 * BLOCK);
const onArray = { tier: 'array' } as const;
const allocated = (store) => store.stats().array.disks.reduce((s, d) => s + d.allocatedBytes, 0);

test('values of both tiers match a model through collection, snapshots and reopening', async () => {
  const [folder, model, random] = [tempFolder(), new Model(), new Random(2)];
  let store = openForTest(folder, { ...tiny(), disks: 3 });
  for (let round = 0; round < 6; round++) {
    const [snapshot, then] = [store.snapshot(), model.copy()];
    for (let write = 0; write < 150; write++) {
      const key = `${random.below(12)}`.padEnd(random.below(2) ? 1 : 240, 'k');
      const tier = random.below(4) ? 'flash' : 'array';
      const sizes = tier === 'array' ? [0, 1, 4, 5000, BLOCK, 2 * BLOCK + 1] : [0, 4, 100];
      const value = noise.subarray(write, write + sizes[random.below(sizes.length)]);
      model.put(key, value);
      await store.putStream(key, value, { tier, sync: false });
      assert.deepEqual(store.stat(key), { size: value.length, tier });
      if (random.below(6) > 0) continue;
      model.delete(key);
      await store.delete(key);
    }
    expect(sameEntries(snapshot.entries(), then.entries())).toBe(true);
    await store.close();
    store = openForTest(folder);
    expect(sameEntries(store.entries(), model.entries())).toBe(true);
    expect(store.stats().liveBytes).toBe(model.liveBytes);
  }
  expect(store.stats().erasures).toBeGreaterThan(16);
});

test('every way of reading works, in full parallel steps', async () => {
  const store = openForTest(tempFolder(), tiny());
  const value = noise.subarray(0, 16 * BLOCK - 7);
  await store.putStream('v', value, onArray);
  expect(store.stats().array.steps).toBe(4);
  expect((await buffer(store.getStream('v'))).equals(value)).toBe(true);
  expect(store.stats().array).toMatchObject({ steps: 8, disks: Array(4).fill({ transfers: 8 }) });
  expect(store.stats().bytesWritten.user).toBe(1 + value.length);

  const target = Buffer.alloc(value.length);
  expect(store.getInto('v', target)).toBe(value.length);
  expect(target.equals(value)).toBe(true);
  expect(await codeOf(() => store.getInto('v', target.subarray(1)))).toBe('TOO_LARGE');
  for (const [start, end] of [
    [0, 0],
    [BLOCK - 1, BLOCK],
    [5, 6 * BLOCK],
    [15 * BLOCK, 1e9],
    [1e9, 2e9],
  ]) {
    const found = await buffer(store.getStream('v', { start, end }));
    expect(found.equals(value.subarray(start, end + 1)), `${start}-${end}`).toBe(true);
  }
});

test('freed space is reused, but not from under a stream or after a failed one', async () => {
  const store = openForTest(tempFolder(), tiny());
  const version = (number) => noise.subarray(number, number + 8 * BLOCK);
  await store.putStream('v', version(0), onArray);
  const stream = store.getStream('v');
  for (let number = 1; number < 8; number++) await store.putStream('v', version(number), onArray);
  expect(allocated(store)).toBe(3 * 8 * BLOCK);
  expect((await buffer(stream)).equals(version(0))).toBe(true);

  async function* failing() {
    yield version(9);
    throw new Error('the source broke');
  }
  for (let tries = 0; tries < 4; tries++) {
    expect(await codeOf(() => store.putStream('v', failing(), onArray))).toBe('IO');
  }
  expect(allocated(store)).toBe(3 * 8 * BLOCK);
  expect(store.get('v').equals(version(7))).toBe(true);
});

test('a missing, swapped or damaged disk is named, and moved disks can be found again', async () => {
  const [folder, outside] = [tempFolder(), tempFolder()];
  const [a, b, c] = ['a', 'b', 'c'].map((name) => join(outside, name));
  const store = openForTest(folder, { ...tiny(), disks: [a, b] });
  await store.putStream('v', noise, onArray);
  await store.close();

  fs.renameSync(b, c);
  expect(() => openForTest(folder)).toThrow(`${b}, disk 1 of the array, is missing`);
  expect(() => openForTest(folder, { disks: [c, a] })).toThrow(`${c} holds disk 1 where disk 0`);
  await openForTest(folder, { disks: [a, c] }).close();

  fs.writeFileSync(c, fs.readFileSync(c).fill(0, 5000, 5010));
  const damaged = openForTest(folder);
  expect(() => damaged.get('v')).toThrow(`block 0 of ${c} fails its checksum`);
  expect(await codeOf(() => buffer(damaged.getStream('v')))).toBe('CORRUPT');
  await damaged.delete('v');
});

test('a copy of a folder cannot write to the disks of the original, and a moved one can', async () => {
  const root = tempFolder();
  const [original, copy, moved, disk] = ['original', 'copy', 'moved', 'disk'].map((name) =>
    join(root, name),
  );
  const store = openForTest(original, { ...tiny(), disks: [disk] });
  await store.putStream('v', 'first', onArray);
  await store.close();
  fs.cpSync(original, copy, { recursive: true });
  expect(await codeOf(() => openForTest(copy))).toBe('LOCKED');
  const reader = openForTest(copy, { readOnly: true });
  expect(`${reader.get('v')}`).toBe('first');
  await reader.close();

  fs.renameSync(original, moved);
  fs.writeFileSync(original, 'something else');
  const owner = openForTest(moved);
  expect(() => openForTest(copy)).toThrow(`is a copy of ${fs.realpathSync(moved)}`);

  fs.copyFileSync(disk, `${disk}-copy`);
  const independent = openForTest(copy, { disks: [`${disk}-copy`] });
  await owner.putStream('w', 'the owner', onArray);
  await independent.putStream('w', 'the copy', onArray);
  expect([owner, independent].map((each) => `${each.get('w')}`)).toEqual(['the owner', 'the copy']);
});

test('a disk never replaces a file, and a refusal leaves no store', () => {
  const [root, precious] = [tempFolder(), join(tempFolder(), 'precious')];
  fs.writeFileSync(precious, 'kept');
  expect(() => openForTest(join(root, 's'), { disks: [precious] })).toThrow(/exists/);
  expect(() => openForTest(join(root, 's'), { disks: [join(root, 'no/disk')] })).toThrow(/folder/);
  expect([fs.readdirSync(root), fs.readFileSync(precious, 'utf8')]).toEqual([[], 'kept']);
});

test('closing in mid-stream fails the streams and keeps the old value', async () => {
  const folder = tempFolder();
  const store = openForTest(folder, tiny());
  await store.putStream('v', noise, onArray);
  const writing = codeOf(() => store.putStream('v', [noise.subarray(1)], onArray));
  const reading = codeOf(() => buffer(store.getStream('v')));
  await store.close();
  expect([await writing, await reading]).toEqual(['CLOSED', 'CLOSED']);
  expect(openForTest(folder).get('v').equals(noise)).toBe(true);
});

test('a cut anywhere keeps the acknowledged value or the next, and leaks nothing', async () => {
  const version = (number) => noise.subarray(number, number + BLOCK + 9);
  for (let cutAt = 1, isCut = true; isCut; cutAt++) {
    await replayable(`cut at ${cutAt}`, async () => {
      const folder = join(tempFolder(), 'store');
      const host = new CrashingHost({ seed: cutAt, cutAt });
      const options = { ...tiny(), disks: 2 };
      let [store, acknowledged] = [undefined, 0];
      await codeOf(async () => {
        store = openForTest(folder, options, host);
        // Without a sync, the next value must still not take the blocks of the last durable one.
        for (let number = 1; number <= 4; number++) {
          await store.putStream('v', version(number), { ...onArray, sync: number % 2 === 1 });
          if (number % 2 === 1) acknowledged = number;
        }
      });
      isCut = host.isCut;
      host.cutPower();
      await codeOf(() => store?.close());
      const reopened = openForTest(folder, options);
      const found = reopened.get('v');
      assert(
        found
          ? [0, 1, 2].some((ahead) => found.equals(version(acknowledged + ahead)))
          : !acknowledged,
      );
      await reopened.delete('v');
      for (const key of ['x', 'y']) await reopened.putStream(key, version(0), onArray);
      assert.equal(allocated(reopened), 4 * BLOCK);
      await reopened.close();
      fs.rmSync(folder, { recursive: true });
    });
  }
});
