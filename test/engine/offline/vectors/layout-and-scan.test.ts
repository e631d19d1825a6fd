import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { npyHeader } from '../../../../engine/formats/npy.js';
import { adviseBand, vector } from '../../../../engine/offline/index.js';
import { addressOf, indexAt, placeOf, reorder } from '../../../../engine/offline/vectors/layout.js';
import { tempFolder } from '../../../support/folders.js';

const known = JSON.parse(fs.readFileSync('test/fixtures/parallel-disks-vectors.json', 'utf8'));
const ARRAYS = {
  ...{ int8: Int8Array, uint8: Uint8Array, int16: Int16Array, uint16: Uint16Array },
  ...{ int32: Int32Array, uint32: Uint32Array, int64: BigInt64Array, uint64: BigUint64Array },
  ...{ float32: Float32Array, float64: Float64Array },
};
const EXACT = {
  sum: (a, b) => a + b,
  product: (a, b) => a * b,
  min: (a, b) => (a < b ? a : b),
  max: (a, b) => (a > b ? a : b),
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
};

const arrayOf = (dtype, bytes) => new (ARRAYS[dtype] ?? Uint8Array)(Uint8Array.from(bytes).buffer);

function files() {
  const folder = tempFolder();
  const at = (name) => join(folder, name);
  const save = (name, array) => (fs.writeFileSync(at(name), array), at(name));
  const load = (name, dtype) => Array.from(arrayOf(dtype, fs.readFileSync(at(name))));
  return { at, save, load, folder };
}

/** Runs it dry, then for real, and checks the prediction. */
async function run(options) {
  const predicted = await vector({ ...options, dryRun: true });
  const result = await vector(options);
  expect(result.ioSteps).toBe(predicted.ioSteps);
  return result;
}

function randomLayout(random, disks, itemBytes) {
  const block = 2 ** random.below(4);
  const processors = disks * 2 ** random.below(Math.log2(block) + 1);
  const bandRecords = processors * 2 ** random.below(6);
  return { disks, blockSize: block * itemBytes, processors, bandRecords };
}

/** The note's formula, with the padding as zeros. */
function laidOut(values, { processors: P, bandRecords: band, trackRecords: track }) {
  const window = Math.max(band, track);
  const isPlain = P === 1 || band === track;
  const length = isPlain ? values.length : Math.ceil(values.length / window) * window;
  const stored = new values.constructor(length);
  const [h, H] = [band / P, track / P];
  values.forEach((value, i) => {
    const g = h * Math.floor(i / band) + (i % h);
    stored[Math.floor(g / H) * track + Math.floor((i % band) / h) * H + (g % H)] = value;
  });
  return Buffer.from(stored.buffer);
}

function dataOf(path) {
  const bytes = fs.readFileSync(path);
  return bytes.subarray(bytes.readUInt16LE(14));
}

describe('the published figures', () => {
  test.each(known.layout)('layout with bands of $beta', ({ N, P, BD, beta, entries }) => {
    const layout = { processors: P, bandRecords: beta, trackRecords: BD };
    for (const [index, track, row, processor] of entries) {
      expect(placeOf(layout, index)).toEqual({ track, row, processor });
      expect(indexAt(layout, addressOf(layout, index))).toBe(index);
    }
    const indices = Uint8Array.from({ length: N }, (_, index) => index);
    const [stored, back] = [Buffer.alloc(N), new Uint8Array(N)];
    reorder(layout, 1, indices, stored, 'address');
    reorder(layout, 1, stored, back, 'index');
    expect([stored, back]).toEqual([laidOut(indices, layout), indices]);
  });

  test('the exclusive sum', async () => {
    const { at, save, load } = files();
    const input = save('a', Int32Array.from(known.scan[0].input));
    await run({ operation: 'scan', input, dtype: 'int32', exclusive: true, output: at('b') });
    expect(load('b', 'int32')).toEqual(known.scan[0].exclusiveSum);
  });

  test.each(known.scanIOs)('steps with bands of $beta in $F', async ({ N, BD, beta, F, ios }) => {
    const { at, save } = files();
    const [input, output] = [save('a', new Uint8Array(N)), at('b')];
    const layout = { bandRecords: beta, blockSize: BD / 4 };
    await run({ operation: 'import', input, dtype: 'uint8', output, ...layout });
    const { ioSteps } = await run({ operation: 'scan', input: output, output, memory: 3 * F });
    expect(ioSteps).toBe(ios);
  });

  test.each(known.bandSize)('advice for $N at $alpha', ({ N, BD, M, alpha, S, IO, ...wanted }) => {
    const sizes = { records: N, trackRecords: BD, memoryRecords: M };
    const advice = adviseBand({ ...sizes, penalty: alpha, scanMicros: S, stepMicros: IO });
    expect(advice.bandRecords).toBe(wanted.best);
    expect(advice.idealRecords ?? -1).toBeCloseTo(wanted.tStar ?? -1, 0);
  });
});

