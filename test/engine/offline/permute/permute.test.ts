import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { npyHeader } from '../../../../engine/formats/npy.js';
import { permute } from '../../../../engine/offline/index.js';
import { FACTORINGS } from '../../../../engine/offline/permute/factoring.js';
import { moved, randomRows, targetOf } from '../../../support/bmmc.js';
import { resumeAfterCuts } from '../../../support/cut-jobs.js';
import { replayable } from '../../../support/failures.js';
import { tempFolder } from '../../../support/folders.js';

function filesWith(bytes) {
  const folder = tempFolder();
  const [input, output] = [join(folder, 'in'), join(folder, 'out')];
  fs.writeFileSync(input, bytes);
  return { input, output, scratch: [folder], threads: 1 };
}

test('any matrix moves records as computed directly, in 2N/BD steps a pass', async () => {
  for (let seed = 1; seed <= 60; seed++) {
    await replayable(`seed ${seed}`, async () => {
      const random = new Random(seed);
      const [b, d, splitDisks] = [random.below(4), random.below(3), random.below(4) === 0];
      const m = b + Math.max(d, 1) + random.below(2);
      const n = Math.max(0, m + 4 - (seed % 5 ? random.below(3) : random.below(9)));
      const recordSize = [1, 2, 3, 4, 8, 12, 16, 100][random.below(8)];
      const bytes = random.bytes(recordSize << n);
      const [matrix, complement] = [randomRows(random, n), random.below(2 ** n)];
      const options = {
        ...{ ...filesWith(bytes), matrix, complement, recordSize, splitDisks },
        ...{ memory: (4 * recordSize) << m, blockSize: recordSize << b },
        ...{ disks: (splitDisks ? 2 : 1) << d, factoring: FACTORINGS[seed % 3] },
      };
      const result = await permute(options);
      const expected = moved(bytes, recordSize, (x) => targetOf(matrix, complement, x));
      assert(fs.readFileSync(options.output).equals(expected));
      assert.equal(result.ioSteps, result.passes * 2 * 2 ** Math.max(0, n - b - d));
      assert(result.ioLowerBound <= result.ioSteps);
      assert(4 * result.memoryloadBytes <= options.memory);
      assert.deepEqual(await permute({ ...options, dryRun: true }), result);
    });
  }
});

test.each([
  [{ gray: true, recordSize: 3 }, /64 bytes, which is not a whole number of 3-byte/],
  [{ gray: true, recordSize: 0 }, /record/],
  [{ gray: true, disks: 3 }, /power of two, not 3/],
  [{ gray: true, disks: 1, splitDisks: true }, /one disk cannot be split/],
  [{ gray: true, memory: 100 }, /too small .* at least 256/],
  [{ gray: true, complement: '0x4' }, /complement 4 .* at most 3/],
  [{ gray: true, reverse: true }, /exactly one/],
  [{}, /exactly one/],
  [{ matrix: [[1]] }, /of 2 records .* has 4/],
  [{ matrix: [[1, 0], [1]] }, /row 2 has 1 entries/],
  [{ matrix: Array(2).fill([1, 1]) }, /singular \(rank 1 of 2/],
  [{ bits: [1, 1] }, /lacks 0/],
  [{ transpose: { rows: 3, columns: 4 } }, /powers of two/],
])('%j is refused before any write', async (options, message) => {
  const files = filesWith(Buffer.alloc(64));
  await expect(permute({ ...files, recordSize: 16, ...options })).rejects.toThrow(message);
  expect(fs.readdirSync(files.scratch[0])).toEqual(['in']);
});

test('a .npy header stays in front, even if it pads the file to a power of two', async () => {
  const array = Buffer.concat([npyHeader({ descr: "'<u4'", shape: [32] }), Buffer.alloc(128)]);
  const files = filesWith(array);
  const input = `${files.input}.npy`;
  fs.renameSync(files.input, input);
  await permute({ ...files, input, recordSize: 4, gray: true });
  expect(fs.readFileSync(files.output)).toEqual(array);
});

test('a job resumes after a cut from its last pass, without its input', async () => {
  const bytes = new Random(1).bytes(4 << 10);
  const expected = moved(bytes, 4, (x) => ((x % 32) * 32 + (x >> 5)) ^ 5);
  const spec = {
    ...{ type: 'permute', input: 'in', output: 'out', recordSize: 4, threads: 1 },
    ...{ transpose: { rows: 32, columns: 32 }, complement: 5, memory: '2K', blockSize: 256 },
  };
  const outcome = await resumeAfterCuts({ spec, inputs: { in: bytes }, expected, stride: 9 });
  expect(outcome.passes).toBeGreaterThan(2);
  expect(outcome.resumedWithoutInputs).toBeGreaterThan(2);
});
