import { afterEach, expect, test, vi } from 'vitest';
import { CrashingHost } from '../../devices/host/crashing-host.js';
import { nandPart } from '../../devices/nand/part.js';
import { Random } from '../../devices/random.js';
import { open } from '../../engine/index.js';
import { Jobs } from '../../engine/jobs/jobs.js';
import { KINDS } from '../../engine/jobs/kinds.js';
import { torture } from '../../engine/lab/torture/index.js';
import { KEYS, OFFLINE_CASES } from '../../engine/lab/torture/offline-cases.js';
import { Expiry } from '../../engine/store/expiry.js';
import { FreePool } from '../../ftl/free-pool.js';
import { STRATEGY_NAMES } from '../../ftl/movement/plan.js';
import { Sequencer } from '../../ftl/sequencer.js';
import { tempFolder } from '../support/folders.js';

const nand = nandPart({ pageSizeBytes: 256, pagesPerBlock: 4, blockCount: 48 });

afterEach(() => void vi.restoreAllMocks());

test('seeded runs cut every activity, and lose nothing', async () => {
  const resume = vi.spyOn(Jobs.prototype, 'resume');
  const moves = STRATEGY_NAMES.filter((name) => name !== 'auto').map((name) => `move ${name}`);
  const uncut = new Set([
    ...['open', 'write', 'stream', 'collect', 'shrink', 'write buffer'],
    ...moves,
    ...Object.keys(KINDS),
  ]);
  let hostErrors = 0;
  // Any change to the store's I/O moves every later cut, so no one seed is sure to cover them all.
  for (let seed = 1; seed < 80 && uncut.size > 0; seed += 4) {
    const report = await torture({ nand, seed, crashes: 100 });
    expect(report.failure).toBeUndefined();
    for (const activity of Object.keys({ ...report.crashesByActivity, ...report.crashesByStep }))
      uncut.delete(activity);
    hostErrors += report.hostErrors;
  }
  expect([...uncut]).toEqual([]);
  expect(hostErrors).toBeGreaterThan(0);
  expect(resume).toHaveBeenCalled();
});

test('a failing part wears out with its data whole, and the same seed gives the same run', async () => {
  const faults = { factoryBadBlocks: 2, programFailureRate: 0.01, eraseFailureRate: 0.02 };
  const report = await torture({ nand, faults, seed: 1, crashes: 100 });
  expect(report.failure).toBeUndefined();
  expect(report.wornOutStores).toBeGreaterThan(0);
  expect(await torture({ nand, faults, seed: 1, crashes: 100 })).toEqual(report);
});

test('a missing sync is caught, and the seed in the report replays it', async () => {
  vi.spyOn(CrashingHost.prototype, 'sync').mockReturnValue();
  vi.spyOn(CrashingHost.prototype, 'syncAsync').mockResolvedValue();
  const { ok, failure } = await torture({ nand, seed: 1, crashes: 100 });
  expect(ok).toBe(false);
  const replay = await torture({ nand, seed: failure.seed, crashes: 100 });
  expect(replay.failure.trial).toBe(failure.trial);
});

test('a victim that is erased before its copies are durable is caught', async () => {
  const { addEmptied } = FreePool.prototype;
  const { sync } = Sequencer.prototype;
  let isHasty = false;
  vi.spyOn(Sequencer.prototype, 'sync').mockImplementation(function () {
    if (isHasty) [this.durableBelow, this.durableChanges] = [this.sequence, this.changes];
    else sync.call(this);
  });
  vi.spyOn(FreePool.prototype, 'addEmptied').mockImplementation(function (block) {
    addEmptied.call(this, block);
    isHasty = true;
    try {
      this.erase(block);
    } finally {
      isHasty = false;
    }
  });
  expect((await torture({ nand, seed: 1, crashes: 300 })).failure.message).toMatch(
    /lost|damaged|do not agree|fails its checksum/,
  );
});

test.each(['sort', 'versions', 'table', 'transpose', 'permute'])(
  'the %s case takes several passes',
  async (name) => {
    const { spec, input, output } = OFFLINE_CASES[name](new Random(1).bytes(4096));
    const store = await open(tempFolder(), { nand });
    await store.put(KEYS.input, input);
    const { passes } = await store.jobs.run(spec);
    expect(passes.length ?? passes).toBeGreaterThan(1);
    expect(store.get(KEYS.output)).toEqual(output);
    await store.close();
  },
);

test('a part too small for the workload is refused, and not reported as a failure', async () => {
  const small = { ...nand, blockCount: 20 };
  await expect(torture({ nand: small, seed: 1, crashes: 1 })).rejects.toThrow(/raise the capacity/);
});

// From 128 blocks, several log pages are open at once.
test.each([48, 160])(
  'expiry, checks, rename, collections and eviction on %i blocks',
  async (blockCount) => {
    const uncut = new Set(['rename', 'checked write', 'collection write', 'evict', 'expire']);
    for (let seed = 3; seed < 12 || (seed < 80 && uncut.size > 0); seed += 4) {
      const report = await torture({ nand: { ...nand, blockCount }, seed, crashes: 60 });
      expect(report.failure).toBeUndefined();
      for (const activity of Object.keys(report.crashesByActivity)) uncut.delete(activity);
    }
    expect([...uncut]).toEqual([]);
  },
);

test('an expired key that comes back when the clock steps back is caught', async () => {
  vi.spyOn(Expiry.prototype, 'horizon', 'get').mockReturnValue(0);
  let failure;
  for (let seed = 3; seed < 40 && !failure; seed += 4)
    ({ failure } = await torture({ nand, seed, crashes: 60 }));
  expect(failure?.message).toMatch(/lost, torn or wrong|opens at the time/);
});
