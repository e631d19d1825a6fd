import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { BlockFailure, MemoryMedium, Nand, nandPart } from '../../../devices/index.js';
import { looksErased } from '../../../devices/nand/medium.js';
import { Random } from '../../../devices/random.js';
import { MoveLedger } from '../../../engine/jobs/moves.js';
import { codeOf, replayable } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

/** Writes until done or refused, and returns the refusal's code and the write that it refused. */
async function churn(store, model, writes, { seed = 1, keyCount = 60 } = {}) {
  const random = new Random(seed);
  for (let write = 0; write < writes; write++) {
    const [key, value] = [`${random.below(keyCount)}`, random.bytes(random.below(700))];
    const code = await codeOf(() => store.put(key, value));
    if (code) return { code, key, value };
    model.put(key, value);
  }
  return {};
}

const holds = (store, model) => sameEntries(store.entries(), model.entries());

test('factory bad blocks, block 0 among them, are never touched', async () => {
  const [folder, model] = [tempFolder(), new Model()];
  const faults = { factoryBadBlocks: [0, 1, 17] };
  const { store, core } = openWithCore(folder, { ...tiny(256, 8, 40), faults });
  expect(await churn(store, model, 1500)).toEqual({});
  await store.jobs.run({ type: 'wear-level', threshold: 1 });
  const { health, wear } = store.stats();
  expect([health.badBlocks, wear.max - wear.min <= 1, wear.min > 0]).toEqual([3, true, true]);
  for (const block of [0, 1, 17]) expect(core.ftl.nand.programmedPages(block)).toBe(0);
  await store.close();
  expect(holds(openForTest(folder), model)).toBe(true);
});

test.each([
  { name: 'programs', faults: { programFailureRate: 0.0005 } },
  { name: 'erases', faults: { eraseFailureRate: 0.004 } },
  { name: 'worn blocks', faults: { wearsOut: true } },
])(
  'failing $name use up the reserve, and then the store is read-only and whole',
  async ({ faults }) => {
    for (let seed = 1; seed <= 3; seed++) {
      const [folder, model] = [tempFolder(), new Model()];
      const nand = { ...tiny(256, 8, 100).nand, ratedCycles: 8 };
      const store = openForTest(folder, { nand, cacheSize: 0, faults: { ...faults, seed } });
      const { code } = await churn(store, model, 100_000, { keyCount: 250 });
      expect([code, holds(store, model)], `seed ${seed}`).toEqual(['READ_ONLY', true]);
      expect(store.stats().health).toMatchObject({ isWornOut: true, spareBlocks: 0 });
      await store.close();
      const reopened = openForTest(folder);
      expect(holds(reopened, model)).toBe(true);
      expect(await codeOf(() => reopened.put('more', ''))).toBe('READ_ONLY');
    }
  },
);

test.each(['program', 'erase'])(
  'one %s that fails anywhere in a coded move costs only its block',
  async (operation) => {
    const [aged, model] = [tempFolder(), new Model()];
    const setUp = openForTest(aged, { ...tiny(256, 4, 64), faults: {} });
    await churn(setUp, model, 300);
    await setUp.close();
    for (let failAt = 1, hasFailed = true; hasFailed; failAt++) {
      const folder = tempFolder();
      fs.cpSync(aged, folder, { recursive: true });
      const { store, core } = openWithCore(folder, { cacheSize: 0 });
      const { map, mover, parts, nand } = core.ftl;
      const blocks = parts.blocks.closed().filter((block) => map.pagesIn(block).length === 4);
      blocks.length = 4;
      const groups = blocks.map((_, group) => blocks.map((block) => map.pagesIn(block)[group]));
      const real = nand[operation].bind(nand);
      let calls = 0;
      nand[operation] = (address, ...rest) => {
        if (!mover.isBusy || ++calls !== failAt) return real(address, ...rest);
        throw new BlockFailure(operation === 'erase' ? address : nand.blockOf(address), operation);
      };
      const pause = async () => assert(holds(store, model), `reads, failing at ${failAt}`);
      const ledger = new MoveLedger(core.flash, { signal: new AbortController().signal, pause });
      await ledger.run(mover.plan({ blocks, groups, labels: 'fixed' }, { strategy: 'coded' }));
      hasFailed = calls >= failAt;
      expect(store.stats().health.badBlocks).toBe(hasFailed ? 1 : 0);
      if (!hasFailed) expect(failAt).toBeGreaterThan(5);
      await store.close();
      expect(holds(openForTest(folder), model)).toBe(true);
    }
  },
);

