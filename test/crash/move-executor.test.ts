import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FileMedium } from '../../devices/nand/file-medium.js';
import { Nand } from '../../devices/nand/nand.js';
import { Executor } from '../../ftl/movement/executor.js';
import { erasuresOf } from '../../ftl/movement/plan.js';
import { CrashingHost } from '../support/crashing-host.js';
import { tempFolder } from '../support/folders.js';
import {
  faultsAtEnd,
  fillSources,
  finish,
  randomMove,
  STRATEGIES,
  wrongData,
} from '../support/moves.js';

/** An image of a move's sources, on which runs can be started, cut and resumed. */
class Bench {
  readonly #path = join(tempFolder(), 'flash');
  readonly #sources;

  constructor(
    readonly move,
    readonly deviceOf = (nand) => nand,
  ) {
    this.#with('create', undefined, (nand) => fillSources(nand, move));
    this.#sources = this.save();
  }

  save() {
    return fs.readFileSync(this.#path);
  }

  restore(image = this.#sources) {
    fs.writeFileSync(this.#path, image);
  }

  /** Runs until the host fails or the move is done. Returns whether it was done. */
  run(begin, host, isStopped = () => false) {
    try {
      return this.#with('write', host, (nand) => {
        const executor = Executor[begin](nand, this.move.record, this.deviceOf(nand));
        while (!executor.isDone && !isStopped()) executor.advance(2);
        return executor.isDone;
      });
    } catch (error) {
      if (host.isCut) return false;
      throw error;
    }
  }

  /** Reads everything through a read-only image, then finishes the move and inspects the flash. */
  recover() {
    const unreadable = this.#with('read', undefined, (nand) => {
      const executor = Executor.resume(nand, this.move.record);
      return wrongData(this.move, (datum) => executor.read(datum));
    });
    return this.#with('write', undefined, (nand) => {
      const executor = finish(Executor.resume(nand, this.move.record));
      const erasures = nand.eraseCounts.reduce((sum, count) => sum + count);
      return { faults: [...unreadable, ...faultsAtEnd(nand, this.move, executor)], erasures };
    });
  }

  #with(mode, host, work) {
    const { part } = this.move;
    const nand = new Nand(part, new FileMedium(this.#path, part, { mode, host }));
    try {
      return work(nand);
    } finally {
      nand.close();
    }
  }
}

/** Yields after a cut in each operation of a run, and last after one that follows the whole run. */
function* cuts(bench, begin, seed, image?) {
  for (let cutAt = 1, isDone = false; !isDone; cutAt++) {
    bench.restore(image);
    const host = new CrashingHost({ seed: 1000 * seed + cutAt, cutAt });
    isDone = bench.run(begin, host);
    host.cutPower();
    yield `seed ${seed}, cut ${cutAt}`;
  }
}

const sizeFor = (strategy, blockCount, pagesPerBlock) =>
  strategy === 'cycles' ? { blockCount: 3, pagesPerBlock: 2 } : { blockCount, pagesPerBlock };

test.each(STRATEGIES)('%s loses nothing to a cut in any operation', (strategy) => {
  for (let seed = 1; seed <= 6; seed++) {
    const invalidShare = [0, 0.3, 0.6][seed % 3];
    const move = randomMove(strategy, seed, { ...sizeFor(strategy, 5, 3), invalidShare });
    const bench = new Bench(move);
    const isCoded = strategy.startsWith('coded') && invalidShare === 0;
    for (const label of cuts(bench, 'start', seed)) {
      const { faults, erasures } = bench.recover();
      expect(faults, label).toEqual([]);
      expect(erasures - erasuresOf(move.record.plan), label).toBeLessThanOrEqual(isCoded ? 1 : 5);
    }
  }
});

test.each(STRATEGIES)('%s loses nothing to a second cut, in recovery', (strategy) => {
  const bench = new Bench(randomMove(strategy, 2, sizeFor(strategy, 3, 3)));
  let seed = 0;
  for (const first of cuts(bench, 'start', 1)) {
    for (const second of cuts(bench, 'resume', ++seed, bench.save())) {
      expect(bench.recover().faults, `${first}, then ${second}`).toEqual([]);
    }
  }
});

test.each(['coded', 'merge'])('%s survives a crash whose writes a cut then takes', (strategy) => {
  const bench = new Bench(randomMove(strategy, 1, { blockCount: 4, pagesPerBlock: 3 }));
  for (let slices = 1, isDone = false; !isDone; slices++) {
    for (let more = 1; more <= 3; more++) {
      bench.restore();
      const host = new CrashingHost({ seed: 10 * slices + more });
      let left = slices;
      isDone = bench.run('start', host, () => left-- === 0);
      const cutAt = host.operations + more;
      bench.run('resume', host, () => host.operations >= cutAt);
      host.cutPower();
      expect(bench.recover().faults, `${slices} slices, then ${more}`).toEqual([]);
    }
  }
});

test('the same cuts do lose data when the device skips its syncs', () => {
  const bench = new Bench(randomMove('coded', 1, { blockCount: 5, pagesPerBlock: 3 }), (nand) => ({
    program: (...page) => nand.program(...page),
    erase: (block) => nand.erase(block),
    sync() {},
  }));
  const losses = [];
  for (const label of cuts(bench, 'start', 1)) {
    try {
      if (bench.recover().faults.length > 0) losses.push(label);
    } catch (error) {
      expect(error.code).toMatch(/CORRUPT|INVALID_ARGUMENT/);
    }
  }
  expect(losses.length).toBeGreaterThan(0);
});
