import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { finished } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { StepMeter } from '../../../../devices/array/step-meter.js';
import { Random } from '../../../../devices/random.js';
import { npyHeader } from '../../../../engine/formats/npy.js';
import { transpose } from '../../../../engine/offline/index.js';
import { choosePlan, modelledMicros } from '../../../../engine/offline/transpose/method.js';
import { Runs } from '../../../../engine/offline/transpose/runs.js';
import { savedTranspose } from '../../../../engine/offline/transpose/saved-state.js';
import { resumeAfterCuts } from '../../../support/cut-jobs.js';
import { replayable } from '../../../support/failures.js';
import { tempFolder } from '../../../support/folders.js';
import { transposed } from '../../../support/transposed.js';

const product = (shape) => shape.reduce((count, side) => count * side, 1);
const npy = (shape, data) => Buffer.concat([npyHeader({ descr: "'<u2'", shape }), data]);

function filesWith(data) {
  const folder = tempFolder();
  fs.writeFileSync(join(folder, 'in'), data);
  return { input: join(folder, 'in'), output: join(folder, 'out') };
}

/** Sides of up to `longest`, until there are about so many records. */
function randomShape(random, records, longest, round) {
  const shape = [];
  while (product(shape) * 2 < records) {
    const most = Math.min(longest, records / product(shape));
    shape.splice(random.below(shape.length + 1), 0, round(most ** random.fraction()));
  }
  return shape;
}

test.each([
  ['tiles', 50, Math.round, ['copy', 'tiles', 'tiles,merge', 'tiles,merge,merge']],
  ['bmmc', 20, (side) => 2 ** Math.round(Math.log2(side)), ['1', '2', '3']],
])('%s agrees with direct computation for any axes', async (method, seeds, round, wantedPlans) => {
  const files = filesWith('');
  const plans = new Set();
  for (let seed = 0; seed < seeds; seed++) {
    await replayable(`seed ${seed}`, async () => {
      const random = new Random(seed);
      const recordSize = [1, 1, 1, 2, 4, 8, 3, 17][random.below(8)];
      const shape = randomShape(random, 16_000 / recordSize, [4, 40, 400][random.below(3)], round);
      // A reversal is the hardest order, and takes the most merges.
      const axes = seed % 2 ? [...random.permutation(shape.length)] : [...shape.keys()].reverse();
      const blockSize = [undefined, 64, 100, 256][random.below(4)];
      const memory = Math.floor((blockSize ?? 512) * 16 * 64 ** (random.fraction() ** 4));
      const disks = method === 'bmmc' ? 2 ** random.below(3) : 1 + random.below(5);
      const data = random.bytes(product(shape) * recordSize);
      fs.writeFileSync(files.input, data);
      const seeks = seed % 4 === 0;
      const options = {
        ...files,
        shape,
        axes,
        recordSize,
        blockSize,
        memory,
        disks,
        method,
        seeks,
      };
      const forecast = await transpose({ ...options, dryRun: true });
      const stdout = seed % 3 === 0 && fs.createWriteStream(files.output);
      const result = await transpose({ ...options, ...(stdout && { output: '-', stdout }) });
      if (stdout) await finished(stdout.end());
      assert(fs.readFileSync(files.output).equals(transposed(data, shape, recordSize, axes)));
      assert.deepEqual(
        result.shape,
        axes.map((axis) => shape[axis]),
      );
      assert(result.ioLowerBound <= forecast.ioSteps && forecast.ioSteps <= result.ioSteps);
      if (result.passes === 1 || result.method === 'bmmc')
        assert.equal(forecast.ioSteps, result.ioSteps);
      plans.add(result.plan.map((pass) => pass.method).join() || `${result.passes}`);
    });
  }
  expect([...plans]).toEqual(expect.arrayContaining(wantedPlans));
});

test.each([1, 2, 3, 4, 8])('images of %i-byte samples go to planes and back', async (size) => {
  const files = filesWith('');
  for (const channels of [2, 3, 4, 5]) {
    const shape = [2, 531, channels];
    const data = new Random(channels).bytes(product(shape) * size);
    fs.writeFileSync(files.input, data);
    const planes = await transpose({ ...files, shape, axes: [0, 2, 1] });
    assert(fs.readFileSync(files.output).equals(transposed(data, shape, size, [0, 2, 1])));
    const back = { input: files.output, output: '-', shape: planes.shape, axes: [0, 2, 1] };
    const stdout = new PassThrough({ highWaterMark: data.length + 1 });
    await transpose({ ...back, stdout });
    assert(stdout.read().equals(data));
  }
});

