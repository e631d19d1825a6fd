import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { scratch, wearwell } from './shell.js';

const SMALL = ['--blocks', '64', '--pages-per-block', '16'];
const replay = (input, ...flags) => wearwell(['replay', '-', ...SMALL, ...flags], { input });
const iolog = (actions) =>
  ['fio version 2 iolog', ...actions.map((action) => `f ${action}`)].join('\n');

function randomWrites(count, pages) {
  const random = new Random(1);
  return Array.from({ length: count }, () => `write ${random.below(pages) * 2 ** 30} 4096`);
}

test('an unaligned write programs each page it touches, after reading the old one', async () => {
  const { json } = await replay('0,0,4096,w,0\n0,4,4096,w,1\n0,0,512,r,2', '--json');
  expect(json).toMatchObject({
    trace: { reads: 1, writes: 2, readBytes: 512, writeBytes: 8192 },
    pagesWritten: 3,
    partialPages: 2,
    writeAmplification: 1.5,
    latency: { read: { maxMicros: 50 } },
    lifetime: { isOptimistic: true, writtenBytes: Math.round((10_000 * 2 ** 22) / 1.5) },
  });
  expect(json.lifetime.days).toBeCloseTo(json.lifetime.writtenBytes / 4096 / 86_400);
});

test('a discard frees whole pages only', async () => {
  const readMicros = async (discard) =>
    (await replay(iolog(['write 0 4096', discard, 'sync 0 0', 'read 0 4096']), '--json')).json
      .latency.read.maxMicros;
  expect(await readMicros('trim 512 8192')).toBe(50);
  expect(await readMicros('trim 0 1000000000000000')).toBe(0);
});

test('says when the part was never filled, and --fill ages it outside the figures', async () => {
  const trace = iolog(randomWrites(200, 700));
  expect((await replay(trace)).stdout).toMatch(/never filled the part.*optimistic\n.*--fill/);
  const { json } = await replay(trace, '--fill', '0.7', '--json');
  expect(json.lifetime).toMatchObject({ isOptimistic: false, days: null });
  expect(json.writeAmplification).toBeGreaterThan(1.3);
  expect(Math.abs(json.erasures - (200 * json.writeAmplification) / 16)).toBeLessThan(4);
});

test('says when the trace is larger than the part', async () => {
  expect((await replay(iolog(randomWrites(2000, 1e5)))).stdout).toMatch(
    /wrapped round[^]*--capacity/,
  );
});

test('--compare gives what each policy gives alone, and --repeat totals one pass', async () => {
  const path = scratch();
  fs.writeFileSync(path('trace'), iolog(randomWrites(2000, 700)));
  const argv = ['replay', path('trace'), ...SMALL, '--repeat', '2', '--json'];
  const { json } = await wearwell([...argv, '--compare']);
  expect(json).toMatchObject({ trace: { writes: 2000 }, pagesWritten: 4000 });
  expect(json.comparison).toHaveLength(4);
  for (const result of json.comparison) {
    expect((await wearwell([...argv, '--policy', result.policy])).json).toMatchObject(result);
  }
});

test('--report writes the charts, which stay out of the JSON', async () => {
  const file = scratch()('wear.html');
  const { stdout } = await replay(
    iolog(randomWrites(2000, 700)),
    '--compare',
    '--report',
    file,
    '--json',
  );
  expect(stdout).not.toMatch(/eraseCounts|series/);
  expect(fs.readFileSync(file, 'utf8')).toMatch(/Write amplification over time[^]*cost-benefit/);
});

test('projects nothing from a trace that only reads', async () => {
  expect((await replay('1 0 8 8 1', '--json')).json).toMatchObject({
    writeAmplification: null,
    lifetime: null,
  });
});

test.each([
  [['-', '--repeat', '2'], 2, /save the trace to a file/],
  [['-', '--fill', '1'], 2, /up to 0\.9/],
  [['-', '--format', 'csv'], 2, /msr, blkparse/],
  [['no-such-trace'], 1, /no file no-such-trace/],
])('refuses %j', async (argv, code, message) => {
  expect(await wearwell(['replay', ...argv])).toMatchObject({
    code,
    stderr: expect.stringMatching(message),
  });
});
