import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { tempFolder } from '../../support/folders.js';
import { openWithCore, tiny } from '../../support/stores.js';

const RATED_CYCLES = 40;
const KEY_COUNT = 700;

/** A store of which nine keys in ten never change. */
async function staticStore() {
  const options = tiny(256, 16, 128);
  const nand = { ...options.nand, ratedCycles: RATED_CYCLES };
  const { store, core } = openWithCore(tempFolder(), { ...options, nand, background: false });
  const random = new Random(1);
  const value = random.bytes(500);
  for (let key = 0; key < KEY_COUNT; key++) await store.put(`${key}`, value, { sync: false });
  async function wearTo(erasures, afterBurst = async () => {}) {
    while (store.stats().wear.max < erasures) {
      for (let write = 0; write < 80; write++) {
        await store.put(`${10 * random.below(KEY_COUNT / 10)}`, value, { sync: false });
      }
      await afterBurst();
    }
    await store.flush();
  }
  return { store, core, wearTo };
}

test('the projection at mid-life is near what can then be written, and ends at zero', async () => {
  const { store, wearTo } = await staticStore();
  await wearTo(RATED_CYCLES / 2);
  const { life, bytesWritten } = store.stats();
  expect(life.of).toBe('emulated-part');
  await wearTo(RATED_CYCLES);
  const written = store.stats().bytesWritten.user - bytesWritten.user;
  expect(Math.abs(written / life.remainingBytes - 1)).toBeLessThan(0.25);
  expect(store.stats().life).toMatchObject({ remainingErasures: 0, remainingBytes: 0 });
  expect((await store.jobs.run({ type: 'wear-level' })).erasures).toBe(0);
});

test('a default job leaves a permitted spread alone; a threshold closes it, and says the cost', async () => {
  const { store, wearTo } = await staticStore();
  await wearTo(10);
  const { life, wear } = store.stats();
  expect(wear.min).toBeLessThan(2);
  expect(await store.jobs.run({ type: 'wear-level' })).toMatchObject({
    erasures: 0,
    costBytes: 0,
    lifeAfter: life,
  });

  const spec = { type: 'wear-level', threshold: 2 };
  const predicted = await store.jobs.run({ ...spec, dryRun: true });
  const { lifeBefore, lifeAfter, erasures, costBytes } = await store.jobs.run(spec);
  expect(lifeBefore).toEqual(life);
  expect(lifeBefore.remainingErasures - lifeAfter.remainingErasures).toBe(erasures);
  expect(lifeBefore.remainingBytes - lifeAfter.remainingBytes).toBeCloseTo(costBytes, -1);
  const error = predicted.lifeAfter.remainingBytes / lifeAfter.remainingBytes - 1;
  expect(Math.abs(error)).toBeLessThan(0.05);
});

test('wear is levelled where gc jobs do all the collecting', async () => {
  const { store, wearTo } = await staticStore();
  await wearTo(RATED_CYCLES, () => store.jobs.run({ type: 'gc' }));
  expect(store.stats().wear.mean).toBeGreaterThan(0.8 * RATED_CYCLES);
});

test('a default job frees stranded cycles as predicted, and spares the most worn block', async () => {
  const { store, core, wearTo } = await staticStore();
  await wearTo(12);
  // Wear that the collector has had no turn to answer.
  await store.jobs.run({ type: 'gc' });
  const { flash } = core;
  for (const block of flash.eraseCounts.keys()) {
    while (flash.isFree(block) && flash.eraseCounts[block] < 26 + (block % 5)) flash.erase(block);
  }
  for (let key = 0; key < 100; key++) await store.put(`${10 * (key % 70)}`, Buffer.alloc(500));
  const predicted = await store.jobs.run({ type: 'wear-level', dryRun: true });
  const result = await store.jobs.run({ type: 'wear-level' });
  expect(result.coldPagesMoved).toBeGreaterThan(0);
  expect(result.after.max).toBe(result.before.max);
  const gainOf = ({ lifeBefore, lifeAfter }) =>
    lifeAfter.remainingBytes - lifeBefore.remainingBytes;
  expect(gainOf(result)).toBeGreaterThan(0);
  expect(Math.abs(gainOf(predicted) / gainOf(result) - 1)).toBeLessThan(0.05);
});
