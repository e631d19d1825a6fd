import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { MemoryMedium } from '../../../devices/nand/memory-medium.js';
import { Nand } from '../../../devices/nand/nand.js';
import { Random } from '../../../devices/random.js';
import { Executor } from '../../../ftl/movement/executor.js';
import { decodeMove, encodeMove } from '../../../ftl/movement/move-record.js';
import { erasuresOf, programsOf } from '../../../ftl/movement/plan.js';
import { readTag } from '../../../ftl/page-tag.js';
import { codeOf } from '../../support/failures.js';
import {
  faultsAtEnd,
  fillSources,
  finish,
  randomMove,
  sourceOf,
  STRATEGIES,
  wrongData,
} from '../../support/moves.js';

const SMALL = { blockCount: 5, pagesPerBlock: 3 };

function filledNand(move, damaged?) {
  const nand = new Nand(move.part);
  fillSources(nand, move, damaged);
  Object.assign(nand.counts, { reads: 0, programs: 0 });
  return nand;
}

/** A device that notes its calls, and whose asynchronous syncs end when the test says. */
function watched(nand) {
  const calls = [];
  const pending = [];
  const device = {
    program: (...page) => (calls.push('program'), nand.program(...page)),
    erase: (block) => (calls.push('erase'), nand.erase(block)),
    sync: () => calls.push('sync'),
    syncAsync: () => new Promise((done) => pending.push(done)),
  };
  return { calls, pending, device };
}

const erase = (block) => ({ kind: 'erase', block });

/** Each page is a list of [datum, weight]. */
function write(block, ...pages) {
  const starts = Uint32Array.from([...pages, []], (_, page) => pages.slice(0, page).flat().length);
  const data = Int32Array.from(pages.flat(), ([datum]) => datum);
  const weights = Uint8Array.from(pages.flat(), ([, weight]) => weight);
  return { kind: 'write', block, starts, data, weights };
}

describe.each(STRATEGIES)('%s', (strategy) => {
  test('costs what its plan predicts, and reads right after every bounded slice', () => {
    for (let seed = 1; seed <= 24; seed++) {
      const size = { blockCount: 2 + (seed % 7), pagesPerBlock: 1 + (seed % 5) };
      const move = randomMove(strategy, seed, { ...size, invalidShare: [0, 0.2, 0.7][seed % 3] });
      const nand = filledNand(move);
      const { calls, device } = watched(nand);
      const executor = Executor.start(nand, decodeMove(encodeMove(move.record)), device);
      const work = () => nand.counts.reads + nand.counts.programs + nand.counts.erasures;
      while (!executor.isDone) {
        const [before, needsSync, maxPages] = [work(), executor.needsSync, 1 + (seed % 6)];
        executor.advance(maxPages);
        expect(work() - before).toBeLessThanOrEqual(maxPages);
        expect(calls.splice(0).lastIndexOf('sync')).toBe(needsSync ? 0 : -1);
        expect(wrongData(move, (datum) => executor.read(datum))).toEqual([]);
      }
      expect(nand.counts.erasures).toBe(erasuresOf(move.record.plan));
      expect(nand.counts.programs).toBe(programsOf(move.record.plan));
      expect(faultsAtEnd(nand, move, executor)).toEqual([]);
    }
  });

  test('a damaged source costs that page alone, though the move is resumed at every sync', () => {
    const move = randomMove(strategy, 1, SMALL);
    for (const damaged of move.contents.keys()) {
      const nand = filledNand(move, damaged);
      let executor = Executor.start(nand, move.record);
      for (let left = 1000; !executor.isDone; left--) {
        expect(left).toBeGreaterThan(0);
        const { programs } = nand.counts;
        executor.advance(1000);
        if (nand.counts.programs > programs) executor = Executor.resume(nand, move.record);
      }
      expect(faultsAtEnd(nand, move, executor)).toEqual([`wrong ${damaged}`]);
      const { data, spare } = executor.read(damaged);
      expect(readTag(spare).dataChecksum).not.toBe(crc32(data));
    }
  });
});

test.each([
  ['coded', 3.5],
  ['coded-gf256', 6],
])('%s reads few pages for each that it writes', (strategy, most) => {
  const move = randomMove(strategy, 1, { blockCount: 64, pagesPerBlock: 64 });
  const nand = filledNand(move);
  const executor = finish(Executor.start(nand, move.record));
  expect(nand.counts.reads / nand.counts.programs).toBeLessThan(most);
  expect(faultsAtEnd(nand, move, executor)).toEqual([]);
});

