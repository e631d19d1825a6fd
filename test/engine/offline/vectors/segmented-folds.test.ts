import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { open } from '../../../../engine/index.js';
import { vector } from '../../../../engine/offline/index.js';
import { tempFolder } from '../../../support/folders.js';

const ARRAYS = { int8: Int8Array, uint8: Uint8Array, int32: Int32Array, int64: BigInt64Array };
const NAMES = Object.keys(ARRAYS);
const EXACT = { sum: (a, b) => a + b, product: (a, b) => a * b, xor: (a, b) => a ^ b };

function files() {
  const folder = tempFolder();
  const at = (name) => join(folder, name);
  function save(name, dtype, values) {
    fs.writeFileSync(at(name), ARRAYS[dtype].from(values, dtype === 'int64' ? BigInt : Number));
    return at(name);
  }
  async function load(name, dtype, disks) {
    await vector({ operation: 'export', input: at(name), output: at('back.raw'), disks });
    const { buffer } = Uint8Array.from(fs.readFileSync(at('back.raw')));
    return Array.from(new ARRAYS[dtype](buffer), BigInt);
  }
  return { at, save, load };
}

/** In integers of any size. */
function bruteForce(values, flags, op) {
  const identity = op === 'product' ? 1n : 0n;
  const wanted = { inclusive: [], exclusive: [], reduce: [] };
  values.forEach((value, index) => {
    if (index === 0 || flags[index]) wanted.reduce.push(identity);
    const before = wanted.reduce.pop();
    wanted.exclusive.push(before);
    wanted.inclusive.push(EXACT[op](before, BigInt(value)));
    wanted.reduce.push(wanted.inclusive.at(-1));
  });
  return wanted;
}

test('totals and their warnings agree with brute force, in any pair of layouts', async () => {
  const { at, save, load } = files();
  for (let seed = 1; seed <= Number(process.env.WEARWELL_SEEDS ?? 36); seed++) {
    const random = new Random(seed);
    const pick = (items) => items[random.below(items.length)];
    const [dtype, flagDtype, op] = [pick(NAMES), pick(NAMES), pick(Object.keys(EXACT))];
    const to = pick([dtype, 'int64']);
    const disks = pick([1, 2]);
    const length = seed === 1 ? 0 : random.below(150);
    const spread = op === 'product' ? 9 : 100;
    const values = Array.from(
      { length },
      () => random.below(spread) - (dtype === 'uint8' ? 0 : spread >> 1),
    );
    const rarity = pick([1, 4, 40]);
    const flags = values.map(() => (random.below(rarity) === 0 ? 3 : 0));
    async function layOut(name, type, elements) {
      const processors = pick([2, 4]);
      const band = { processors, bandRecords: pick([4, 8, 32, 128, 128]) };
      const blockSize = (pick([4, 8]) / disks) * ARRAYS[type].BYTES_PER_ELEMENT;
      const input = save(name, type, elements);
      const spec = { input, dtype: type, output: input, disks, blockSize };
      await vector({ operation: 'import', ...spec, ...(random.below(4) > 0 && band) });
      return input;
    }
    const input = await layOut('values', dtype, values);
    const segments = await layOut('flags', flagDtype, flags);
    const shared = { input, op, to, disks, memory: pick([600, 1000, 9000]) };
    const wrap = (total) =>
      to === 'uint8'
        ? BigInt.asUintN(8, total)
        : BigInt.asIntN(8 * ARRAYS[to].BYTES_PER_ELEMENT, total);
    const wraps = (totals) => totals.some((total) => wrap(total) !== total);

    for (const [mode, totals] of Object.entries(bruteForce(values, flags, op))) {
      const kind =
        mode === 'reduce'
          ? { operation: mode }
          : { operation: 'scan', exclusive: mode === 'exclusive' };
      const result = await vector({ ...kind, ...shared, segments, output: at('out') });
      expect(await load('out', to, disks), `${mode}, seed ${seed}`).toEqual(totals.map(wrap));
      expect('warnings' in result, `${mode}, seed ${seed}`).toBe(wraps(totals));
    }
    const [total = op === 'product' ? 1n : 0n] = bruteForce(values, [], op).reduce;
    const whole = await vector({ operation: 'reduce', ...shared });
    expect([BigInt(whole.value), 'warnings' in whole], `seed ${seed}`).toEqual([
      wrap(total),
      wraps([total]),
    ]);
  }
}, 60_000);

