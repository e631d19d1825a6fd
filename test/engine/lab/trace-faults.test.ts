import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { nandPart } from '../../../devices/nand/part.js';
import { replay } from '../../../engine/lab/replay/replay.js';
import { readTrace } from '../../../engine/lab/traces/reader.js';

const sourceOf = (lines, format) => ({
  name: 'trace',
  format,
  open: () => Readable.from([Buffer.from(lines.join('\n'))]),
});
const read = (lines, format) => readTrace(sourceOf(lines, format), () => {});

/** A write of 4 KiB at a time in seconds. */
const LINES = {
  disksim: (time) => `${time * 1e3}.0 0 8 8 0`,
  mqsim: (time) => `${time * 1e9} 0 8 8 0`,
  msr: (time) => `${time * 1e7},web,0,Write,0,4096,9`,
  blkparse: (time) => `8,0 0 1 ${time}.0 9 D W 8 + 8 [a]`,
  fio3: (time) => `${time * 1e6} f write 0 4096`,
  spc: (time) => `0,8,4096,w,${time}`,
  alibaba: (time) => `0,W,0,4096,${time * 1e6}`,
};
const ticking = (count, from) => Array.from({ length: count }, (_, second) => from + second);
const namedLines = ({ warnings }) => warnings.map((text) => Number(/^line (\d+)/.exec(text)[1]));

describe('stray timestamps', () => {
  test.each(Object.keys(LINES))('are named and left out in %s', async (format) => {
    for (const count of [2, 200]) {
      for (const at of [0, count / 2, count]) {
        for (const stray of [0, 2e9]) {
          const times = ticking(count, 1e6).toSpliced(at, 0, stray);
          const trace = await read(times.map(LINES[format]), format);
          expect([trace.totals.writes, namedLines(trace)]).toEqual([count + 1, [at + 1]]);
          expect(trace.seconds).toBeCloseTo(count - 1, 3);
        }
      }
    }
  });

  test.each([
    ['several on both sides', [0, 1e6, 3e9, 1e6 + 1, 9e7, 1e6 + 2, 1e6 + 3], 3, [1, 3, 5]],
    ['two at the end of a long trace', [...ticking(300, 0), 1e9, 1e9], 299, [301, 302]],
    ['work after an idle day', [...ticking(20, 0), ...ticking(3, 86_400)], 86_402, []],
    ['a pause of minutes', [...ticking(200, 0).map(() => 0), 300], 300, []],
    ['two requests alone', [0, 1e9], 1e9, []],
    ['times in reverse', ticking(200, 0).reverse(), 199, []],
  ])('%s', async (_, times, seconds, lines) => {
    const trace = await read(times.map(LINES.spc));
    expect([trace.seconds, namedLines(trace)]).toEqual([seconds, lines]);
  });

  test('leave the lifetime as it is without them', async () => {
    const options = { part: nandPart({ blockCount: 64 }) };
    const clean = await replay(sourceOf([0, 10].map(LINES.blkparse)), options);
    const stray = await replay(sourceOf([0, 10, 1266874889].map(LINES.blkparse)), options);
    expect(stray.runs[0].result.lifetime.days).toBe(clean.runs[0].result.lifetime.days);
    expect([clean.warnings, namedLines(stray)]).toEqual([undefined, [3]]);
  });
});

test.each([
  ['D W 8, R W 8, D W 8, C W 8', 1],
  ['D W 8, R W 8, D WS 8, R W 8, D W 8, C W 8, D W 8', 2],
  ['D W 8, D W 16, R W 8, R W 16, D W 24, D W 16, D W 8', 3],
  ['D W 8, D W 8, R W 8, R W 8, D W 8, D W 8', 2],
  ['R W 8, D W 8', 1],
  ['D W 8, C W 8, R W 8, D W 8', 2],
  ['D W 8, R W 8, D R 8, D W 8', 2],
  ['D FN, R FN, D FN, C FN', 1],
])('counts a requeued request once: %s', async (events, count) => {
  const lines = events
    .split(', ')
    .map((event) => `8,0 0 1 0.5 9 ${event.replace(/\d+/, '$& + 8')} [a]`);
  const { reads, writes, flushes } = (await read(lines)).totals;
  expect(reads + writes + flushes).toBe(count);
});

test.each([
  [['0 0 100 8 0', '1.5 0 208 16 0', '3000.25 0 4096 8 0'], 3.00025, 0, []],
  [['1000 0 8 8 1', '2000 0 8 8 0', '3000.0 0 8 8 0'], 2, 1, []],
  [['0.0 0 0 8 0', '1.0 0 8 8 3', '2.0 0 8 8 100'], 0.002, 1, []],
  [['0 0 0 8 1a', '.5 0 8 8 0x1B', '2 0 8 8 f'], 0.002, 2, []],
  [['0 0 0 8 0', '2000 0 8 8 3'], 2, 1, [2]],
  [[...ticking(200, 0).map((time) => `${time} 0 8 8 0`), '200.0 0 8 8 0'], 0.2, 0, [201]],
])('knows DiskSim by any line, case %#', async (lines, seconds, reads, doubted) => {
  const trace = await read(lines);
  expect([trace.format, trace.totals.reads, namedLines(trace)]).toEqual([
    'disksim',
    reads,
    doubted,
  ]);
  expect(trace.seconds).toBeCloseTo(seconds, 9);
});

test('keeps to MQSim when told', async () => {
  expect((await read(['0 0 8 8 0', '2000000000.0 0 8 8 0'], 'mqsim')).seconds).toBe(2);
  await expect(read(['0 0 8 8 3'], 'mqsim')).rejects.toThrow(/line 1 .* one of 0, 1/);
});

test('refuses a trace whose every line names a new device', async () => {
  const lines = ticking(2 ** 17 + 9, 0).map((device) => `${device},0,0,w,0`);
  await expect(read(lines)).rejects.toThrow(/over 131072 devices by line 131073/);
});
