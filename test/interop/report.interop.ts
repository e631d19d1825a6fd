import { execFileSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  comparisonSection,
  figuresSection,
  wearSection,
  writeReport,
} from '../../cli/report/index.js';
import { open } from '../../engine/index.js';
import { scratch, wearwell } from '../cli/shell.js';

const MARKUP = `<!--<script></script><b id="x" title='y'>&amp;$&`;

let browser;
beforeAll(async () => {
  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ];
  browser = await chromium.launch({ executablePath, args });
}, 60_000);
afterAll(() => browser?.close());

/** Runs in the page. Axes and labels are grey, so only data has a strong colour. */
function colouredPixels(canvases) {
  return canvases.map((canvas) => {
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let at = 0; at < data.length; at += 4) {
      if (data[at + 3] > 200 && Math.abs(data[at] - data[at + 2]) > 50) count++;
    }
    return count;
  });
}

/** Opens a report, and checks what must hold of every one. */
async function view(file, chartCount) {
  const page = await browser.newPage({ offline: true });
  const [requests, errors] = [[], []];
  page.on('request', (request) => requests.push(request.url()));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(error.message));
  const { href } = pathToFileURL(file);
  await page.goto(href, { waitUntil: 'networkidle' });
  expect({ requests, errors }).toEqual({ requests: [href], errors: [] });
  const pixels = await page.locator('canvas').evaluateAll(colouredPixels);
  expect(pixels).toHaveLength(chartCount);
  expect(Math.min(...pixels)).toBeGreaterThan(100);
  expect(await page.locator('b').count()).toBe(0);
  expect(await page.locator('script').count()).toBe(3);
  return page;
}

test("a store's report draws every chart, and its names stay text", async () => {
  const at = scratch();
  const name = `<b>"a'&lt;`;
  const options = { capacity: '16M', disks: 3, faults: { factoryBadBlocks: 1 } };
  const store = await open(at(name), options);
  for (let write = 0; write < 400; write++) await store.put(`k${write % 50}`, Buffer.alloc(1e5));
  await store.putStream(MARKUP, [Buffer.alloc(2 ** 20)], { tier: 'array' });
  await expect(
    store.jobs.run({ type: 'sort', input: `${MARKUP}\u2028`, output: 'o' }),
  ).rejects.toThrow();
  await store.close();
  expect((await wearwell(['report', at(name), '-o', at('r.html')])).code).toBe(0);
  const page = await view(at('r.html'), 5);
  expect(await page.title()).toBe(`Wearwell store: ${name}`);
  expect(await page.locator('tbody').textContent()).toContain(`input: ${MARKUP}\\xe2\\x80\\xa8`);
});

test.each([
  ['simulate --rounds 2 --pages-per-block 16', 6],
  ['move --blocks 16 --pages 16 --spares 2', 3],
  ['move --blocks 16 --pages 16 --dry-run', 2],
])('%s draws its comparison', async (line, chartCount) => {
  const file = scratch()('r.html');
  expect((await wearwell([...line.split(' '), '--compare', '--report', file])).code).toBe(0);
  await view(file, chartCount);
});

test('markup stays text in every place, beside a part of a million blocks', async () => {
  const file = scratch()('r.html');
  const eraseCounts = Uint32Array.from({ length: 2 ** 20 }, (_, block) => block >> 10);
  const sections = [
    figuresSection(MARKUP, { [MARKUP]: MARKUP }),
    comparisonSection(MARKUP, { headings: [MARKUP, MARKUP], rows: [[MARKUP, 1]] }),
    wearSection({ eraseCounts, dieCount: 256, badBlocks: [5] }),
  ];
  await writeReport(file, { title: MARKUP, subtitle: MARKUP, sections });
  const page = await view(file, 3);
  for (const place of ['h1', 'p', 'h2', 'dt', 'dd', 'figcaption', 'th', 'td']) {
    expect(await page.locator(place).first().textContent()).toBe(MARKUP);
  }
  const labels = await page.evaluate(
    "Chart.getChart(document.querySelector('canvas')).data.labels",
  );
  expect(labels).toEqual([MARKUP]);
});
