import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { nodeHost } from '../../../devices/host/node-host.js';
import { Random } from '../../../devices/random.js';
import { Store } from '../../../engine/api/store.js';
import { defrag, isDefragWorthwhile } from '../../../engine/jobs/defrag/index.js';
import { pack } from '../../../engine/jobs/defrag/packing.js';
import { Core } from '../../../engine/store/core.js';
import { StoreFiles } from '../../../engine/store/files.js';
import { BodyWriter } from '../../../engine/store/log/body-writer.js';
import { settingsFrom } from '../../../engine/store/options.js';
import { STRATEGY_NAMES } from '../../../ftl/movement/plan.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest } from '../../support/stores.js';

const DEFRAG = { type: 'defrag' } as const;
/** Pages so large that a stream writes them eight at a time, so streams interleave in a block. */
const STREAMED = { pageSizeBytes: 32768, pagesPerBlock: 16, blockCount: 32 };
const SMALL = { pageSizeBytes: 256, pagesPerBlock: 16, blockCount: 96 };

/** A store, what it should hold, and the device under it. */
class Rig {
  folder = tempFolder();
  expected = new Map<string, Buffer>();
  random: Random;
  core: Core;
  store: Store;

  constructor(nand, seed = 1) {
    const settings = settingsFrom({ nand, cacheSize: 4 * nand.pageSizeBytes, background: false });
    this.random = new Random(seed);
    this.core = Core.over(new StoreFiles(nodeHost, this.folder, settings), settings);
    this.core.ftl.checkpoint();
    this.store = new Store(this.core);
    onTestFinished(() => this.store.close());
  }

  get nand() {
    return this.core.ftl.nand;
  }

  value(key: string, pages: number) {
    const value = this.random.bytes(pages * this.nand.part.pageSizeBytes + this.random.below(99));
    this.expected.set(key, value);
    return value;
  }

  put(key: string, pages: number) {
    return this.store.put(key, this.value(key, pages), { sync: false });
  }

  delete(key: string) {
    this.expected.delete(key);
    return this.store.delete(key, { sync: false });
  }

  /** Fills the store with blobs and smaller values, then overwrites them until some blobs break up. */
  async age(fill: number) {
    const sizes: number[] = [];
    const { freeBytes } = this.store.stats();
    const key = (at: number) => `${sizes[at] < 16 ? 'note' : `blob${at % 2}`}/${at}`;
    while (this.store.stats().freeBytes > (1 - fill) * freeBytes) {
      sizes.push(sizes.length % 5 ? this.random.below(4) : 16 + this.random.below(50));
      await this.put(key(sizes.length - 1), sizes.at(-1));
    }
    for (let turn = 0; turn < 600 * sizes.length; turn++) {
      if (turn % sizes.length === 0 && turn >= 30 * sizes.length && this.observe().fragmented >= 4)
        break;
      const at = this.random.below(sizes.length);
      if (sizes[at] < 16 || turn % 8 === 0) await this.put(key(at), sizes[at]);
    }
    await this.store.flush();
    return this;
  }

  /** Writes blobs as concurrent streams do, in slices short enough to interleave on small pages. */
  async tangle(blobCount: number, blobPages?: number) {
    const { writer } = this.core;
    const { pageSizeBytes } = this.nand.part;
    const streams = Array.from({ length: blobCount }, (_, at) => {
      const key = `blob${at % 2}/${at}`;
      const body = new BodyWriter(this.core.ftl, this.core.space);
      return { key: Buffer.from(key), rest: this.value(key, blobPages ?? 20 + at * 2), body };
    });
    for (let turn = 0; streams.length > 0; turn++) {
      this.core.admission.openBodies = streams.length;
      const at = this.random.below(Math.min(6, streams.length));
      const { key, rest, body } = streams[at];
      const pages = Math.min(1 + this.random.below(6), Math.floor(rest.length / pageSizeBytes));
      streams[at].rest = rest.subarray(pages * pageSizeBytes);
      if (pages > 0) writer.extendBody(body, { key }, rest.subarray(0, pages * pageSizeBytes));
      else
        writer.finishBody(
          body,
          { key },
          streams.splice(at, 1)[0].rest,
          body.pageCount * pageSizeBytes + rest.length,
        );
      if (turn % 8 === 0) await this.put(`note/${this.random.below(20)}`, this.random.below(3));
    }
    await this.store.flush();
    return this;
  }