test('a torn program or a half-finished erase anywhere loses nothing acknowledged', async () => {
  const root = tempFolder();
  for (let powerCutAt = 1; powerCutAt < 260; powerCutAt++) {
    await replayable(`cut at ${powerCutAt}`, async () => {
      const [folder, model] = [join(root, `${powerCutAt}`), new Model()];
      const store = openForTest(folder, { ...tiny(256, 4, 24), faults: { powerCutAt } });
      const { code, key, value } = await churn(store, model, 1000, { keyCount: 8 });
      assert.equal(code, 'IO');
      await codeOf(() => store.close());
      const reopened = openForTest(folder);
      if (reopened.get(key)?.equals(value)) model.put(key, value);
      assert(holds(reopened, model));
      // The part refuses to program a page that only looks erased.
      assert.deepEqual(await churn(reopened, model, 45, { seed: 2, keyCount: 8 }), {});
      await reopened.close();
    });
  }
});

test('a cut can leave a page that looks erased and cannot be programmed', () => {
  const part = nandPart({ pageSizeBytes: 16, spareSizeBytes: 4, blockCount: 2 });
  const ghosts = [...Array(40).keys()].filter((seed) => {
    const medium = new MemoryMedium(part);
    const program = (nand) => nand.program(0, Buffer.alloc(16), Buffer.alloc(4));
    expect(() => program(new Nand(part, medium, { seed, powerCutAt: 1 }))).toThrow(/lost power/);
    const after = new Nand(part, medium);
    expect(() => program(after)).toThrow(/erase the block first/);
    return looksErased(after.read(0).data) && looksErased(after.read(0).spare);
  });
  expect(ghosts.length).toBeGreaterThan(0);
});

test('scrubbing in the background outruns the read disturb that otherwise destroys a page', async () => {
  const value = new Random(1).bytes(2000);
  async function hammer(background) {
    const options = {
      ...tiny(256, 8, 32),
      cacheSize: 0,
      faults: { readsPerFlip: 100 },
      background,
    };
    const store = openForTest(tempFolder(), options);
    await store.put('key', value);
    for (let read = 0; read < 200; read++) {
      const code = await codeOf(() => assert(store.get('key').equals(value)));
      if (code) return code;
      if (!background || read !== 100) continue;
      await vi.waitFor(
        () => expect(store.jobs.list()).toMatchObject([{ type: 'scrub', state: 'done' }]),
        10_000,
      );
    }
  }
  expect([await hammer(false), await hammer(true)]).toEqual(['CORRUPT', undefined]);
});

/** A written store, reopened after this long without power. */
async function leftIdle(idleHours) {
  const [folder, model] = [tempFolder(), new Model()];
  const fresh = openForTest(folder, { ...tiny(256, 8, 40), faults: { hoursPerFlip: 1000 } });
  await churn(fresh, model, 200);
  await fresh.close();
  const store = openForTest(folder, { cacheSize: 0, background: false, faults: { idleHours } });
  return { store, model };
}

test('scrub refreshes data that retention has weakened, and a second run finds nothing', async () => {
  const { store, model } = await leftIdle(8000);
  const result = await store.jobs.run({ type: 'scrub' });
  expect([result.blocksRefreshed > 10, result.unreadablePages]).toEqual([true, 0]);
  const { correctedReads } = store.stats().health;
  expect(holds(store, model)).toBe(true);
  expect(store.stats().health.correctedReads).toBe(correctedReads);
  expect((await store.jobs.run({ type: 'scrub' })).erasures).toBe(0);
});

test('an uncorrectable page fails only its keys, which can be rewritten or deleted', async () => {
  const { store, model } = await leftIdle(9500);
  async function lostKeys() {
    const lost = [];
    for (const [key, value] of model.entries()) {
      if (await codeOf(() => assert(store.get(key).equals(value)))) lost.push(`${key}`);
    }
    return lost;
  }
  const lost = await lostKeys();
  expect(lost.length > 3 && lost.length < 30).toBe(true);
  await store.jobs.run({ type: 'scrub' });
  for (let write = 0; write < 1500; write++)
    await store.put('hot', 'x'.repeat(600), { sync: false });
  expect(await lostKeys()).toEqual(lost);

  await store.batch(['hot', ...lost.slice(1)].map((key) => ({ type: 'del', key })));
  for (const key of lost) model.delete(key);
  model.put(lost[0], 'again');
  await store.put(lost[0], 'again');
  expect(holds(store, model)).toBe(true);
  await store.clear();
  expect((await store.jobs.run({ type: 'scrub' })).unreadablePages).toBe(0);
});

test('faults are refused where no blocks were kept for them', async () => {
  const folder = tempFolder();
  const tooFew = { ...tiny(256, 8, 10), faults: {} };
  expect(await codeOf(() => openForTest(folder, tooFew))).toBe('INVALID_ARGUMENT');
  expect(fs.readdirSync(folder)).toEqual([]);
  await openForTest(folder, tiny()).close();
  expect(() => openForTest(folder, { faults: { wearsOut: true } })).toThrow(/when you create/);
});
