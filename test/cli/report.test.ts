import { createHash } from 'node:crypto';
import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { amplificationSection, figuresSection, writeReport } from '../../cli/report/index.js';
import { heatMap, wearHistogram } from '../../cli/report/wear-bins.js';
import { MAX_WRITE_SAMPLES, withSample } from '../../engine/catalog/write-history.js';
import { open } from '../../engine/index.js';
import { fill, scratch, wearwell } from './shell.js';

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

function chartsIn(file) {
  const found = fs.readFileSync(file, 'utf8').matchAll(/data-chart="([^"]*)"/g);
  const decode = (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
  return [...found].map(([, data]) => JSON.parse(decode(data)));
}

test('each good block is counted in the bin that names its erase count', () => {
  const counts = fc.array(fc.nat(500), { minLength: 2, maxLength: 80 });
  fc.assert(
    fc.property(counts, fc.integer({ min: 1, max: 32 }), (eraseCounts, maxBins) => {
      const bins = wearHistogram({ eraseCounts, dieCount: 1, badBlocks: [0] }, maxBins);
      const good = eraseCounts.slice(1);
      const expected = bins.map(({ label }) => {
        const [first, last = first] = label.split('-').map(Number);
        return good.filter((count) => count >= first && count <= last).length;
      });
      expect(bins.map(({ blocks }) => blocks)).toEqual(expected);
      expect(sum(expected)).toBe(good.length);
      expect(bins.length).toBeLessThanOrEqual(maxBins);
    }),
    { seed: 1 },
  );
});

test('the heat map of a large part is binned within each die, and keeps its bad blocks', () => {
  const eraseCounts = Uint32Array.from({ length: 100_001 }, (_, block) => 10 * (block % 3));
  eraseCounts[100_000] = 9999;
  const { cells } = heatMap({ eraseCounts, dieCount: 3, badBlocks: [100_000] });
  expect(cells).toHaveLength(3 * 128);
  expect(cells.filter(({ mean, die }) => mean !== 10 * die)).toEqual([]);
  expect(cells.filter(({ badBlocks }) => badBlocks)).toMatchObject([{ die: 1, column: 127 }]);
});

test('amplification is charted since the start and between samples', () => {
  const [overall, recent] = amplificationSection(
    [
      [0, 5],
      [10, 10],
      [10, 10],
      [20, 40],
    ],
    'Pages',
  ).charts[0].lines;
  expect(overall.points.map(({ y }) => y)).toEqual([1, 2]);
  expect(recent.points.map(({ y }) => y)).toEqual([1, 3]);
});

test('the history stays bounded and spread over the whole life', () => {
  let history = [];
  for (let user = 1; user <= 5000; user++) history = withSample(history, [user, 2 * user]);
  expect(history).toHaveLength(MAX_WRITE_SAMPLES);
  expect(history.at(-1)).toEqual([5000, 10_000]);
  const gaps = history.map(([user], at) => user - (history[at - 1]?.[0] ?? 0));
  expect(Math.max(...gaps)).toBeLessThan((2.5 * 5000) / MAX_WRITE_SAMPLES);
});

test('a store is charted with the history of earlier openings and its bad blocks', async () => {
  const at = scratch();
  for (let opening = 0; opening < 3; opening++) {
    const store = await open(at('s'), { capacity: '16M', faults: { factoryBadBlocks: [9] } });
    await store.put('k', Buffer.alloc(2 ** 18 - 1));
    await store.close();
  }
  expect((await wearwell(['report', at('s'), '-o', at('r.html')])).code).toBe(0);
  const [heat, histogram, amplification] = chartsIn(at('r.html'));
  expect(heat.cells.filter(({ badBlocks }) => badBlocks)).toMatchObject([{ die: 1, column: 2 }]);
  expect(sum(histogram.values)).toBe(63);
  const { points } = amplification.lines[0];
  const stats = (await wearwell(['stats', at('s'), '--json'])).json;
  expect(points.map(({ x }) => x)).toEqual([0.25, 0.5, 0.75]);
  expect(points[2].y).toBeCloseTo(stats.writeAmplification, 9);
  const rows = (await wearwell(['stats', at('s')])).stdout.matchAll(/^ +\d+ +(\d+) +#+$/gm);
  expect(sum([...rows].map(([, blocks]) => Number(blocks)))).toBe(63);
});

test('the charts agree with the summary after a job, and count compressed sizes', async () => {
  const at = scratch();
  await fill(at('s'), [['k', 'a phrase that compresses well, '.repeat(2 ** 16)]]);
  await wearwell(['gc', at('s')]);
  await wearwell(['report', at('s'), '-o', at('r.html')]);
  const [, , amplification, space] = chartsIn(at('r.html'));
  const stats = (await wearwell(['stats', at('s'), '--json'])).json;
  expect(amplification.lines[0].points.at(-1).y).toBeCloseTo(stats.writeAmplification, 9);
  expect(stats.storedBytes).toBeLessThan(stats.liveBytes / 10);
  expect(space.values[0] * 2 ** 20).toBe(stats.storedBytes);
});

test('a report is never written over a file of the store', async () => {
  const at = scratch();
  await fill(at('s'), [['k', 'v']]);
  expect((await wearwell(['report', at('s'), '-o', at('s', 'catalog.db')])).code).not.toBe(0);
  expect((await wearwell(['get', at('s'), 'k'])).stdout).toBe('v');
});

test.each([
  ['simulate --rounds 1 --blocks 128 --fill 0.6 --pages-per-block 8 --policy greedy', 3],
  ['move --blocks 8 --pages 4 --spares 2', 5],
])('%s charts the comparison that it prints', async (line, leastRivals) => {
  const file = scratch()('r.html');
  const { json } = await wearwell([...line.split(' '), '--compare', '--json', '--report', file]);
  const { labels, values } = chartsIn(file).find(({ caption }) => caption === 'Erasures');
  const rivals = json.comparison.filter((row) => !row.skipped);
  expect(rivals.length).toBeGreaterThanOrEqual(leastRivals);
  for (const { policy, strategy, erasures } of rivals) {
    expect(values[labels.indexOf(policy ?? strategy)]).toBe(erasures);
  }
  expect(values[labels.indexOf(json.policy ?? json.strategy)]).toBe(json.erasures);
});

test('the page holds only the scripts that its policy names, with their licences', async () => {
  const file = scratch()('r.html');
  const name = '</script><script>"\'\u2028';
  await writeReport(file, { title: name, sections: [figuresSection(name, { [name]: name })] });
  const page = fs.readFileSync(file, 'utf8');
  const scripts = [...page.matchAll(/<script>(.*?)<\/script>/gs)].map(([, source]) => source);
  const hashes = scripts.map((source) => createHash('sha256').update(source).digest('base64'));
  const sources = hashes.map((hash) => `'sha256-${hash}'`).join(' ');
  expect(page).toContain(`default-src 'none'; script-src ${sources};`);
  expect(scripts.map((source) => /^\/\*!.*?MIT/s.test(source))).toEqual([true, true, false]);
});
