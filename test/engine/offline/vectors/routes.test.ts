import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { itemBytesOf } from '../../../../engine/offline/vectors/dtypes.js';
import { storedRecordsOf } from '../../../../engine/offline/vectors/layout.js';
import { RouteRecords } from '../../../../engine/offline/vectors/route/records.js';
import { resumeAfterCuts } from '../../../support/cut-jobs.js';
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

const npy = (dtype, numbers) =>
  fileOf({ form: 'npy', dtype, shape: [numbers.length] }, bytesOf(dtype, numbers));
const upTo = (length) => [...Array(length).keys()];

function inverseOf(index) {
  const inverse = Array(index.length);
  index.forEach((place, at) => (inverse[place] = at));
  return inverse;
}

/** A random source, and the file of a companion that is plain or has a band size of its own. */
function randomCase(seed, maxLength) {
  const random = new Random(seed);
  const { dtype, form, layout, disks, blockRecords, trackRecords } = randomMachine(random);
  const length = seed < 2 ? seed : random.below(maxLength);
  const description = { form, dtype, shape: [length], layout };
  const elements = random.bytes(length * itemBytesOf(dtype));
  const other = layout && pick(random, [{ ...layout, bandRecords: 64 }, undefined]);
  const companionOf = (dtype, numbers) =>
    fileOf(
      { form: other ? 'banded' : 'npy', dtype, shape: [length], layout: other },
      bytesOf(dtype, numbers),
    );
  const tracksOf = (count, laid = layout) =>
    Math.ceil((laid ? storedRecordsOf(laid, count) : count) / trackRecords);
  const companionTracks = other ? tracksOf(length, other) : Math.ceil(length / trackRecords);
  const machine = { dtype, disks, blockSize: blockRecords * itemBytesOf(dtype) };
  return { random, length, description, elements, companionOf, tracksOf, companionTracks, machine };
}

describe('pack', () => {
  test('agrees with a filter, reading and writing each track once', async () => {
    const folder = tempFolder();
    for (let seed = 0; seed < 50; seed++) {
      await replayable(`seed ${seed}`, async () => {
        const { random, length, description, elements, machine, ...given } = randomCase(seed, 700);
        const density = pick(random, [0, 0.05, 0.5, 1]);
        const flags = upTo(length).map(() => (random.fraction() < density ? 1 + (seed % 255) : 0));
        const files = {
          input: fileOf(description, elements),
          mask: given.companionOf('uint8', flags),
        };
        const window = Math.max(64, description.layout?.bandRecords ?? 0);
        const options = { operation: 'pack', ...machine, memory: 70 * window };
        const { file, ioSteps } = await runOn(folder, files, options);
        const kept = upTo(length).filter((at) => flags[at]);
        const packed = taken(machine.dtype, elements, kept);
        assert.deepEqual(file, fileOf({ ...description, shape: [kept.length] }, packed));
        const maskSteps = 2 * given.companionTracks;
        assert.equal(ioSteps - maskSteps, given.tracksOf(length) + given.tracksOf(kept.length));
        const dry = await runOn(folder, files, { ...options, dryRun: true });
        assert.deepEqual([dry.ioSteps, dry.records, dry.file], [ioSteps, kept.length, undefined]);
      });
    }
  });

  test.each([
    [npy('bool', [1, 0]), /has shape \(2\)/],
    [npy('int64', [1, 0, 1]), /holds int64/],
  ])('refuses an unfit mask (%#)', async (mask, message) => {
    const files = { input: npy('int8', [1, 2, 3]), mask };
    await expect(runOn(tempFolder(), files, { operation: 'pack' })).rejects.toThrow(message);
  });
});

