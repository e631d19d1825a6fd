import fs from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { npyHeader } from '../../../engine/formats/npy.js';
import { checkOrder, permute, sort, transpose, vector } from '../../../engine/offline/index.js';
import { moved } from '../../support/bmmc.js';
import { resumeAfterCuts } from '../../support/cut-jobs.js';
import { tempFolder } from '../../support/folders.js';

const npy = (type, items, shape = [items.length]) =>
  Buffer.concat([
    npyHeader({ descr: type.startsWith('[') ? type : `'${type}'`, shape }),
    new Uint8Array(items.buffer, items.byteOffset, items.byteLength),
  ]);
const ints = (items, shape?) => npy('<i2', Int16Array.from(items), shape);
const floats = (items) => npy('<f8', Float64Array.from(items));
const inFortranOrder = (bytes) =>
  Buffer.from(bytes.toString('latin1').replace('False', 'True '), 'latin1');

function fileOf(bytes) {
  const path = join(tempFolder(), 'a');
  fs.writeFileSync(path, bytes);
  return path;
}

/** What the first input holds once the operation has replaced it. */
async function inPlace(operation, contents, options = {}) {
  const paths = [contents].flat().map(fileOf);
  const input = paths.length > 1 ? paths : paths[0];
  await operation({ input, output: paths[0], threads: 1, ...options });
  return fs.readFileSync(paths[0]);
}

test.each([
  [ints([5, -1, 300]), {}, ints([-1, 5, 300])],
  [ints([5, -1, 300]), { recordSize: 2, keyType: 'int16le' }, ints([-1, 5, 300])],
  [ints([5, -1, 300]), { numeric: true, reverse: true }, ints([300, 5, -1])],
  [ints([]), { unique: true }, ints([])],
  [ints([3, 1, 2, 0, -5, 9], [2, 3]), { reverse: true }, ints([3, 2, 1, 9, 0, -5], [2, 3])],
  [inFortranOrder(ints([3, 0, 1, -5, 2, 9], [2, 3])), {}, ints([1, 2, 3, -5, 0, 9], [2, 3])],
  [[ints([1, 4]), ints([2, 4, 9])], { merge: true, unique: true }, ints([1, 2, 4, 9])],
  [floats([NaN, 0, -0, -Infinity, NaN, -2]), { unique: true }, floats([-Infinity, -2, 0, NaN])],
  [npy('<U1', Uint32Array.of(256, 97)), {}, npy('<U1', Uint32Array.of(97, 256))],
  [
    npy('<M8[s]', BigInt64Array.of(-(2n ** 63n), 256n, -1n)),
    {},
    npy('<M8[s]', BigInt64Array.of(-1n, 256n, -(2n ** 63n))),
  ],
  [
    npy("[('a', '|u1'), ('b', '|u1')]", Uint8Array.of(1, 9, 2, 8), [2]),
    { recordSize: 2, keyOffset: 1 },
    npy("[('a', '|u1'), ('b', '|u1')]", Uint8Array.of(2, 8, 1, 9), [2]),
  ],
])('sorts an array as numpy does, case %#', async (contents, options, expected) => {
  expect(await inPlace(sort, contents, options)).toEqual(expected);
});

test.each([
  [sort, ints([2, 1]), { recordSize: 4 }, '2-byte items'],
  [sort, ints([2, 1]), { recordSize: 2, keyType: 'uint16le' }, 'contradicts'],
  [sort, ints([2, 1]), { recordSize: 2, keySize: 1 }, 'contradicts'],
  [sort, ints([2, 1]), { header: true }, 'options for text'],
  [sort, ints([2, 1], [1, 2]), { unique: true }, 'flatten it'],
  [sort, ints([2], []), {}, 'no axis'],
  [sort, ints([2, 1]).subarray(0, -2), { recordSize: 2 }, 'truncated'],
  [sort, [ints([2]), floats([1])], {}, 'one dtype'],
  [sort, [Buffer.from('text\n'), ints([2])], {}, 'sort them apart'],
  [sort, npy('<f16', new Uint8Array(16), [1]), {}, 'astype'],
  [sort, npy("[('a', '|u1')]", new Uint8Array(2)), {}, 'give a key'],
  [permute, ints([1, 2, 3]), { gray: true }, '3 items, which is not a power of two'],
  [permute, ints([]), { gray: true }, '0 items'],
  [permute, ints([1, 2]), { gray: true, recordSize: 1 }, '2-byte items'],
  [permute, inFortranOrder(ints([1, 2, 3, 4], [2, 2])), { gray: true }, 'Fortran order'],
  [permute, Buffer.alloc(4), { gray: true }, 'recordSize must be given'],
])('refuses what it would misread, case %#', async (operation, contents, options, message) => {
  await expect(inPlace(operation, contents, options)).rejects.toThrow(message);
});

