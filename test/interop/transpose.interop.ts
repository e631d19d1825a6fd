import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { wearwell } from '../cli/shell.js';
import { tempFolder } from '../support/folders.js';
import { numpy } from './numpy.js';

const MAKE = `
dtypes = ['u1', '?', '<i2', '>i4', '<f4', '>f8', '<c16', 'S5', '<U3', '<M8[ns]', 'V7',
          np.dtype([('a', 'u1'), ('b', '<f8', (2,))], align=True), [('温度', '<f4')]]
shapes = [(37, 211), (256, 64), (1, 50), (3000, 3), (0, 4), (9,), ()]
for d, dtype in enumerate(map(np.dtype, dtypes)):
    for s, shape in enumerate(shapes):
        count = int(np.prod(shape))
        a = rng.integers(0, 256, count * dtype.itemsize, 'u1').view(dtype).reshape(shape)
        with open(f'{d}-{s}.npy', 'wb') as file:
            version = (3, 0) if d == len(dtypes) - 1 else (1 + (d + s) % 3, 0)
            np.lib.format.write_array(file, a.copy('F' if (d + s) % 2 else 'C'), version)
`;

// Items are compared as raw bytes, so that NaNs and padding count.
const COMPARE = `
import glob
wrong = []
for name in glob.glob('*.npy'):
    a, b = np.load(name), np.load(name + '.out')
    raw = lambda x: x.view(f'V{x.itemsize}').tobytes('C')
    if not (b.flags.c_contiguous and b.dtype == a.dtype and b.shape == a.T.shape and raw(b) == raw(a.T)):
        wrong.append(name)
print(json.dumps(wrong))
`;

test.each(['64M', '48K'])('numpy loads each transpose made in %s as a.T', async (memory) => {
  const folder = tempFolder();
  numpy(folder, MAKE);
  const names = fs.readdirSync(folder).map((name) => join(folder, name));
  expect(names).toHaveLength(13 * 7);
  for (const name of names) {
    const result = await wearwell(['transpose', name, '-o', `${name}.out`, '-S', memory]);
    expect(result, name).toMatchObject({ code: 0 });
  }
  expect(JSON.parse(numpy(folder, COMPARE))).toEqual([]);
});

test("numpy's object arrays and archives are refused by name", async () => {
  const folder = tempFolder();
  numpy(folder, `np.save('a.npy', np.array([[{}, 1]])); np.savez('b.npz', np.eye(2))`);
  for (const [name, cause] of [
    ['a.npy', /object array/],
    ['b.npz', /zip archive/],
  ]) {
    const result = await wearwell(['transpose', join(folder, name), '-o', join(folder, 'out')]);
    expect(result.stderr).toMatch(cause);
  }
  expect(fs.readdirSync(folder)).toEqual(['a.npy', 'b.npz']);
});

test('a bit reversal is the reversal of the axes of a hypercube', async () => {
  const folder = tempFolder();
  numpy(folder, `rng.random(2 ** 16).tofile('in')`);
  const [input, output] = ['in', 'out'].map((name) => join(folder, name));
  await wearwell([
    'permute',
    input,
    '-o',
    output,
    '--record-size',
    '8',
    '--bit-reverse',
    '-S',
    '64K',
  ]);
  const check = `print((np.fromfile('in').reshape([2] * 16).T.ravel() == np.fromfile('out')).all())`;
  expect(numpy(folder, check)).toBe('True');
});