  /** Reads each blob's body, and totals what the device saw. */
  observe(prefix = 'blob') {
    const { nand, core } = this;
    const seen = { fragmented: 0, blocksTouched: 0, readMicros: 0 };
    for (const [key, value] of this.expected) {
      if (!key.startsWith(prefix)) continue;
      const { body } = core.index.entries.placement(
        core.index.find(Buffer.from(key), 0, key.length),
      );
      const pageCount = Math.floor(value.length / nand.part.pageSizeBytes);
      const reads = vi.spyOn(nand, 'readRun');
      const startMicros = nand.clock.wait();
      core.reader.readBody(body, pageCount, Buffer.alloc(value.length));
      seen.readMicros += nand.clock.wait() - startMicros;
      const blocks = reads.mock.calls.map(([first]) => nand.blockOf(first));
      reads.mockRestore();
      // Reads are reordered across dies, so runs are counted along the chain.
      let runCount = 0;
      for (let rank = 0, page = body, last = -1; rank < pageCount; rank++) {
        const block = nand.blockOf(core.ftl.map.physical(page));
        if (block !== last) runCount++;
        [last, page] = [block, core.ftl.map.link(page)];
      }
      if (runCount > Math.ceil(pageCount / nand.part.pagesPerBlock) + 1) seen.fragmented++;
      seen.blocksTouched += new Set(blocks).size;
    }
    return seen;
  }

  async expectIntact() {
    const check = (store: Store) => {
      expect(store.stats().keys).toBe(this.expected.size);
      for (const [key, value] of this.expected)
        expect(value.equals(store.get(key)), key).toBe(true);
    };
    check(this.store);
    await this.store.close();
    check(openForTest(this.folder, { background: false }));
  }
}