test.each([
  ['uint8', [200, 100, 50], {}, 94, /does not fit uint8, and wrapped.*--to uint64/],
  ['uint8', [200, 100, 50], { to: 'uint64' }, '350', /^$/],
  ['int8', [100, 100, -100], {}, 100, /^$/],
  ['int64', [2n ** 63n - 2n, 1n], {}, String(2n ** 63n - 1n), /^$/],
  ['int64', [2n ** 63n - 1n, 1n], {}, String(-(2n ** 63n)), /--to float64/],
  ['int8', [...Array(200).fill(100), 0], { op: 'product' }, 0, /^$/],
  ['int32', [300, 1], { to: 'uint8' }, 45, /elements .* do not fit uint8/],
])('reduces %s, case %#', async (dtype, values, spec, value, warning) => {
  const input = files().save('a', dtype, values);
  const result = await vector({ operation: 'reduce', input, dtype, ...spec });
  expect(result.value).toBe(value);
  expect(result.warnings?.join() ?? '').toMatch(warning);
});

test('refuses flags of another length, and segments without an output', async () => {
  const { at, save } = files();
  const spec = { operation: 'reduce', input: save('a', 'int8', [1, 2, 3]), dtype: 'int8' };
  const segments = save('f', 'uint8', [1, 0]);
  await expect(vector({ ...spec, segments, output: at('b') })).rejects.toThrow(/a flag for each/);
  await expect(vector({ ...spec, segments })).rejects.toThrow(/name an output/);
  await expect(vector({ ...spec, output: at('b') })).rejects.toThrow(/one total/);
});

test.each([false, true])(
  'refuses a band that is nearly all padding, dry run %s',
  async (dryRun) => {
    const { at, save } = files();
    const spec = { input: save('a', 'int32', [1, 2, 3]), dtype: 'int32', output: at('b'), dryRun };
    await expect(vector({ operation: 'import', ...spec, bandRecords: 2 ** 40 })).rejects.toThrow(
      /from 12 B to 4 TiB; a band of 4 records/,
    );
  },
);

test.each([
  ['int8', 1n, 127, false],
  ['int8', 1n, 128, true],
  ['int8', -1n, 128, false],
  ['uint8', 1n, 255, false],
  ['int64', -(2n ** 56n), 128, false],
  ['int64', -(2n ** 56n), 129, true],
  ['int64', 2n ** 56n, 128, true],
])('a long sum in %s of %s, %i times, warns: %s', async (dtype, element, count, wraps) => {
  const { at, save } = files();
  const spec = { input: save('a', dtype, Array(count).fill(element)), dtype, blockSize: '4K' };
  expect('warnings' in (await vector({ operation: 'reduce', ...spec }))).toBe(wraps);
  expect('warnings' in (await vector({ operation: 'scan', ...spec, output: at('b') }))).toBe(wraps);
});

test('gives a large budget in units, rounded up', async () => {
  const spec = { input: files().save('a', 'int8', [1]), dtype: 'int8', disks: 1, memory: '64M' };
  await expect(vector({ operation: 'reduce', ...spec, blockSize: '350M' })).rejects.toThrow(
    /budget of 2 GiB, not 64 MiB/,
  );
});

test('runs as a job', async () => {
  await using store = await open(tempFolder(), { capacity: '16MiB' });
  await store.put('a', Uint8Array.of(200, 100, 50, 1));
  await store.put('f', Uint8Array.of(0, 0, 1, 0));
  const spec = { operation: 'reduce', input: 'a', dtype: 'uint8', segments: 'f', output: 'b' };
  const { warnings } = await store.jobs.run({ type: 'vector', ...spec });
  expect([[...store.get('b')], warnings.length]).toEqual([[44, 51], 1]);
});
