import assert from 'node:assert/strict';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { lengthOf } from '../../../../engine/formats/shape.js';
import { itemBytesOf } from '../../../../engine/offline/vectors/dtypes.js';
import { storedRecordsOf } from '../../../../engine/offline/vectors/layout.js';
import { GridShift } from '../../../../engine/offline/vectors/shift/grid.js';
import { ShiftSegments } from '../../../../engine/offline/vectors/shift/segments.js';
import { replayable } from '../../../support/failures.js';
import { tempFolder } from '../../../support/folders.js';
import {
  bytesOf,
  fileOf,
  pick,
  randomMachine,
  runOn,
  taken,
} from '../../../support/routed-vectors.js';

const { grid: GRIDS } = JSON.parse(
  fs.readFileSync('test/fixtures/parallel-disks-vectors.json', 'utf8'),
);

/** Moves each element forwards, coordinate by coordinate. */
function sourcesOf(grid, shape, offsets) {
  const sources = Array.from({ length: lengthOf(shape) });
  sources.forEach((_, index) => {
    let target = 0;
    shape.forEach((side, axis) => {
      const moved = (Math.floor(index / lengthOf(shape.slice(axis + 1))) % side) + offsets[axis];
      const wrapped = ((moved % side) + side) % side;
      target = grid === 'mesh' && wrapped !== moved ? NaN : target * side + wrapped;
    });
    if (!Number.isNaN(target)) sources[target] = index;
  });
  return sources;
}

test.each(GRIDS)('the tracks of a $kind of $dims with bands of $beta', async (entry) => {
  const { kind, dims: shape, offset: offsets, P, BD, beta, sourceTracks, gatherIOs } = entry;
  const layout = { processors: P, bandRecords: beta, trackRecords: BD };
  const length = lengthOf(shape);
  const vector = { layout, length, storedRecords: storedRecordsOf(layout, length) };
  const runs = new ShiftSegments(new GridShift(kind, shape, offsets), vector, BD);
  expect(sourceTracks.map((_, track) => runs.sourceBlocks(track))).toEqual(sourceTracks);

  const input = fileOf({ form: 'banded', dtype: 'uint8', shape, layout }, Buffer.alloc(length));
  const options = { operation: 'shift', grid: kind, offsets, disks: 2 };
  const { ioSteps } = await runOn(tempFolder(), { input }, options);
  expect(ioSteps).toBeLessThanOrEqual(gatherIOs);
});

test('shifts agree with direct computation, in the steps predicted and within the bounds', async () => {
  const folder = tempFolder();
  for (let seed = 0; seed < 120; seed++) {
    await replayable(`seed ${seed}`, async () => {
      const random = new Random(seed);
      const { dtype, form, layout, disks, blockRecords, trackRecords } = randomMachine(random);
      const isEven = seed % 2 === 0 && disks !== 3;
      const longest = pick(random, [[256], [8, 64], [32, 8], [8, 8, 8], [4, 4, 4, 4]]);
      const shape = longest.map((side) =>
        isEven ? side >> random.below(3) : 1 + random.below(side),
      );
      const offsets = shape.map((side) => random.below(4) && random.below(2 * side + 3) - side - 1);
      const grid = pick(random, ['torus', 'torus', 'mesh']);
      const size = itemBytesOf(dtype);
      const description = { form, dtype, shape, layout };
      const elements = random.bytes(lengthOf(shape) * size);
      const files = { input: fileOf(description, elements) };
      const options = {
        ...{ operation: 'shift', dtype, shape, offsets, grid, disks },
        fill: grid === 'mesh' ? 1 : undefined,
        blockSize: blockRecords * size,
        memory: pick(random, [5, 9, 4000]) * trackRecords * size,
      };
      const { file, ioSteps } = await runOn(folder, files, options);
      const moved = taken(dtype, elements, sourcesOf(grid, shape, offsets), bytesOf(dtype, [1]));
      assert.deepEqual(file, fileOf(description, moved));
      const dry = await runOn(folder, files, { ...options, dryRun: true });
      assert.deepEqual([dry.ioSteps, dry.file], [ioSteps, undefined]);
      const stored = layout ? storedRecordsOf(layout, lengthOf(shape)) : lengthOf(shape);
      const factor = layout && layout.bandRecords > trackRecords ? 5 : 3;
      if (isEven) assert(ioSteps <= factor * Math.ceil(stored / trackRecords), `${ioSteps} steps`);
    });
  }
});

test.each([
  ['uint64', '18446744073709551615', 2n ** 64n - 1n],
  ['float32', '-inf', -Infinity],
  ['float64', 'nan', NaN],
  ['int8', -128, -128],
])('a mesh of %s is filled with %s', async (dtype, fill, value) => {
  const options = { operation: 'shift', dtype, offsets: [1], fill };
  const { file } = await runOn(tempFolder(), { input: bytesOf(dtype, [5, 6]) }, options);
  expect(file).toEqual(bytesOf(dtype, [value, 5]));
});

test.each([[[]], [[0, 3]]])('a grid of shape %j is left as it is', async (shape) => {
  const input = fileOf({ form: 'npy', dtype: 'int8', shape }, Buffer.alloc(lengthOf(shape), 7));
  const options = { operation: 'shift', offsets: shape.map(() => 1) };
  expect((await runOn(tempFolder(), { input }, options)).file).toEqual(input);
});

test.each([
  [{ offsets: [1, 1] }, /one offset for each dimension/],
  [{ fill: 256 }, /256 does not fit uint8/],
  [{ fill: 0.5 }, /cannot hold/],
  [{ fill: 1, grid: 'torus' }, /torus leaves no places/],
  [{ memory: 100, blockSize: 64 }, /needs a memory budget of 1171 bytes/],
])('a shift with %j is refused', async (options, message) => {
  const folder = tempFolder();
  const spec = { operation: 'shift', dtype: 'uint8', offsets: [1], ...options };
  await expect(runOn(folder, { input: Buffer.alloc(9) }, spec)).rejects.toThrow(message);
  expect(fs.readdirSync(folder)).toEqual(['input']);
});