describe('permute', () => {
  const LENGTH = 6000;
  const SMALL = { operation: 'permute', memory: '64K', blockSize: '1K' };
  const INPUT = npy('float64', upTo(LENGTH));
  const SHUFFLED = [...new Random(1).permutation(LENGTH)];
  const REVERSED = upTo(LENGTH).reverse();
  const permute = (folder, index, options = {}) =>
    runOn(folder, { input: INPUT, index: npy('int64', index) }, { ...SMALL, disks: 2, ...options });

  test.each(['sort', 'write-many'])('by %s agrees with direct computation', async (method) => {
    const folder = tempFolder();
    for (let seed = 0; seed < 20; seed++) {
      await replayable(`seed ${seed}`, async () => {
        const { random, length, description, elements, machine, ...given } = randomCase(seed, 900);
        const index = [...random.permutation(length)];
        const files = {
          input: fileOf(description, elements),
          index: given.companionOf(pick(random, ['int16', 'uint32', 'int64', 'uint64']), index),
        };
        const window = Math.max(64, description.layout?.bandRecords ?? 0);
        const memory = method === 'sort' ? 80 * window + 4096 : '4M';
        const options = { operation: 'permute', ...machine, blockSize: 64, memory, method };
        const result = await runOn(folder, files, options);
        const moved = taken(machine.dtype, elements, inverseOf(index));
        assert.deepEqual([result.file, result.method], [fileOf(description, moved), method]);
      });
    }
  });

  test.each([
    ['a shuffle', SHUFFLED, 'sort', '64K'],
    ['a reversal', REVERSED, 'write-many', '128K'],
    ['a reversal that fits in memory', REVERSED, 'sort', '1M'],
  ])('takes the cheaper way for %s', async (_, index, method, memory) => {
    const folder = tempFolder();
    const result = await permute(folder, index, { memory });
    const dry = await permute(folder, index, { memory, dryRun: true });
    const sorted = await permute(folder, index, { memory, method: 'sort' });
    expect([result.method, dry.method, dry.file]).toEqual([method, method, undefined]);
    assert.deepEqual(result.file, npy('float64', inverseOf(index)));
    expect(Math.abs(dry.ioSteps / result.ioSteps - 1)).toBeLessThan(0.15);
    if (method === 'write-many') expect(result.ioSteps).toBeLessThan(sorted.ioSteps);
  });

  test('reads back the blocks that outnumber the write-many buffers', async () => {
    const length = 2 ** 16;
    const index = upTo(length).map((at) => ((2 * at) % length) + Math.floor((2 * at) / length));
    const files = { input: npy('float64', upTo(length)), index: npy('int32', index) };
    const options = { ...SMALL, memory: '512K', blockSize: '8K', disks: 2, method: 'write-many' };
    const { file, ioSteps } = await runOn(tempFolder(), files, options);
    assert.deepEqual(file, npy('float64', inverseOf(index)));
    expect(ioSteps).toBeGreaterThan((6 * length) / 2048);
  });

  test.each(['sort', 'write-many'])('by %s refuses a bad entry by position', async (method) => {
    const folder = tempFolder();
    for (const [entry, message] of [
      [LENGTH, 'has 6000 at position 5000'],
      [-1, 'has -1 at position 5000'],
      [5990, 'repeats 5990 at position 5000'],
    ]) {
      const options = { method, memory: '128K' };
      await expect(permute(folder, REVERSED.with(5000, entry), options)).rejects.toThrow(message);
      expect(fs.readdirSync(folder).sort()).toEqual(['index', 'input']);
    }
  });

  test('refuses an index of the wrong length or type, and a schedule that is too long', async () => {
    const folder = tempFolder();
    await expect(permute(folder, [0])).rejects.toThrow(/has 1 entries/);
    await expect(runOn(folder, { input: INPUT, index: INPUT }, SMALL)).rejects.toThrow(/integers/);
    await expect(permute(folder, SHUFFLED, { method: 'write-many' })).rejects.toThrow(/outgrows/);
  });

  test('keeps destinations past 32 bits apart', () => {
    const records = new RouteRecords(2 ** 40, 1);
    const destinations = Float64Array.of(5, 2 ** 32 + 5, 2 ** 32 + 5);
    const joined = records.join(destinations, Uint8Array.of(1, 2, 3), new Uint8Array(27));
    expect(records.strip(joined)).toEqual({ repeated: 2 ** 32 + 5 });
  });

  test.each([
    ['sort', SHUFFLED],
    ['write-many', REVERSED],
  ])('by %s resumes after a cut, from its last pass', async (method, index) => {
    const inputs = { input: INPUT, index: npy('int16', index) };
    const expected = npy('float64', inverseOf(index));
    const names = { input: 'input', index: 'index', output: 'out' };
    const spec = { type: 'vector', ...SMALL, ...names, memory: '128K', method, threads: 1 };
    const { resumedWithoutInputs } = await resumeAfterCuts({ spec, inputs, expected, stride: 9 });
    expect(resumedWithoutInputs).toBeGreaterThan(0);
  });
});
