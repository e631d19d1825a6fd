import { join } from 'node:path';
import { expect, test } from 'vitest';
import { wearwell } from '../cli/shell.js';
import { tempFolder } from '../support/folders.js';
import { numpy } from './numpy.js';

const MAKE = `
def draw():
    if dtype.kind == 'f': return rng.integers(-99, 99, (61, 83)).astype(dtype)
    return rng.integers(0, 256, 61 * 83 * dtype.itemsize, 'u1').view(dtype).reshape(61, 83)
np.save('a.npy', draw())
np.save('b.npy', draw())
np.save('mask.npy', rng.random((61, 83)) < 0.3)
np.save('index.npy', rng.permutation(61 * 83))
`;

const LOAD = `
a, b, mask, index = (np.load(f'{name}.npy') for name in ['a', 'b', 'mask', 'index'])
native = a.dtype.newbyteorder('=')
sums = np.cumsum(a, dtype=native)
def mesh():
    shifted = np.full_like(a, 7)
    shifted[2:, :-5] = a[:-2, 5:]
    return shifted
`;

/** Each command line, with what numpy makes of the same arrays. */
const CASES = {
  'scan a.npy': 'sums.reshape(a.shape)',
  'scan a.npy --exclusive': 'np.insert(sums[:-1], 0, 0).reshape(a.shape)',
  'scan a.npy --op max': 'np.maximum.accumulate(a.ravel()).reshape(a.shape)',
  'map a.npy b.npy --op multiply': 'a * b',
  'map a.npy b.npy --op lt': 'a < b',
  'map a.npy --op mod --scalar 7': 'a % native.type(7)',
  'map a.npy --to float64': 'a.astype(float)',
  'pack a.npy --mask mask.npy': 'a[mask]',
  'shift a.npy --offsets 2,-5': 'np.roll(a, (2, -5), (0, 1))',
  'shift a.npy --offsets 2,-5 --fill 7': 'mesh()',
  'permute a.npy --index index.npy': 'a.ravel()[np.argsort(index)].reshape(a.shape)',
  'export banded.vec': 'a',
};

test.each(['i1', '>u2', '<i4', '<u8', '>i8', '<f4', '>f8'])(
  '%s agrees with numpy',
  async (dtype) => {
    const folder = tempFolder();
    numpy(folder, `dtype = np.dtype('${dtype}')${MAKE}`);
    async function vector(line) {
      const words = line
        .split(' ')
        .map((word) => (/\.\w{3}$/.test(word) ? join(folder, word) : word));
      const result = await wearwell(['vector', ...words, '-S', '96K', '--json']);
      expect(result, line).toMatchObject({ code: 0 });
      return result.json;
    }
    await vector('import a.npy --layout row-major --processors 8 -o banded.vec');
    for (const [at, line] of Object.keys(CASES).entries()) await vector(`${line} -o ${at}.npy`);
    const { value } = await vector('reduce a.npy');

    const compare = `${LOAD}
same = lambda x, y: x.dtype == y.dtype.newbyteorder('=') and np.array_equal(x, y)
agrees = [same(np.load(f'{at}.npy'), wanted) for at, wanted in enumerate([${Object.values(CASES)}])]
print(json.dumps([*agrees, int(sums[-1]) == ${value}]))`;
    const agrees = JSON.parse(numpy(folder, compare));
    expect([...Object.keys(CASES), 'reduce'].filter((_, at) => !agrees[at])).toEqual([]);
  },
);
