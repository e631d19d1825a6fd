import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Random } from '../../../devices/random.js';
import { tempFolder } from '../../support/folders.js';
import {
  erasuresOwed,
  microsToRead,
  tangledStore,
  unevenStore,
  uploadTogether,
} from '../../support/move-cases.js';
import { openForTest } from '../../support/stores.js';

/** Closes the store with the test. `expectIntact` reopens it and reads every value. */
async function made(create) {
  const folder = tempFolder();
  const { store, core, values } = await create(folder);
  onTestFinished(() => store.close());
  const expectIntact = async () => {
    await store.close();
    const reopened = openForTest(folder, { background: false });
    for (const [key, value] of values) expect(value.equals(reopened.get(key)), key).toBe(true);
  };
  return { store, core, expectIntact };
}

describe('auto', () => {
  const defrag = async (room, options = {}) => {
    const { store, core, expectIntact } = await made((folder) => tangledStore(folder, room, 16));
    const { fileBytes } = core.files.nand.space;
    const result = await store.jobs.run({ type: 'defrag', ...options });
    const grownBytes = core.files.nand.space.fileBytes - fileBytes;
    expect(result.after.fragmented).toBe(0);
    await expectIntact();
    return { ...result, grownBytes };
  };

  test('copies when there is room, at one erasure a block', async () => {
    const { moves } = await defrag('plenty');
    expect(moves).toMatchObject([{ strategy: 'out-of-place', blocks: 32, erasures: 32 }]);
  });

  test.each(['full part', 'full host'])('codes on a %s, and beats copying', async (room) => {
    const [auto, merged] = [await defrag(room), await defrag(room, { strategy: 'merge' })];
    expect(auto.moves).toMatchObject([{ strategy: 'coded' }]);
    expect(auto.erasures).toBeLessThan(merged.erasures);
    if (room === 'full host') expect([auto.grownBytes, merged.grownBytes]).toEqual([0, 0]);
  });

  test('keeps the files within their bound, though the part has blocks to spare', async () => {
    const { store, core, expectIntact } = await made((folder) =>
      tangledStore(folder, 'plenty', 16),
    );
    core.budget.slackBytes = 0;
    expect(core.flash.isOversized).toBe(false);
    const { moves, after } = await store.jobs.run({ type: 'defrag' });
    expect(moves).toMatchObject([{ strategy: 'coded' }]);
    expect(after.fragmented).toBe(0);
    expect(core.flash.isOversized).toBe(false);
    await expectIntact();
  });

  test('collects dead blocks for spares, rather than code on a part that is half empty', async () => {
    const { store, core, expectIntact } = await made((folder) =>
      tangledStore(folder, 'plenty', 16),
    );
    for (let write = 0; write < 100; write++) {
      await store.put('filler', Buffer.alloc(16 * 512), { sync: false });
    }
    expect(core.flash.spareCount).toBeLessThan(8);
    const { moves } = await store.jobs.run({ type: 'defrag' });
    expect(moves[0].strategy).toBe('out-of-place');
    await expectIntact();
  });

  test('levels onto worn free blocks, at the cost of plain copies', async () => {
    const { store, core, expectIntact } = await made(unevenStore);
    await store.jobs.run({ type: 'gc' });
    const { flash } = core;
    const wearUnder = (key) => {
      const { body } = core.index.entries.placement(core.index.find(key, 0, key.length));
      return flash.eraseCounts[Math.floor(flash.physical(body) / flash.part.pagesPerBlock)];
    };
    const [owed, { max }] = [erasuresOwed(core), flash.wear];
    const spec = { type: 'wear-level', threshold: 4, catchUp: false };
    const { coldPagesMoved } = await store.jobs.run(spec);
    expect(coldPagesMoved).toBeGreaterThanOrEqual(4 * 16);
    expect(erasuresOwed(core) - owed).toBeLessThanOrEqual(Math.ceil(coldPagesMoved / 16) + 1);
    expect(flash.wear.max).toBe(max);
    const wears = Array.from({ length: 12 }, (_, key) => wearUnder(Buffer.from(`cold/${key}`)));
    const rested = wears.filter((count) => count >= max - 4);
    expect(rested.length).toBeGreaterThanOrEqual(Math.floor(coldPagesMoved / 16));
    await expectIntact();
  });
});

test('background defrag moves the blob that is read, once its reads have lost what that costs', async () => {
  const store = openForTest(tempFolder(), { capacity: '32MiB', cacheSize: '1MiB' });
  const random = new Random(1);
  const values = new Map([...'abcd'].map((key) => [key, random.bytes(2 ** 20)]));
  await uploadTogether(store, values);
  const defrags = () => store.jobs.list().filter(({ type }) => type === 'defrag');
  const read = (count) => Array.from({ length: count }, () => microsToRead(store, 'a')).at(-1);
  const slowMicros = read(10);
  await sleep(1200);
  expect(defrags()).toEqual([]);

  read(10);
  const startMicros = store.stats().simulatedMicros;
  await vi.waitUntil(() => defrags()[0]?.state === 'done', { timeout: 20_000 });
  const moveMicros = store.stats().simulatedMicros - startMicros;
  expect(defrags()).toMatchObject([{ background: true, result: { moves: [{ blocks: 4 }] } }]);
  expect(read(2)).toBe(slowMicros / 4);
  expect(20 * (slowMicros - read(1))).toBeGreaterThan(moveMicros);
  expect(microsToRead(store, 'b')).toBe(slowMicros);
  for (const [key, value] of values) expect(value.equals(store.get(key)), key).toBe(true);
});
