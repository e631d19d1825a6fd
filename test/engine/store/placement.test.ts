import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nandPart } from '../../../devices/nand/part.js';
import { Random } from '../../../devices/random.js';
import { repair } from '../../../engine/index.js';
import { simulate } from '../../../ftl/simulation/simulate.js';
import { WORKLOADS } from '../../../ftl/simulation/workloads.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

const PART = tiny(256, 16, 160);

test('a kill loses nothing while records go to several open pages', async () => {
  const [folder, model, random] = [tempFolder(), new Model(), new Random(1)];
  const { store, core } = openWithCore(folder, tiny(256, 6, 160));
  const drawRank = WORKLOADS.zipf(3000, random);
  let mostOpen = 0;
  for (let step = 1; step <= 2500; step++) {
    const operations = Array.from({ length: 1 + random.below(8) }, () => {
      const key = `${drawRank()}`;
      if (random.oneIn(5)) return (model.delete(key), { type: 'del', key });
      const value = random.bytes(random.below(random.oneIn(8) ? 700 : 40));
      return (model.put(key, value), { type: 'put', key, value });
    });
    await store.batch(operations, { sync: false });
    mostOpen = Math.max(mostOpen, core.logs.open.length);
    if (step % 160 > 0) continue;
    const copy = tempFolder();
    fs.cpSync(folder, copy, { recursive: true });
    const recovered = openForTest(copy, { background: false });
    expect(sameEntries(recovered.entries(), model.entries()), `step ${step}`).toBe(true);
    await recovered.close();
  }
  expect(mostOpen).toBe(4);
  expect(store.stats().erasures).toBeGreaterThan(160);
});

test('a repair finds the latest value of each key, whichever pages were open', async () => {
  const [folder, copy, model, random] = [tempFolder(), tempFolder(), new Model(), new Random(1)];
  const store = openForTest(folder, { ...PART, background: false });
  const drawRank = WORKLOADS.zipf(3000, random);
  for (let step = 0; step < 15_000; step++) {
    const [key, value] = [`${drawRank()}`, random.bytes(random.below(120))];
    model.put(key, value);
    await store.put(key, value, { sync: false });
  }
  fs.cpSync(folder, copy, { recursive: true });
  fs.rmSync(join(copy, 'catalog.db'));
  await repair(copy);
  expect(sameEntries(openForTest(copy).entries(), model.entries())).toBe(true);
});

test.each([60, 256])(
  'with values of %i bytes, the store gains from skew as the FTL does',
  async (valueBytes) => {
    const store = openForTest(tempFolder(), { ...PART, background: false });
    const random = new Random(1);
    const keyCount = Math.floor((0.7 * 160 * 16 * 240) / (valueBytes + 12));
    const [drawRank, keyOfRank] = [WORKLOADS.zipf(keyCount, random), random.permutation(keyCount)];
    async function write(count, nextKey) {
      const before = store.stats().pagesProgrammed;
      for (let done = 0; done < count; done += 10) {
        const put = () => ({ type: 'put', key: `${nextKey()}`, value: random.bytes(valueBytes) });
        await store.batch(Array.from({ length: 10 }, put), { sync: false });
      }
      return ((store.stats().pagesProgrammed - before) * 240) / (count * (valueBytes + 12));
    }
    let next = 0;
    await write(keyCount, () => next++ % keyCount);
    await write(5 * keyCount, () => keyOfRank[drawRank()]);
    const amplification = await write(3 * keyCount, () => keyOfRank[drawRank()]);
    const ftl = (policy) =>
      simulate({ part: nandPart(PART.nand), workload: 'zipf', fill: 0.7, rounds: 5, policy })
        .writeAmplification;
    expect(amplification).toBeLessThan(1.15 * ftl('lifetime'));
    expect(amplification).toBeLessThan(0.8 * ftl('greedy'));
  },
);
