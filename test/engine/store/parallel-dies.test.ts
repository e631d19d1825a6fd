import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { Nand, nandPart } from '../../../devices/index.js';
import { Random } from '../../../devices/random.js';
import { BlockDevice } from '../../../ftl/index.js';
import { Executor } from '../../../ftl/movement/executor.js';
import { tempFolder } from '../../support/folders.js';
import { faultsAtEnd, fillSources, finish, randomMove, STRATEGIES } from '../../support/moves.js';
import { openWithCore } from '../../support/stores.js';

/** How many dies were reading at a time, on average, by the device's clock. */
async function overlapOf(nand, work) {
  const [startMicros, reads] = [nand.clock.wait(), nand.counts.reads];
  await work();
  return ((nand.counts.reads - reads) * nand.part.readMicros) / (nand.clock.wait() - startMicros);
}

test('a large value is read on all dies at once, whole or streamed, a block to a transfer', async () => {
  const { store, core } = openWithCore(tempFolder(), { nand: { blockCount: 64 } });
  const value = new Random(1).bytes(6 * 2 ** 20);
  await store.put('blob', value);
  const { nand } = core.ftl;
  let transfers = 0;
  const readRun = nand.readRun.bind(nand);
  nand.readRun = (first, count) => (transfers++, readRun(first, count));
  for (const read of [() => store.get('blob'), () => buffer(store.getStream('blob'))]) {
    transfers = 0;
    expect(
      await overlapOf(nand, async () => expect(value.equals(await read())).toBe(true)),
    ).toBeGreaterThan(3.3);
    expect(transfers).toBeLessThanOrEqual(32);
  }
});

test('scattered pages overlap too, and each is visited under its index', async () => {
  const nand = new Nand(nandPart({ pageSizeBytes: 16, pagesPerBlock: 8, blockCount: 64 }));
  const device = new BlockDevice(nand);
  const { ftl } = device;
  for (let page = 0; page < 256; page++) device.write(page, Buffer.alloc(16, page));
  const pages = new Random(1).permutation(256);
  const seen = [];
  const overlap = await overlapOf(nand, () =>
    ftl.reader.readEach(pages, (data, index) => (seen[index] = data[0])),
  );
  expect(seen).toEqual([...pages]);
  expect(overlap).toBeGreaterThan(3);
});

// Cycles rewrites a block to change a page or two, so nearly all of a write's sources are on one die.
test.each(STRATEGIES.filter((name) => name !== 'cycles'))(
  'a move by %s overlaps its reads',
  async (strategy) => {
    const move = randomMove(strategy, 2, { blockCount: 12, pagesPerBlock: 32 });
    const nand = new Nand({ ...move.part, programMicros: 0, eraseMicros: 0 });
    fillSources(nand, move);
    const executor = Executor.start(nand, move.record);
    expect(await overlapOf(nand, () => finish(executor, 5))).toBeGreaterThan(1.2);
    expect(faultsAtEnd(nand, move, executor)).toEqual([]);
  },
);
