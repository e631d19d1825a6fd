import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { npyHeader } from '../../../../engine/formats/npy.js';
import { transpose } from '../../../../engine/offline/index.js';
import { planFor } from '../../../../engine/offline/transpose/plan.js';
import { resumeAfterCuts } from '../../../support/cut-jobs.js';
import { replayable } from '../../../support/failures.js';
import { tempFolder } from '../../../support/folders.js';
import { transposed } from '../../../support/transposed.js';

function filesWith(data) {
  const folder = tempFolder();
  fs.writeFileSync(join(folder, 'in'), data);
  return { input: join(folder, 'in'), output: join(folder, 'out') };
}

test('agrees with direct computation for any sides, records, budgets and disks', async () => {
  const files = filesWith('');
  const plans = new Set();
  for (let seed = 0; seed < 100; seed++) {
    await replayable(`seed ${seed}`, async () => {
      const random = new Random(seed);
      const recordSize = [1, 1, 1, 2, 4, 8, 3, 17, 700][random.below(9)];
      const records = Math.max(20, 20_000 / recordSize);
      const rows = Math.ceil(records ** ((random.fraction() + random.fraction()) / 2));
      const shape = [rows, Math.ceil(records / rows)];
      const blockSize = [undefined, 64, 100, 256][random.below(4)];
      const memory = Math.floor((blockSize ?? 512) * 16 * 64 ** (random.fraction() ** 3));
      const data = random.bytes(shape[0] * shape[1] * recordSize);
      fs.writeFileSync(files.input, data);
      fs.rmSync(files.output, { force: true });
      const options = {
        ...files,
        shape,
        recordSize,
        blockSize,
        memory,
        disks: 1 + random.below(5),
      };
      const forecast = await transpose({ ...options, dryRun: true });
      assert(!fs.existsSync(files.output));
      // Only between two plain files is a single pass made with synchronous calls.
      const stdout = seed % 3 === 0 && fs.createWriteStream(files.output);
      const result = await transpose({ ...options, ...(stdout && { output: '-', stdout }) });
      if (stdout) await finished(stdout.end());
      assert(fs.readFileSync(files.output).equals(transposed(data, shape, recordSize)));
      assert.deepEqual(forecast.plan, result.plan);
      assert(result.ioLowerBound <= forecast.ioSteps && forecast.ioSteps <= result.ioSteps);
      if (result.passes === 1) assert.equal(forecast.ioSteps, result.ioSteps);
      plans.add(result.plan.map(({ method }) => method).join());
    });
  }
  expect([...plans]).toEqual(
    expect.arrayContaining(['copy', 'tiles', 'tiles,merge', 'tiles,merge,merge']),
  );
});

test.each(['a file', 'a stream'])('a large matrix is transposed to %s', async (target) => {
  const [rows, columns] = [2899, 2903];
  const cells = new Uint32Array(rows * columns).map((_, index) => index);
  const files = filesWith(cells);
  const options = { ...files, shape: [rows, columns], memory: '16M', threads: 2 };
  const stream = target === 'a stream' && {
    output: '-',
    stdout: fs.createWriteStream(files.output),
  };
  const { ioSteps } = await transpose({ ...options, ...stream });
  expect(ioSteps).toBe((await transpose({ ...options, dryRun: true })).ioSteps);
  const result = new Uint32Array(fs.readFileSync(files.output).buffer);
  expect(result.length).toBe(cells.length);
  expect(
    result.findIndex((cell, at) => cell !== (at % rows) * columns + Math.floor(at / rows)),
  ).toBe(-1);
});

test('a pass between plain files heeds a signal, and leaves no output', async () => {
  const files = filesWith(Buffer.alloc(2 ** 22));
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  const cancelled = transpose({ ...files, ...options, shape: [64, 2 ** 16], memory: '1M' });
  await expect(cancelled).rejects.toMatchObject({ code: 'ABORTED' });
  expect(fs.readdirSync(join(files.input, '..'))).toEqual(['in']);
});

test('several passes take a large budget only if it saves one', () => {
  const resources = { memoryBytes: 2 ** 26, blockBytes: 2 ** 18, threadCount: 1 };
  const [roomy, tight] = [2 ** 12, 2 ** 15].map(
    (rows) =>
      planFor({ shape: [rows, 2 ** 15], axes: [1, 0], recordBytes: 4 }, resources, 4).passes,
  );
  expect([roomy.length, tight.length]).toEqual([2, 2]);
  expect(roomy[0].sides[0]).toBeLessThan((5 / 8) * tight[0].sides[0]);
});

test('a tall matrix takes the passes of its flat mirror image', async () => {
  const files = {
    ...filesWith(Buffer.alloc(40 * 50_000)),
    memory: '16K',
    blockSize: '1K',
    dryRun: true,
  };
  expect((await transpose({ ...files, shape: [40, 50_000] })).passes).toBe(2);
  expect((await transpose({ ...files, shape: [50_000, 40] })).passes).toBe(2);
});

test.each([
  [[], []],
  [[6], [6]],
  [
    [0, 2, 3],
    [3, 2, 0],
  ],
  [
    [2, 1, 3],
    [3, 1, 2],
  ],
])('a .npy array of shape %j becomes %j', async (shape, reversed) => {
  const data = new Random(1).bytes(shape.reduce((bytes, axis) => bytes * axis, 4));
  const files = filesWith(Buffer.concat([npyHeader({ descr: "'>f4'", shape }), data]));
  expect((await transpose(files)).shape).toEqual(reversed);
  const body = shape[0] === 2 ? transposed(data, [2, 3], 4) : data;
  const header = npyHeader({ descr: "'>f4'", shape: reversed });
  expect(fs.readFileSync(files.output)).toEqual(Buffer.concat([header, body]));
});

test('a job resumes after a cut, from its last pass', async () => {
  const shape = [130, 301];
  const data = new Random(1).bytes(130 * 301);
  const expected = transposed(data, shape, 1);
  const spec = {
    type: 'transpose',
    input: 'in',
    output: 'out',
    shape,
    memory: '8K',
    blockSize: 512,
  };
  const outcome = await resumeAfterCuts({ spec, inputs: { in: data }, expected, stride: 29 });
  expect(outcome.passes).toBe(3);
  expect(outcome.resumedWithoutInputs).toBeGreaterThan(2);
});
