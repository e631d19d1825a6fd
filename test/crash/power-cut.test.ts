import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { nodeHost } from '../../devices/host/node-host.js';
import { Random } from '../../devices/random.js';
import { openOn } from '../../engine/api/open.js';
import type { OpenOptions, Operation, Store } from '../../engine/index.js';
import { CrashingHost } from '../support/crashing-host.js';
import { codeOf, replayable } from '../support/failures.js';
import { tempFolder } from '../support/folders.js';
import { Model, sameEntries } from '../support/model.js';
import { openForTest, tiny } from '../support/stores.js';

const FIRST_SEED = Number(process.env.WEARWELL_SEED ?? 1);
/** Opening takes a cut, a sync and a transaction, which counts twice. */
const FIRST_AFTER_OPENING = 5;

interface Workload {
  readonly options: OpenOptions;
  readonly keyCount: number;
  readonly writes: number;
}

/** The state after each write issued, from the last one acknowledged as durable. */
type Allowed = Model[];

function randomBatch(random: Random, keyCount: number) {
  return Array.from({ length: 1 + random.below(4) }, (): Operation => {
    const number = random.below(keyCount);
    const key = `${number}`.padEnd(number % 8 === 0 ? 280 : 3, 'k');
    if (random.below(6) === 0) return { type: 'del', key };
    return { type: 'put', key, value: random.bytes(random.below(random.below(4) ? 120 : 600)) };
  });
}

async function write(store: Store, random: Random, keyCount: number, allowed: Allowed) {
  const model = allowed.at(-1)!.copy();
  allowed.push(model);
  const sync = random.below(3) === 0;
  const draw = random.below(20);
  if (draw === 0) {
    const range = { gte: `${random.below(keyCount)}`, limit: 3 };
    model.clear(range);
    await store.clear(range, { sync });
  } else if (draw === 1) {
    const value = random.bytes(random.below(900));
    model.put('streamed', value);
    await store.putStream('streamed', [value], { sync });
  } else {
    const batch = randomBatch(random, keyCount);
    model.batch(batch);
    await store.batch(batch, { sync });
  }
  if (sync) allowed.splice(0, allowed.length - 1);
}

/** Writes, with snapshots open and one clean reopening, until done or until the power fails. */
async function run(host: CrashingHost, folder: string, load: Workload, seed: number, from: Model) {
  const random = new Random(seed);
  const allowed = [from];
  let store: Store | undefined;
  try {
    for (let half = 0; half < 2; half++) {
      store = openOn(host, folder, load.options);
      for (let done = 0, snapshot; done < load.writes / 2; done++) {
        if (done % 10 === 0) snapshot = store.snapshot();
        if (done % 10 === 5) snapshot?.close();
        await write(store, random, load.keyCount, allowed);
      }
      await store.close();
      allowed.splice(0, allowed.length - 1);
    }
  } catch (error) {
    await store?.close().catch(() => {});
    if (!host.isCut) throw error;
  }
  return allowed;
}

/** Returns what survived. Opening read-only leaves recovery still to be done. */
async function survivor(folder: string, allowed: Allowed) {
  const isCreated = fs.existsSync(join(folder, 'catalog.db'));
  const store = isCreated ? openOn(nodeHost, folder, { readOnly: true, cacheSize: 0 }) : undefined;
  try {
    const found = [...(store?.entries() ?? [])];
    const match = allowed.find((model) => sameEntries(found, model.entries()));
    assert(match, 'an acknowledged write is lost, or a batch is torn');
    return match;
  } finally {
    await store?.close();
  }
}

/** A cut, a second one in or soon after recovery, and then ordinary work. */
async function cutTwice(folder: string, load: Workload, seed: number, cutAt: number) {
  const host = new CrashingHost({ seed: seed * 10_000 + cutAt, cutAt });
  let state = await survivor(folder, await run(host, folder, load, seed, new Model()));
  const short = { ...load, writes: 16 };
  const second = new CrashingHost({ seed: cutAt, cutAt: 1 + (cutAt % 13) });
  state = await survivor(folder, await run(second, folder, short, cutAt, state));
  await survivor(folder, await run(new CrashingHost(), folder, short, cutAt + 1, state));
  fs.rmSync(folder, { recursive: true });
}

const SMALL = { options: tiny(256, 4, 16), keyCount: 12, writes: 100 };
const FOUR_STREAMS = { options: tiny(256, 4, 128), keyCount: 200, writes: 900 };