test('refuses a banded vector, and takes records that only start like an array', async () => {
  const banded = await inPlace(vector, ints([2, 1]), { operation: 'import', form: 'banded' });
  await expect(inPlace(sort, banded, { recordSize: 2 })).rejects.toThrow('is a banded vector');
  await expect(inPlace(sort, gzipSync(banded))).rejects.toThrow('is a banded vector');
  const piped = checkOrder({ input: '-', stdin: Readable.from([banded]) });
  await expect(piped).rejects.toThrow('is a banded vector');
  // Its length would also fit two records, header and padding included.
  const matrix = { shape: [2, 1] };
  await expect(inPlace(transpose, banded, matrix)).rejects.toThrow('is a banded vector');
  const records = Buffer.from('\x93NUMPY\x01\0aaaaaaaa', 'latin1');
  expect(await inPlace(sort, records, { recordSize: 8 })).toEqual(moved(records, 8, (x) => 1 - x));
});

test('a key needs no record size if the name shows an array', async () => {
  const input = join(tempFolder(), 'a.npy');
  fs.writeFileSync(input, floats([2, -1]));
  await sort({ input, output: input, keyType: 'float64le' });
  expect(fs.readFileSync(input)).toEqual(floats([-1, 2]));
  await expect(sort({ input, output: input, keyType: 'int64le' })).rejects.toThrow('contradicts');
});

test('an array may be gzipped or piped', async () => {
  expect(gunzipSync(await inPlace(sort, gzipSync(ints([2, 1]))))).toEqual(ints([1, 2]));
  const stdin = Readable.from([floats([0, -0, 1, NaN, 2])]);
  const { disorder } = await checkOrder({ input: '-', stdin });
  expect(disorder).toEqual({ number: 5, offsetBytes: 128 + 4 * 8 });
});

test('permutes items, or rows if the record size says so', async () => {
  const rows = ints([1, 2, 3, 4], [2, 2]);
  expect(await inPlace(permute, rows, { reverse: true })).toEqual(ints([4, 3, 2, 1], [2, 2]));
  const byRows = await inPlace(permute, rows, { reverse: true, recordSize: 4 });
  expect(byRows).toEqual(ints([3, 4, 1, 2], [2, 2]));
});

test.each(['sort', 'permute'])('a %s of an array resumes without its input', async (type) => {
  const random = new Random(1);
  const items = Array.from({ length: 2048 }, () => random.below(60_000) - 30_000);
  const sorted = [0, 1024].flatMap((at) => items.slice(at, at + 1024).sort((a, b) => a - b));
  const transposed = items.map((_, x) => items[(x % 32) * 64 + (x >> 5)]);
  const sides = { transpose: { rows: 32, columns: 64 }, blockSize: 256, memory: '2K' };
  const { resumedWithoutInputs } = await resumeAfterCuts({
    spec: {
      type,
      input: 'in',
      output: 'out',
      threads: 1,
      ...(type === 'sort' ? { memory: '8K' } : sides),
    },
    inputs: { in: ints(items, [2, 1024]) },
    expected: ints(type === 'sort' ? sorted : transposed, [2, 1024]),
    stride: 19,
  });
  expect(resumedWithoutInputs).toBeGreaterThan(0);
});