describe('defrag', () => {
  test('untangles blobs that were streamed at the same time', async () => {
    const rig = new Rig(STREAMED);
    const keys = ['blob/a', 'blob/b', 'blob/c'];
    await Promise.all(keys.map((key) => rig.store.putStream(key, [rig.value(key, 64)])));
    await rig.put('padding', 15);
    await rig.put('blob/last', 16);
    const before = rig.observe();
    expect(before.fragmented).toBe(3);

    const result = await rig.store.jobs.run(DEFRAG);
    expect(result).toMatchObject({ blobs: 4, before, after: rig.observe() });
    expect(result.after.fragmented).toBe(0);
    for (const key of keys) expect(rig.observe(key).blocksTouched).toBe(4);
    await rig.expectIntact();
  });

  test.each([
    ['an aged', 1, (rig: Rig) => rig.age(0.88)],
    ['a tangled', 0.5, (rig: Rig) => rig.tangle(25)],
  ])('gathers %s, nearly full store once', async (_, touchedShare, fill) => {
    const rig = await fill(new Rig(SMALL));
    const before = rig.observe();
    const { erasures, programs } = rig.nand.counts;
    const result = await rig.store.jobs.run(DEFRAG);
    const after = rig.observe();
    expect(result).toMatchObject({
      before,
      after,
      erasures: rig.nand.counts.erasures - erasures,
      pagesProgrammed: rig.nand.counts.programs - programs,
    });
    expect(after.fragmented).toBeLessThanOrEqual(before.fragmented / 4);
    expect(after.blocksTouched).toBeLessThan(touchedShare * before.blocksTouched);

    expect(await rig.store.jobs.run(DEFRAG)).toMatchObject({ moves: [], before: after, after });
    expect(rig.nand.counts.erasures - erasures).toBe(result.erasures);
    await rig.expectIntact();
  });

  test('gathers a blob that spans more blocks than one move takes', async () => {
    const rig = await new Rig(SMALL).tangle(3, 320);
    const { before, after, moves } = await rig.store.jobs.run(DEFRAG);
    expect(moves.length).toBeGreaterThan(1);
    expect(before.blocksTouched).toBeGreaterThan(3 * 32);
    expect(after.blocksTouched).toBeLessThanOrEqual(3 * 22);
    expect(after.readMicros).toBeLessThan(1.15 * 3 * (320 / 4) * rig.nand.part.readMicros);
    expect(rig.observe()).toEqual(after);
    await rig.expectIntact();
  });

  test.each(STRATEGY_NAMES)('works by %s', async (strategy) => {
    const rig = await new Rig({ ...SMALL, pagesPerBlock: 8, blockCount: 48 }).tangle(4);
    const before = rig.observe();
    const { moves } = await rig.store.jobs.run({ ...DEFRAG, strategy, spares: 16 });
    if (strategy !== 'auto') for (const move of moves) expect(move.strategy).toBe(strategy);
    expect(rig.observe().blocksTouched).toBeLessThan(before.blocksTouched);
    await rig.expectIntact();
  });

  test('makes do with one spare, at fewer than two erasures a block', async () => {
    const rig = await new Rig(SMALL).tangle(25);
    const before = rig.observe();
    const { moves } = await rig.store.jobs.run({ ...DEFRAG, spares: 1 });
    for (const { spares, blocks, erasures } of moves) {
      expect(spares).toBeLessThanOrEqual(1);
      expect(erasures).toBeLessThan(2 * blocks);
    }
    expect(rig.observe().blocksTouched).toBeLessThan(0.8 * before.blocksTouched);
    await rig.expectIntact();
  });

  test('covers only a prefix, and leaves other blobs no worse', async () => {
    const rig = await new Rig(SMALL).tangle(16);
    const [before, others] = [rig.observe('blob0'), rig.observe('blob1')];
    const result = await rig.store.jobs.run({ ...DEFRAG, prefix: 'blob0' });
    expect(result).toMatchObject({ before, after: rig.observe('blob0') });
    expect(result.after.blocksTouched).toBeLessThan(before.blocksTouched);
    expect(rig.observe('blob1').blocksTouched).toBeLessThanOrEqual(others.blocksTouched);
  });

  test('predicts its cost and gain in a dry run, which touches nothing', async () => {
    const rig = await new Rig(SMALL).tangle(22);
    const before = rig.observe();
    const counts = { ...rig.nand.counts };
    const forecast = await rig.store.jobs.run({ ...DEFRAG, dryRun: true });
    expect(rig.nand.counts).toEqual(counts);
    expect(rig.observe()).toEqual(before);

    const result = await rig.store.jobs.run(DEFRAG);
    const error = (read) => Math.abs(read(forecast) / read(result) - 1);
    expect(forecast.before).toEqual(before);
    expect(error(({ erasures }) => erasures)).toBeLessThan(0.2);
    expect(error(({ pagesProgrammed }) => pagesProgrammed)).toBeLessThan(0.2);
    expect(error(({ after }) => after.blocksTouched)).toBeLessThan(0.05);
  });

  test.each([false, true])('lets writes and deletes go on (dry run: %s)', async (dryRun) => {
    const rig = await new Rig(SMALL).tangle(22);
    const keys = [...rig.expected.keys()];
    let isRunning = true;
    const job = rig.store.jobs.run({ ...DEFRAG, dryRun }).finally(() => (isRunning = false));
    for (let turn = 0; isRunning; turn++, await nextTurn()) {
      const key = keys[rig.random.below(keys.length)];
      expect(rig.store.get(key)?.toString('hex')).toBe(rig.expected.get(key)?.toString('hex'));
      if (turn % 4 > 0 || turn > 1000) continue;
      if (turn % 20 === 0) await rig.delete(key);
      else await rig.put(key, key.startsWith('blob') ? 16 + rig.random.below(30) : 1);
    }
    expect((await job).moves.length).toBeGreaterThan(0);
    await rig.expectIntact();
  });

  test('leaves alone a store in good order, and one without blobs', async () => {
    const rig = new Rig(SMALL);
    for (const pages of [0, 3, 20, 41]) {
      expect(isDefragWorthwhile(rig.core)).toBe(false);
      for (let at = 0; at < 10; at++) await rig.put(`${pages}/${at}`, pages);
      expect(await rig.store.jobs.run(DEFRAG)).toMatchObject({ erasures: 0, pagesProgrammed: 0 });
    }
    expect(isDefragWorthwhile(rig.core)).toBe(false);
  });

  test('in the background, moves only what pays for its erasures', async () => {
    const inBackground = ({ core }: Rig) =>
      defrag.run(core, DEFRAG, {
        ...{ id: 1, isDryRun: false, isBackground: true, saved: undefined },
        ...{ signal: new AbortController().signal, save() {}, report() {}, pause: nextTurn },
      });
    const read = (rig: Rig, rounds: number) => {
      rig.core.flash.readLosses.watch(() => {});
      for (let round = 0; round < rounds; round++)
        for (const key of rig.expected.keys()) rig.store.get(key);
    };
    const mild = await new Rig(SMALL).age(0.88);
    expect(mild.observe().fragmented).toBeGreaterThan(0);
    read(mild, 10);
    expect(isDefragWorthwhile(mild.core)).toBe(false);
    expect((await inBackground(mild)).erasures).toBe(0);

    // With one die, scattered pages gain nothing by being read in parallel.
    const rig = await new Rig({ ...SMALL, dieCount: 1 }).tangle(6, 64);
    const before = rig.observe();
    expect(isDefragWorthwhile(rig.core)).toBe(false);
    expect((await inBackground(rig)).erasures).toBe(0);
    read(rig, 400);
    expect(isDefragWorthwhile(rig.core)).toBe(true);
    const { erasures } = await inBackground(rig);
    expect(erasures).toBeGreaterThan(0);
    expect(before.blocksTouched - rig.observe().blocksTouched).toBeGreaterThanOrEqual(2 * erasures);
    expect(isDefragWorthwhile(rig.core)).toBe(false);
  });

  test('refuses a bad spec', async () => {
    const { store } = new Rig(SMALL);
    for (const bad of [{ strategy: 'magic' }, { spares: 0 }, { prefix: 7 }, { prefx: 'a' }]) {
      expect(await codeOf(() => store.jobs.run({ ...DEFRAG, ...bad }))).toBe('INVALID_ARGUMENT');
    }
  });

  test('packs every page once, and cuts no piece twice', () => {
    for (let seed = 0; seed < 200; seed++) {
      const random = new Random(seed);
      const groupCount = 1 + random.below(8);
      const pages = [...Array(16 * groupCount - random.below(3) ** 3).keys()];
      const left = [...pages];
      const loose = left.splice(0, random.below(4));
      const pieces = [];
      while (left.length > 0) {
        pieces.push({ pages: left.splice(0, 1 + random.below(16)), mayStraddle: seed % 3 > 0 });
      }
      const groups = pack(pieces, loose, groupCount, 16);
      expect(groups.flat().sort((one, other) => one - other)).toEqual(pages);
      expect(Math.max(...groups.map(({ length }) => length))).toBeLessThanOrEqual(16);
      const homesOf = (piece) => groups.filter((group) => piece.some((at) => group.includes(at)));
      expect(Math.max(...pieces.map((piece) => homesOf(piece.pages).length))).toBeLessThan(3);
    }
  });
});