test('random layouts agree with direct computation', async () => {
  const { at, save } = files();
  for (let seed = 1; seed <= 40; seed++) {
    const random = new Random(seed);
    const dtype = Object.keys(ARRAYS)[seed % 10];
    const [Type, isFloat] = [ARRAYS[dtype], dtype.startsWith('float')];
    const itemBytes = Type.BYTES_PER_ELEMENT;
    const length = seed === 1 ? 0 : random.below(200);
    const op = Object.keys(EXACT)[isFloat ? [0, 2, 3][random.below(3)] : random.below(7)];
    const values = isFloat
      ? Type.from({ length }, () => random.below(99) - 50)
      : arrayOf(
          dtype,
          random.bytes(length * itemBytes).map((byte) => byte | +(op === 'product')),
        );
    const disks = 2 ** random.below(3);
    const [first, second] = [0, 1].map(() => randomLayout(random, disks, itemBytes));
    const memory = 6 * disks * Math.max(first.blockSize, second.blockSize) * (1 + random.below(9));
    const [input, output] = [at('banded'), at('out')];
    const shared = { input, disks, memory };

    const raw = { input: save('raw', values), dtype, output: input };
    const layout = await run({ ...shared, operation: 'import', ...raw, ...first });
    expect(dataOf(input)).toEqual(laidOut(values, layout));
    const tracks = Math.ceil(dataOf(input).length / itemBytes / layout.trackRecords);

    const wrap = dtype.startsWith('u') ? BigInt.asUintN : BigInt.asIntN;
    let total;
    const totals = values.map((value) => {
      const exact = BigInt(value);
      total = total === undefined ? exact : wrap(8 * itemBytes, EXACT[op](total, exact));
      return typeof value === 'bigint' ? total : Number(total);
    });
    const scanned = await run({ ...shared, operation: 'scan', op, output });
    expect(dataOf(output), `seed ${seed}`).toEqual(laidOut(totals, layout));
    const buffer = 2 ** Math.floor(Math.log2(memory / 3 / itemBytes));
    const share = first.processors === 1 ? 1 : Math.min(1, buffer / first.bandRecords);
    expect(scanned.ioSteps).toBe((3 - share) * tracks);

    const reduced = await run({ ...shared, operation: 'reduce', op });
    expect(reduced.ioSteps).toBe(tracks);
    if (length > 0) expect(String(reduced.value)).toBe(String(total));

    const mapping = {
      op: 'le',
      other: output,
      to: 'int16',
      output: at('mask'),
      memory: 4 * memory,
    };
    expect((await run({ ...shared, operation: 'map', ...mapping })).ioSteps).toBe(3 * tracks);
    const mask = Int16Array.from(values, (value, index) => +(value <= totals[index]));
    expect(dataOf(at('mask'))).toEqual(laidOut(mask, layout));

    const changed = await run({ ...shared, operation: 'relayout', output, ...second });
    expect(dataOf(output)).toEqual(laidOut(values, changed));
    await run({ ...shared, operation: 'export', input: output, output: at('back.raw') });
    expect(fs.readFileSync(at('back.raw'))).toEqual(Buffer.from(values.buffer));
  }
});

test.each([4, 16, 64, 256])('keeps the order of operands with bands of %i', async (bandRecords) => {
  const { at, save, load } = files();
  // The high and low bytes are a and b of x -> ax + b, and the operator composes them.
  const combine = (f, g) => (((f >> 8) * (g >> 8)) << 8) | (((g >> 8) * f + g) & 255);
  const op = { combine, identity: 256 };
  const values = arrayOf('uint16', new Random(7).bytes(2 * 301)).map((value) => value | 256);
  let total = 256;
  const wanted = Array.from(values, (value) => [total, (total = combine(total, value) & 65535)][0]);
  const [input, output] = [at('a'), at('b')];
  const raw = { input: save('raw', values), dtype: 'uint16' };
  await run({ operation: 'import', ...raw, output: input, bandRecords, blockSize: 8 });
  await run({ operation: 'scan', input, output, op, exclusive: true, memory: 3 * 2 * 32 });
  await run({ operation: 'export', input: output, output, form: 'raw' });
  expect(load('b', 'uint16')).toEqual(wanted);
  expect((await run({ operation: 'reduce', input, op })).value).toBe(total);
});

test('works across slices of a long vector', async () => {
  const { at, save } = files();
  const values = new Uint8Array(new Random(3).bytes(600_001));
  const [input, output] = [at('a'), at('b')];
  const raw = { input: save('raw', values), dtype: 'uint8', blockSize: '4K' };
  const layout = await run({ operation: 'import', ...raw, output: input, layout: 'column-major' });
  let total = 0;
  const wanted = laidOut(
    values.map((value) => (total += value)),
    layout,
  );
  for (const memory of ['4M', '2M']) {
    await run({ operation: 'scan', input, output, memory });
    expect(dataOf(output).equals(wanted)).toBe(true);
  }
});

