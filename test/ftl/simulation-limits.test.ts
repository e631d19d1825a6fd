import { Readable } from 'node:stream';
import { afterEach, expect, test, vi } from 'vitest';
import { nandPart } from '../../devices/nand/part.js';
import { replay } from '../../engine/lab/replay/replay.js';
import { simulate } from '../../ftl/index.js';
import { checkMoveSize } from '../../ftl/simulation/move-trial.js';

afterEach(() => vi.restoreAllMocks());

const run = (capacityBytes, options) =>
  simulate({
    part: nandPart('default', capacityBytes),
    workload: 'uniform',
    fill: 0.8,
    ...options,
  });
const trace = { name: 'trace', open: () => Readable.from([Buffer.from('0,8,4096,w,0')]) };

test('refuses a run that would take hours', async () => {
  expect(() => run(2 ** 40)).toThrow(/8.9 billion pages, and the limit is 1 billion/);
  expect(() => run(2 ** 27, { rounds: 1e5 })).toThrow(/fewer rounds/);
  expect(() => run(2 ** 27, { rounds: 1e8, fill: 0.0001 })).toThrow(/from 1 to 1000000/);
  const options = { part: nandPart({ blockCount: 64 }), repeat: 1e12 };
  await expect(replay(trace, options)).rejects.toThrow(/1,000 billion pages.*fewer passes/);
});

test('refuses a part that memory cannot hold, unless little of it is written', async () => {
  vi.spyOn(process, 'constrainedMemory').mockReturnValue(2 ** 26);
  const message = /16 GiB of flash needs .* MiB of memory, and there is 64 MiB/;
  expect(() => run(2 ** 34)).toThrow(message);
  const options = { part: nandPart('default', 2 ** 34), fill: 0.8 };
  await expect(replay(trace, options)).rejects.toThrow(message);
  expect(run(2 ** 34, { fill: 0.0001, rounds: 1 }).pagesWritten).toBe(419);
});

test('names the figure that makes a move too large', () => {
  const largest = { blockCount: 2048, pagesPerBlock: 128, spareCount: 2048 };
  expect(() => checkMoveSize(largest)).not.toThrow();
  expect(() => checkMoveSize({ ...largest, pagesPerBlock: 129 })).toThrow(/in all, not 264192/);
  expect(() => checkMoveSize({ ...largest, spareCount: 2049 })).toThrow(/spares, not 2049/);
});