test.each([
  { name: 'every operation of a small workload', load: SMALL, cuts: Infinity },
  { name: 'operations spread over a workload with several streams', load: FOUR_STREAMS, cuts: 25 },
])('a power cut at $name keeps a prefix with all acknowledged writes', async ({ load, cuts }) => {
  const root = tempFolder();
  const uncut = new CrashingHost();
  await run(uncut, join(root, 'uncut'), load, FIRST_SEED, new Model());
  const { erasures, nand } = openForTest(join(root, 'uncut')).stats();
  expect(erasures).toBeGreaterThan(nand.blockCount / 2);
  // Creating, opening and closing make six; the rest are checkpoints in mid-flight.
  expect(uncut.calls.transact).toBeGreaterThan(6);

  const stride = Math.max(1, Math.floor(uncut.operations / cuts));
  for (let cutAt = 1; cutAt <= uncut.operations; cutAt += stride) {
    await replayable(`seed ${FIRST_SEED}, cut at ${cutAt}`, () =>
      cutTwice(join(root, 'store'), load, FIRST_SEED, cutAt),
    );
  }
});

test('the harness catches a host whose syncs do nothing once the store exists', async () => {
  class LyingHost extends CrashingHost {
    override sync(descriptor: number) {
      if (!this.calls.rename) super.sync(descriptor);
    }
    override async syncAsync() {}
  }
  const attempt = async () => {
    for (let cutAt = 30; cutAt < 40; cutAt++) {
      const folder = tempFolder();
      const host = new LyingHost({ seed: cutAt, cutAt });
      await survivor(folder, await run(host, folder, SMALL, 1, new Model()));
    }
  };
  await expect(attempt()).rejects.toThrow(/is lost|was durable|older than/);
});

test('a write made while a sync is under way waits for a sync of its own', async () => {
  for (let seed = 1; seed <= 6; seed++) {
    const [folder, host] = [tempFolder(), new CrashingHost({ seed })];
    const store = openForTest(folder, { capacity: '8MiB' }, host);
    // Too large to be synced in place.
    const large = new Random(seed).bytes(2_200_000);
    const first = store.put('first', large);
    const syncsBehind = host.calls.syncAsync;
    while (host.calls.syncAsync === syncsBehind) await nextTurn();
    await Promise.all([first, store.put('second', large)]);
    host.cutPower();
    expect(await codeOf(() => store.close())).toBe('IO');
    const values = [...openForTest(folder).entries()].map(([, value]) => value.equals(large));
    expect(values, `seed ${seed}`).toEqual([true, true]);
  }
});

test('a cut anywhere in a long stream leaves the old value or the new, and leaks nothing', async () => {
  const [before, after] = [1, 2].map((seed) => new Random(seed).bytes(700_000));
  for (let cutAt = FIRST_AFTER_OPENING, isCut = true; isCut; cutAt++) {
    const folder = tempFolder();
    const setUp = openForTest(folder, { capacity: '3MiB' });
    for (let round = 0; round < 3; round++) await setUp.put('blob', before);
    const { freeBytes } = setUp.stats();
    await setUp.close();
    const host = new CrashingHost({ seed: cutAt, cutAt });
    const store = openForTest(folder, {}, host);
    const failure = await codeOf(() => store.putStream('blob', [after]));
    await codeOf(() => store.close());
    isCut = host.isCut;
    const reopened = openForTest(folder);
    const found = reopened.get('blob')!;
    expect(found.equals(after) || (failure === 'IO' && found.equals(before))).toBe(true);
    expect(reopened.stats().freeBytes).toBe(freeBytes);
  }
});

test('a batch whose sync overlaps its indexing is whole, and durable once acknowledged', async () => {
  const batchOf = (round: number) =>
    Array.from({ length: 300 }, (_, at) => ({ type: 'put', key: `${at}`, value: `${round}` }));
  for (let cutAt = FIRST_AFTER_OPENING, isCut = true; isCut; cutAt++) {
    const folder = tempFolder();
    await openForTest(folder, tiny(512, 8, 16)).close();
    const host = new CrashingHost({ seed: cutAt, cutAt });
    const store = openForTest(folder, {}, host);
    let acknowledged = 0;
    await codeOf(async () => {
      for (; acknowledged < 20; acknowledged++) await store.batch(batchOf(acknowledged + 1));
    });
    isCut = host.isCut;
    host.cutPower();
    await codeOf(() => store.close());
    const rounds = Array.from(openForTest(folder).entries(), ([, value]) => Number(`${value}`));
    expect([acknowledged, acknowledged + 1], `cut at ${cutAt}`).toContain(rounds[0] ?? 0);
    expect(rounds).toEqual(Array(rounds[0] ? 300 : 0).fill(rounds[0]));
  }
});