describe('plans that no planner makes', () => {
  const move = randomMove('coded', 1, { blockCount: 1, pagesPerBlock: 3 });
  const plain = write(0, [[0, 1]], [[1, 1]], [[2, 1]]);
  const withSteps = (...steps) => ({ ...move.record, plan: { ...move.record.plan, steps } });
  /** Rows of a Vandermonde matrix over the points 1, 2 and 3. */
  const dense = [
    [1, 1, 1],
    [1, 2, 3],
    [1, 4, 5],
  ].map((row) => row.map((weight, datum) => [datum, weight]));

  test('a dense code decodes', () => {
    const nand = filledNand(move);
    const record = withSteps(write(1, ...dense), erase(0), plain, erase(1));
    expect(faultsAtEnd(nand, move, finish(Executor.start(nand, record)))).toEqual([]);
  });

  test('a singular code is refused', async () => {
    const record = withSteps(write(1, dense[0], dense[1], dense[1]), erase(0), plain, erase(1));
    expect(await codeOf(() => finish(Executor.start(filledNand(move), record)))).toBe('CORRUPT');
  });

  test('a write that is erased before the next is left out', () => {
    const nand = filledNand(move);
    finish(Executor.start(nand, withSteps(write(1, ...dense), erase(1), write(1))));
    expect(nand.counts).toMatchObject({ reads: 0, programs: 0, erasures: 1 });
  });
});

test('a page that rots after its sources are erased does not undo its step', () => {
  const move = randomMove('coded', 1, SMALL);
  const medium = new MemoryMedium(move.part);
  const nand = new Nand(move.part, medium);
  fillSources(nand, move);
  const first = Executor.start(nand, move.record);
  while (nand.counts.erasures < erasuresOf(move.record.plan)) first.advance(1000);
  const last = move.record.plan.steps.findLast((step) => step.kind === 'write').data.at(-1);
  medium.program(first.location(last), Buffer.alloc(24), first.read(last).spare);
  const executor = finish(Executor.resume(nand, move.record));
  expect(faultsAtEnd(nand, move, executor)).toEqual([`wrong ${last}`]);
});

test('a record of some other flash is refused before anything is erased', async () => {
  const move = randomMove('coded', 1, SMALL);
  const nand = filledNand(move);
  const pages = move.record.pages.toReversed();
  const stranger = Executor.start(nand, { ...move.record, pages });
  expect(await codeOf(() => finish(stranger))).toBe('CORRUPT');
  expect(nand.counts.erasures).toBe(0);
  expect(wrongData(move, (datum) => nand.read(sourceOf(move, datum)))).toEqual([]);
});

test('a resumed move syncs what it found, and then the erasure of the block in doubt', () => {
  const move = randomMove('coded', 1, SMALL);
  const nand = filledNand(move);
  Executor.start(nand, move.record).advance(1000);
  const { calls, device } = watched(nand);
  const executor = Executor.resume(nand, move.record, device);
  expect(calls).toEqual([]);
  finish(executor);
  expect(calls.slice(0, 4)).toEqual(['sync', 'erase', 'sync', 'program']);
});

test('a sync ahead spares the next advance its own, and covers nothing written later', async () => {
  const move = randomMove('coded', 1, SMALL);
  const nand = filledNand(move);
  const { calls, pending, device } = watched(nand);
  const executor = Executor.start(nand, move.record, device);
  const untilSync = () => {
    do executor.advance(1000);
    while (!executor.needsSync);
  };
  untilSync();
  await Promise.all([executor.syncAhead(), pending.pop()()]);
  untilSync();
  expect(calls).not.toContain('sync');

  const overtaken = executor.syncAhead();
  untilSync();
  expect(calls).toContain('sync');
  await Promise.all([overtaken, pending.pop()()]);
  expect(executor.needsSync).toBe(true);

  const outlived = executor.syncAhead();
  finish(executor);
  await Promise.all([outlived, pending.pop()()]);
  expect(executor.isDone).toBe(true);
});

describe('the record', () => {
  const { record } = randomMove('coded-gf256', 3, { ...SMALL, invalidShare: 0.2 });
  const bytes = encodeMove(record);

  test('comes back as it was', () => {
    expect(decodeMove(bytes)).toEqual(record);
    expect(decodeMove(encodeMove({ ...record, id: 2 ** 48 - 1 })).id).toBe(2 ** 48 - 1);
  });

  test('is refused when cut short', async () => {
    for (const length of bytes.keys()) {
      expect(await codeOf(() => decodeMove(bytes.subarray(0, length)))).toBe('CORRUPT');
    }
  });

  test('is refused or in range when mangled under a good checksum', async () => {
    const random = new Random(1);
    let refused = 0;
    for (let round = 0; round < 2000; round++) {
      const mangled = Buffer.from(bytes);
      const at = random.below(bytes.length - 8);
      mangled.set(round % 2 ? [0xff, 0xff, 0xff, 0xff, 0x07] : [random.below(256)], at);
      mangled.writeUInt32LE(crc32(mangled.subarray(0, -4)), bytes.length - 4);
      if (await codeOf(() => decodeMove(mangled))) refused++;
      else {
        const { blocks, pages, plan } = decodeMove(mangled);
        const isInRange = ({ block, data = [] }) =>
          block < blocks.length && data.every((datum) => datum >= 0 && datum < pages.length);
        expect(plan.steps.every(isInRange)).toBe(true);
      }
    }
    expect(refused).toBeGreaterThan(1000);
  });
});
