import { expect, test } from 'vitest';
import { Nand } from '../../devices/nand/nand.js';
import { nandPart } from '../../devices/nand/part.js';
import { Random } from '../../devices/random.js';
import { BlockDevice } from '../../ftl/block-device.js';
import { standInFor } from '../../ftl/simulation/simulate.js';

/** Overwrites a tenth of the pages until a block has this many erasures. */
function wearTo(erasures, ratedCycles, options = {}) {
  const nand = new Nand(standInFor(nandPart({ blockCount: 128, pagesPerBlock: 8, ratedCycles })));
  const count = 700;
  const device = new BlockDevice(nand, { logicalPageCount: count, ...options });
  const [random, data] = [new Random(1), Buffer.alloc(nand.part.pageSizeBytes)];
  for (let page = 0; page < count; page++) device.write(page, data);
  let written = count;
  for (; device.wear.max < erasures; written += 100) {
    for (let write = 0; write < 100; write++) device.write(10 * random.below(count / 10), data);
  }
  const amplification = nand.counts.programs / written;
  return { life: written / (nand.pageCount * erasures), amplification, wear: device.wear };
}

test('a spread that narrows with age outlasts a wide and a narrow fixed one', () => {
  const { life } = wearTo(150, 150);
  expect(life).toBeGreaterThan(0.88);
  for (const wearThreshold of [2, 16]) {
    expect(life).toBeGreaterThan(wearTo(150, 150, { wearThreshold }).life);
  }
});

test('a young part moves no cold data, unless its spread is fixed', () => {
  expect(wearTo(40, 10_000).wear.min).toBeLessThanOrEqual(1);
  const named = wearTo(40, 10_000, { policy: 'hot-cold' });
  expect(named.wear.min).toBeGreaterThan(10);
  expect(named).toEqual(wearTo(40, 10_000, { policy: 'hot-cold', wearThreshold: 16 }));
});

test('past its rating, a part levels no harder than at a fixed spread of 16', () => {
  const fixed = wearTo(100, 10, { wearThreshold: 16 });
  expect(wearTo(100, 10).amplification).toBeLessThan(1.05 * fixed.amplification);
});
