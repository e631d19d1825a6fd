import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { npyHeader, readNpyHeader } from '../../engine/formats/npy.js';
import { wearwell } from '../cli/shell.js';
import { tempFolder } from '../support/folders.js';
import { numpy } from './numpy.js';

const MAKE = `
dtypes = ['u1', '?', '<i2', '>i4', '<f4', '>f8', '<c16', 'S5', '<U3', '<M8[ns]', 'V7',
          np.dtype([('a', 'u1'), ('b', '<f8', (2,))], align=True), [('é', '>m8[25s]')], [], 'V0', '<f2', np.longdouble,
          [('a', ('<f4', (2,)), (3,))], [(('title', "it's"), 'u1'), ('none', '<i4', (0,))], [('温度', '<f4')]]
shapes = [(37, 211), (256, 64), (1, 50), (3000, 3), (0, 4), (9,), (), (5, 1, 7), (2, 0, 3)]
for d, dtype in enumerate(map(np.dtype, dtypes)):
    for s, shape in enumerate(shapes):
        count = int(np.prod(shape))
        a = np.ndarray(shape, dtype, rng.bytes(count * dtype.itemsize))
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
    raw = lambda x: x.itemsize and x.view(f'V{x.itemsize}').tobytes('C')
    if not (b.flags.c_contiguous and b.dtype == a.dtype and b.shape == a.T.shape and raw(b) == raw(a.T)):
        wrong.append(name)
print(json.dumps(wrong))
`;

test.each(['64M', '48K'])('numpy loads each transpose made in %s as a.T', async (memory) => {
  const folder = tempFolder();
  numpy(folder, MAKE);
  const names = fs.readdirSync(folder).map((name) => join(folder, name));
  expect(names).toHaveLength(20 * 9);
  for (const name of names) {
    const result = await wearwell(['transpose', name, '-o', `${name}.out`, '-S', memory]);
    expect(result, name).toMatchObject({ code: 0 });
  }
  expect(JSON.parse(numpy(folder, COMPARE))).toEqual([]);
});

test.each([
  ['auto', '64M', '[(37, 21, 3), (3, 50, 41), (2, 3) * 4, (5, 1, 7, 0), (9,), (), (6, 7, 8, 9)]'],
  ['tiles', '6K', '[(37, 21, 3), (3, 50, 41), (2, 3) * 4, (16, 17, 18, 19)]'],
  ['bmmc', '16K', '[(64, 128), (8, 32, 16), (2,) * 12, (4, 1, 64, 8), (9,)]'],
])('%s in %s saves what numpy saves for a.transpose(axes)', async (method, memory, shapes) => {
  const folder = tempFolder();
  const script = `
cases = []
for shape in ${shapes}:
    for dtype, order in zip(['u1', '>i2', 'f4', 'f8', 'c16', 'S3'], 'CFCFCC'):
        a = np.ndarray(shape, dtype, rng.bytes(int(np.prod(shape)) * np.dtype(dtype).itemsize))
        axes = [int(axis) - len(shape) * int(rng.random() < .3) for axis in rng.permutation(len(shape))]
        np.save(f'{len(cases)}.npy', a.copy(order))
        np.save(f'{len(cases)}.wanted.npy', a.transpose(axes).copy('C'))
        cases.append(axes)
print(json.dumps(cases))`;
  for (const [index, axes] of JSON.parse(numpy(folder, script)).entries()) {
    const name = join(folder, `${index}.npy`);
    const flags = ['-S', memory, '--method', method, ...(axes.length ? ['--axes', `${axes}`] : [])];
    expect(await wearwell(['transpose', name, '-o', name, ...flags])).toMatchObject({ code: 0 });
    const wanted = fs.readFileSync(join(folder, `${index}.wanted.npy`));
    expect(fs.readFileSync(name).equals(wanted), `case ${index}`).toBe(true);
  }
});

test('headers are those of numpy.save, at every length and in every version', () => {
  const script = `
import io
cases = []
for field in ['n' * size for size in [*range(1, 70), *range(65420, 65450)]] + ['é', '温']:
    for shape in [(), (0,), (12345, 0, 6)]:
        array, file = np.zeros(shape, [(field, 'u1')]), io.BytesIO()
        np.save(file, array)
        saved = file.getvalue()
        cases.append([len(field), field[0], shape, saved[:12].hex(), len(saved) - array.nbytes])
print(json.dumps(cases))`;
  for (const [size, letter, shape, start, length] of JSON.parse(numpy(tempFolder(), script))) {
    const header = npyHeader({ descr: `[('${letter.repeat(size)}', '|u1')]`, shape });
    expect([header.toString('hex', 0, 12), header.length]).toEqual([start, length]);
  }
});

test('a type string has the size that numpy gives it, or both refuse it', async () => {
  const script = `
def size(code):
    try: return np.dtype(code).itemsize
    except TypeError: return None
codes = [*'?bBhHiIqQefdFDmMSUV', *(kind + str(n) for kind in 'biufcmMSaUVx' for n in (1, 2, 3, 4, 8, 16))]
names = 'bool int8 uint16 int32 uint64 float16 float64 complex128 datetime64[D] M8[10ms] f8[s]'
print(json.dumps({code: size(code) for code in ['>' + code for code in codes] + names.split()}))`;
  for (const [code, itemBytes] of Object.entries(JSON.parse(numpy(tempFolder(), script)))) {
    const bytes = npyHeader({ descr: `'${code}'`, shape: [0] });
    const read = async (target, position) => bytes.subarray(position).copy(target);
    const header = await readNpyHeader({ name: code, sizeBytes: bytes.length, read }).catch(
      () => {},
    );
    expect(header?.itemBytes ?? null, code).toBe(itemBytes);
  }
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