test.each([
  ['int8', [100, -7], { op: 'add', scalar: 100 }, 'int8', [-56, 93]],
  ['int8', [100, -7], { op: 'multiply', scalar: 0.5 }, 'float64', [50, -3.5]],
  ['int8', [100, -7], { op: 'mod', scalar: 3 }, 'int8', [1, 2]],
  ['int8', [-128, -7], { op: 'abs' }, 'int8', [-128, 7]],
  ['uint32', [2 ** 32 - 1], { op: 'multiply', scalar: 2 ** 32 - 1 }, 'uint32', [1]],
  ['int32', [1, 0], { op: 'divide', scalar: 0 }, 'float64', [Infinity, NaN]],
  ['uint8', [250], { op: 'divide', scalar: 1000 }, 'float64', [0.25]],
  ['uint8', [0], { op: 'gt', scalar: -1 }, 'bool', [1]],
  ['int64', [2n ** 60n + 1n], { op: 'gt', scalar: `${2n ** 60n}` }, 'bool', [1]],
  ['uint64', [1n], { op: 'subtract', scalar: '18446744073709551615' }, 'uint64', [2n]],
  ['int64', [2n ** 60n + 5n], { op: 'cast', to: 'int16' }, 'int16', [5]],
  ['float64', [-2.9, NaN], { op: 'cast', to: 'int64' }, 'int64', [-2n, 0n]],
  ['float32', [0.1, NaN], { op: 'eq', scalar: 0.1 }, 'bool', [1, 0]],
  ['float32', [1, NaN], { op: 'max', scalar: 2 }, 'float32', [2, NaN]],
  ['uint8', [255], { op: 'add', otherDtype: 'int8' }, 'int16', [254]],
  ['int32', [0], { op: 'add', otherDtype: 'float32' }, 'float64', [0]],
])('maps %s %o by %o', async (dtype, values, spec, wantedDtype, wanted) => {
  const { at, save, load } = files();
  const input = save('a', ARRAYS[dtype].from(values));
  const other = spec.otherDtype && input;
  const result = await run({ operation: 'map', input, dtype, other, ...spec, output: at('b') });
  expect([result.dtype, load('b', wantedDtype)]).toEqual([wantedDtype, wanted]);
});

test('an output named .raw has no header', async () => {
  const { at, save, load } = files();
  const header = npyHeader({ descr: "'B'", shape: [3] });
  const input = save('a.npy', Buffer.concat([header, Buffer.of(1, 2, 3)]));
  await run({ operation: 'scan', input, output: at('b.raw') });
  expect(load('b.raw', 'uint8')).toEqual([1, 3, 6]);
});

test('uses a big-endian .npy in place, on three disks', async () => {
  const { at, save } = files();
  const data = Buffer.from(Int16Array.of(1, 2, 300, 4).buffer).swap16();
  const input = save('a', Buffer.concat([npyHeader({ descr: "'>i2'", shape: [2, 2] }), data]));
  await run({ operation: 'scan', input, output: at('b'), disks: 3, blockSize: 2 });
  const sums = Buffer.from(Int16Array.of(1, 3, 303, 307).buffer);
  const header = npyHeader({ descr: "'<i2'", shape: [2, 2] });
  expect(fs.readFileSync(at('b'))).toEqual(Buffer.concat([header, sums]));
});

test('refuses bad input before any write', async () => {
  const { at, save, folder } = files();
  const input = save('raw', new Uint8Array(64));
  const banded = { input, dtype: 'uint8', layout: 'row-major', output: at('banded') };
  await vector({ operation: 'import', ...banded });
  const bytes = fs.readFileSync(at('banded'));
  const header = `${npyHeader({ descr: "'|u1'", shape: [2, 2] }).toString('latin1')}abcd`;
  const cases = [
    [{}, /give its dtype/],
    [{ dtype: 'int32', shape: [3, 5] }, /needs 60/],
    [{ dtype: 'float32', op: 'xor' }, /not defined for float32/],
    [{ dtype: 'bool', op: 'sum' }, /to count, give the totals a dtype/],
    [{ dtype: 'int32', memory: 8 }, /memory budget/],
    [{ input: save('short', bytes.subarray(0, -1)) }, /needs/],
    [{ input: save('damaged', Buffer.from(bytes).fill(1, 20, 21)) }, /damaged header/],
    [{ input: save('f', Buffer.from(header.replace('False', 'True '), 'latin1')) }, /transpose/],
    [{ input: at('banded'), form: 'npy' }, /export it/],
    [{ operation: 'import', dtype: 'int8', bandRecords: 12 }, /power of two/],
    [{ operation: 'map', dtype: 'int8', op: 'add', scalar: 300 }, /does not fit/],
    [{ operation: 'map', dtype: 'int8', op: 'add' }, /second vector or a scalar/],
    [{ operation: 'map', dtype: 'uint8', op: 'add', other: at('banded') }, /different layouts/],
  ];
  const before = fs.readdirSync(folder);
  for (const [spec, message] of cases) {
    const running = vector({ operation: 'scan', input, output: at('out'), ...spec });
    await expect(running).rejects.toThrow(message);
  }
  expect(fs.readdirSync(folder)).toEqual(before);
});