test.each([
  [[], 6],
  [[3], 2],
  [[4, 0, 5], 0],
])('a raw array of shape %j is copied', async (shape, recordSize) => {
  const data = Buffer.from(recordSize ? 'abcdef' : '');
  const files = filesWith(data);
  const result = await transpose({ ...files, shape, recordSize: recordSize || 1, method: 'bmmc' });
  expect([result.shape, fs.readFileSync(files.output)]).toEqual([shape.toReversed(), data]);
});

test('the axes of a Fortran-ordered array are those that numpy shows', async () => {
  const data = new Random(1).bytes(2 * 3 * 4 * 5);
  const input = npy([3, 4, 5], transposed(data, [3, 4, 5], 2));
  input.write('True ', input.indexOf('False'));
  const files = filesWith(input);
  await transpose({ ...files, axes: [1, -1, 0] });
  const wanted = npy([4, 5, 3], transposed(data, [3, 4, 5], 2, [1, 2, 0]));
  expect(fs.readFileSync(files.output)).toEqual(wanted);
});

test.each([
  ['tiles', [23, 19, 31]],
  ['bmmc', [32, 8, 32]],
])('a job by %s resumes after a cut', async (method, shape) => {
  const data = new Random(1).bytes(2 * product(shape));
  const expected = npy(shape.toReversed(), transposed(data, shape, 2));
  const job = { type: 'transpose', input: 'in', output: 'out' };
  const spec = { ...job, method, memory: '8K', blockSize: 512 };
  const inputs = { in: npy(shape, data) };
  const outcome = await resumeAfterCuts({ spec, inputs, expected, stride: 71 });
  expect(outcome.resumedWithoutInputs).toBeGreaterThan(0);
});

test('a job saved by release 0.1.0 finds its runs where it left them', () => {
  const saved = {
    subject: {
      matrix: { rows: 130, columns: 301, recordBytes: 1 },
      dataOffset: 0,
      itemBytes: 1,
      outputShape: [301, 130],
    },
    plan: {
      blockBytes: 512,
      queueLength: 1,
      copyBytes: 4096,
      passes: [
        { method: 'tiles', rows: 10, columns: 301 },
        { method: 'merge', rows: 100, columns: 301 },
        { method: 'merge', rows: 130, columns: 301 },
      ],
      stripCount: 2,
      strip: { rows: 1, columns: 301 },
    },
    passesDone: 2,
  };
  const { subject, plan } = savedTranspose.load({ saved });
  const run = new Runs(subject.layout, plan, 1, 2).at({ corner: [100, 0], sides: [30, 301] });
  expect([run.sizeBytes, run.locate(3)]).toEqual([9030, { disk: 1, block: 91 }]);
});

test('disks that seek get long transfers, at the price of passes', () => {
  const layout = { shape: [8192, 16384], axes: [1, 0], recordBytes: 4 };
  const meter = new StepMeter(4);
  const seconds = (options) =>
    modelledMicros(layout, choosePlan(layout, { memory: '64MiB', ...options }, meter), meter) / 1e6;
  expect(seconds({})).toBeGreaterThan(1000);
  const [auto, ...each] = ['auto', 'tiles', 'bmmc'].map((method) =>
    seconds({ method, seeks: true }),
  );
  expect(auto).toBe(Math.min(...each));
  expect(auto).toBeLessThan(10);
});

test.each([false, true])('with seeks %s, the estimate is near the counted time', async (seeks) => {
  const files = filesWith(Buffer.alloc(101 * 103 * 107));
  const options = { ...files, shape: [101, 103, 107], memory: '512K', seeks };
  const estimate = await transpose({ ...options, dryRun: true });
  const ratio = (await transpose(options)).modelSeconds / estimate.modelSeconds;
  expect(ratio).toBeGreaterThan(0.5);
  expect(ratio).toBeLessThan(1.5);
});
