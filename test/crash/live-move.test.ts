import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { nodeHost } from '../../devices/host/node-host.js';
import { Random } from '../../devices/random.js';
import { openOn } from '../../engine/api/open.js';
import { MoveLedger } from '../../engine/jobs/moves.js';
import { STRATEGY_NAMES } from '../../ftl/movement/plan.js';
import { CrashingHost } from '../support/crashing-host.js';
import { codeOf, replayable } from '../support/failures.js';
import { tempFolder } from '../support/folders.js';
import { Model, sameEntries } from '../support/model.js';
import { openWithCore, tiny } from '../support/stores.js';

const PAGES_PER_BLOCK = 4;
const KEY_COUNT = 24;

function randomWrite(random) {
  const key = `key ${random.below(KEY_COUNT)}`;
  if (random.below(5) === 0) return [{ type: 'del', key }];
  return [{ type: 'put', key, value: random.bytes(random.below(random.below(2) ? 700 : 100)) }];
}

/** A store that has been collected often, and that has this many free blocks at least. */
async function agedStore(blockCount, freeBlocks) {
  const [folder, model, random] = [tempFolder(), new Model(), new Random(blockCount)];
  const { store, core } = openWithCore(folder, tiny(256, PAGES_PER_BLOCK, blockCount));
  for (let write = 0; write < 200; write++) {
    const batch = randomWrite(random);
    model.batch(batch);
    await store.batch(batch);
  }
  core.ftl.makeRoom(freeBlocks * PAGES_PER_BLOCK);
  await store.close();
  return { folder, model };
}

/** Deals the pages of the four fullest blocks into new groups at random. */
async function shuffle(core, options, random) {
  const signal = new AbortController().signal;
  const ledger = new MoveLedger(core.flash, { signal, isDryRun: false, pause: () => nextTurn() });
  await ledger.prepare(options);
  const { map, mover, parts } = core.ftl;
  const fullness = (block) => map.pagesIn(block).length;
  const blocks = parts.blocks.closed().sort((a, b) => fullness(b) - fullness(a) || a - b);
  blocks.length = 4;
  const pages = blocks.flatMap((block) => map.pagesIn(block));
  const groups = blocks.map(() => []);
  random.permutation(pages.length).forEach((from, to) => groups[to % 4].push(pages[from]));
  assert(await ledger.run(mover.plan({ blocks, groups, labels: options.labels }, options)));
  return ledger;
}

/** Writes and reads for as long as the move runs. Returns the states that a cut may leave. */
async function moveUnderLoad(host, folder, from, options) {
  const allowed = [from];
  const random = new Random(7);
  let store, core, move;
  try {
    ({ store, core } = openWithCore(folder, { cacheSize: 0 }, host));
    let isMoving = true;
    move = shuffle(core, options, new Random(3)).finally(() => (isMoving = false));
    move.catch(() => {});
    for (let turn = 0; isMoving; turn++) {
      assert(sameEntries(store.entries(), allowed.at(-1).entries()), 'reads are right in mid-move');
      await nextTurn();
      if (turn % 4 !== 0) continue;
      const [batch, model] = [randomWrite(random), allowed.at(-1).copy()];
      model.batch(batch);
      allowed.push(model);
      await store.batch(batch);
      allowed.splice(0, allowed.length - 1);
    }
    const ledger = await move;
    await store.close();
    return { allowed, ledger };
  } catch (error) {
    await move?.catch(() => {});
    await store?.close().catch(() => {});
    if (!host.isCut) throw error;
    return { allowed };
  }
}

async function contentsAmong(allowed, host, folder, options) {
  const store = openOn(host, folder, { cacheSize: 0, ...options });
  try {
    const found = [...store.entries()];
    const match = allowed.find((model) => sameEntries(found, model.entries()));
    assert(match, 'an acknowledged write is lost, or a deleted one is back');
    return match;
  } finally {
    await store.close();
  }
}

const CASES = STRATEGY_NAMES.filter((name) => name !== 'auto').map((strategy, index) => {
  const isCoded = strategy.startsWith('coded');
  const spares = isCoded ? 1 : ['out-of-place', 'canonical'].includes(strategy) ? 4 : 2;
  return { strategy, spares, labels: index % 2 ? 'free' : 'fixed' };
});

test.each(CASES)('$strategy on a live store survives a cut anywhere', async (options) => {
  const aged = await agedStore(options.spares === 1 ? 26 : 30, options.spares - 1);
  const folder = join(tempFolder(), 'store');
  let finishedOnOpening = 0;
  for (let cutAt = 1, isCut = true; isCut; cutAt++) {
    await replayable(`cut at ${cutAt}`, async () => {
      fs.cpSync(aged.folder, folder, { recursive: true });
      const host = new CrashingHost({ seed: cutAt, cutAt });
      const { allowed, ledger } = await moveUnderLoad(host, folder, aged.model, options);
      isCut = host.isCut;
      if (!isCut) expect(ledger.moves).toMatchObject([{ strategy: options.strategy }]);

      // A reader decodes through the move; a writer finishes it, and is itself cut short first.
      const state = [await contentsAmong(allowed, nodeHost, folder, { readOnly: true })];
      const second = new CrashingHost({ seed: cutAt, cutAt: 1 + (cutAt % 17) });
      await contentsAmong(state, second, folder).catch((error) => assert(second.isCut, error));
      const { store, core } = openWithCore(folder, { cacheSize: 0 }, new CrashingHost());
      assert(!core.ftl.mover.isBusy && sameEntries(store.entries(), state[0].entries()));
      finishedOnOpening += core.ftl.mover.counts.movesFinished;
      await store.close();
      fs.rmSync(folder, { recursive: true });
    });
  }
  expect(finishedOnOpening).toBeGreaterThan(3);
});

test('writes that need the only spare finish the move, and the store goes on', async () => {
  const { store, core } = openWithCore(tempFolder(), tiny(256, 8, 9));
  const [model, random] = [new Model(), new Random(5)];
  let forced = 0;
  const write = async () => {
    const batch = randomWrite(random);
    const failure = await codeOf(() => store.batch(batch, { sync: false }));
    if (failure) expect(failure).toBe('FULL');
    else model.batch(batch);
  };
  for (let round = 0; round < 40; round++) {
    for (let count = 0; count < 60; count++) await write();
    const move = shuffle(core, { spares: 1, labels: round % 2 ? 'free' : 'fixed' }, random);
    while (!core.ftl.mover.isBusy) await nextTurn();
    for (let turn = 0; turn < round % 8; turn++) await nextTurn();
    const wasBusy = core.ftl.mover.isBusy;
    for (let count = 0; count < 60; count++) await write();
    if (wasBusy && !core.ftl.mover.isBusy) forced++;
    await move;
    expect(sameEntries(store.entries(), model.entries()), `round ${round}`).toBe(true);
  }
  expect(forced).toBeGreaterThan(0);
});
