import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkOrder, sort } from '../../engine/offline/index.js';
import { tempFolder } from '../support/folders.js';
import { numpy } from './numpy.js';

const MAKE = `
def values(code, count):
    if code[0] in 'SU': return np.array([''.join(rng.choice(list('abé𝄞' if code[0] == 'U' else 'ab~'), rng.integers(4))) for _ in range(count)], code)
    if code == 'b1': return rng.integers(2, size=count).astype(code)
    if code[0] == 'c':
        part = 'f%d' % (int(code[1:]) // 2)
        return values(part, 2 * count).view(code)
    a = np.frombuffer(rng.bytes(count * np.dtype(code).itemsize), code).copy()
    special = {'f': [0., -0., np.nan, -np.nan, np.inf, -np.inf, 1], 'm': ['NaT', 0, 2**63 - 1], 'M': ['NaT', 0, -1]}.get(code[0], [0, 1])
    for at in rng.integers(count or 1, size=count // 2): a[at] = special[rng.integers(len(special))]
    return a
count = 0
for code in 'b1 i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8 c8 c16 M8[s] m8[ns] S3 U3'.split():
    for order in '<>':
        for shape, layout in [((1500,), 'C'), ((300, 5), 'C'), ((3, 4, 5), 'F'), ((2, 0), 'C')]:
            a = values(code, int(np.prod(shape)))
            np.save('%d.npy' % count, np.asarray(a.astype(a.dtype.newbyteorder(order)).reshape(shape), order=layout))
            count += 1
print(count)`;

const COMPARE = `
import glob
def same(a, b):
    if a.dtype.kind == 'c': return same(a.real, b.real) and same(a.imag, b.imag)
    return a.dtype == b.dtype and np.array_equal(a, b, equal_nan=a.dtype.kind in 'fmM')
for name in glob.glob('*.npy'):
    a = np.load(name)
    wanted = {'up': np.sort(a), 'down': np.sort(a)[..., ::-1]}
    if a.ndim == 1 and a.dtype.kind != 'c': wanted['unique'] = np.sort(np.unique(a)).astype(a.dtype)
    for way, b in wanted.items():
        if not same(np.load(name + way), b): print(name, a.dtype, a.shape, way)`;

test('sorts every dtype, byte order and layout as numpy does', async () => {
  const folder = tempFolder();
  const count = Number(numpy(folder, MAKE));
  for (let index = 0; index < count; index++) {
    const input = join(folder, `${index}.npy`);
    const shared = { input, memory: '16K', threads: 1, algorithm: index % 3 ? 'rcm' : 'rcd' };
    await sort({ ...shared, output: `${input}up` });
    await sort({ ...shared, output: `${input}down`, reverse: true });
    if (index % 4 === 0) await sort({ ...shared, output: `${input}unique`, unique: true });
    expect((await checkOrder({ input: `${input}up` })).isSorted).toBe(true);
  }
  expect(fs.readdirSync(folder).length).toBe(3.25 * count);
  expect(numpy(folder, COMPARE)).toBe('');
});
