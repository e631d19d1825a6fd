import { expect, test, vi } from 'vitest';
import { DetailedError } from '../../devices/error.js';
import { nandPart } from '../../devices/nand/part.js';
import { Store } from '../../engine/api/store.js';
import { torture } from '../../engine/lab/torture/index.js';

const TINY = { pageSizeBytes: 256, pagesPerBlock: 4, blockCount: 48 };

// An even seed makes an aged store.
test.each([
  { name: 'tiny', part: TINY, seed: 2, crashes: 80 },
  { name: 'default', part: { blockCount: 16 }, seed: 2, crashes: 25 },
  { name: 'slc', part: { preset: 'slc', blockCount: 32 }, seed: 6, crashes: 25 },
  { name: 'mlc', part: { preset: 'mlc', blockCount: 8 }, seed: 4, crashes: 20 },
  { name: 'tlc', part: { preset: 'tlc', blockCount: 6 }, seed: 4, crashes: 10 },
])('an aged $name store takes writes after crashes in collection', async (run) => {
  let inCollection = 0;
  // Any change to the store's I/O moves the crashes, so no one seed is sure to meet collection.
  for (let { seed } = run; inCollection === 0 && seed < 20; seed += 2) {
    const report = await torture({ nand: nandPart(run.part), seed, crashes: run.crashes });
    expect(report.failure).toBeUndefined();
    inCollection += report.crashesByActivity.collect ?? 0;
  }
  expect(inCollection).toBeGreaterThan(0);
});

test('a run has both kinds of store, and both kinds of crash', async () => {
  const report = await torture({ nand: nandPart(TINY), seed: 4, crashes: 151 });
  expect(report).toMatchObject({ ok: true, stores: 2, agedStores: 1 });
  expect(report.kills).toBeGreaterThan(0);
  expect(report.kills).toBeLessThan(report.crashes);
});

test('an aged store that is almost empty takes a write after its first crashes', async () => {
  const nand = nandPart({ preset: 'slc', blockCount: 64 });
  expect((await torture({ nand, seed: 8, crashes: 3 })).failure).toBeUndefined();
});

test('a store that loses nothing, and refuses writes once it has crashed, is caught', async () => {
  const { batch } = Store.prototype;
  const openings = new Set<Store>();
  vi.spyOn(Store.prototype, 'batch').mockImplementation(function (operations, options) {
    openings.add(this);
    if (openings.size === 1 || operations[0].type === 'del')
      return batch.call(this, operations, options);
    return Promise.reject(new DetailedError('FULL', 'jammed', { reason: 'no room' }));
  });
  const { failure } = await torture({ nand: nandPart(TINY), seed: 2, crashes: 20 });
  expect(failure.message).toMatch(/a write that fits is refused/);
});
