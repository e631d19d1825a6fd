import fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { ClassicLevel } from 'classic-level';
import { npyHeader } from '../../engine/formats/npy.js';
import { open } from '../../engine/index.js';

const numbers = (count: number) => Array.from({ length: count }, (_, at) => (at * 7919) % 251);
const bytes = (count: number) => Buffer.from(numbers(count));
const lines = (line) => numbers(500).map(line).join('\n') + '\n';
const table = () => 'name,amount\n' + lines((amount, row) => `item${row},${amount}`);

function npy(...shape: number[]) {
  const values = Float64Array.from(numbers(shape.reduce((count, side) => count * side)));
  return Buffer.concat([npyHeader({ descr: "'<f8'", shape }), Buffer.from(values.buffer)]);
}

/** The Gray code of 2ⁿ records, as a matrix file. */
function grayMatrix(bitCount: number) {
  const bits = [...Array(bitCount).keys()];
  return bits.map((row) => bits.map((at) => +(at === row || at === row + 1)).join('')).join('\n');
}

const file = (contents) => (path, example) => fs.writeFileSync(path, contents(example));
const folder = (path) => fs.mkdirSync(path);

/** The values that examples expect to find in `./data`. */
async function makeStore(path: string) {
  const store = await open(path, { capacity: '64MiB' });
  await store.put(Buffer.from('caf\xe9.txt', 'latin1'), 'A key that is not UTF-8');
  await store.put('events', lines(String));
  await store.put('frames', bytes(16 * 4096));
  await store.put('a', bytes(8 * 1024));
  await store.put('matrix', npy(30, 20));
  await store.put('samples', npy(1000));
  await store.close();
}

async function makeLevelDatabase(path: string) {
  const database = new ClassicLevel(path);
  await database.batch(
    numbers(2500).map((n, at) => ({ type: 'put', key: `${at}`, value: `${n}` })),
  );
  await database.close();
}

/** How to make each file that an example reads. An example gets those that it names. */
const INPUTS = {
  './data': makeStore,
  './old-db': makeLevelDatabase,
  './photos': (path) => (folder(path), fs.writeFileSync(join(path, 'cat.jpg'), bytes(50_000))),
  './disk-a': folder,
  './disk-b': folder,
  'big.csv': file(table),
  'sales.csv': file(table),
  'in.csv': file(table),
  'log.gz': file(() => gzipSync(lines(String))),
  'server.csv.gz': file(() => gzipSync(lines((n, at) => `${at},host,0,Write,${4096 * n},4096,1`))),
  'targets.txt': file(() => '[[2, 3], [1, null], [3, 1]]'),
  'a.txt': file(() => grayMatrix(10)),
  'in.bin': file(({ page, language }) => {
    if (page === 'docs/sort.md') return bytes(100 * 500);
    return language === 'sh' ? bytes(12 * 2 ** 10) : Buffer.alloc(8 * 2 ** 20, bytes(1000));
  }),
  'samples.bin': file(() => bytes(8 * 1024)),
  'samples.npy': file(() => npy(1024)),
  'samples.raw': file(() => Float32Array.from(numbers(1000))),
  'matrix.raw': file(() => Buffer.alloc(3000 * 2000 * 4, bytes(1000))),
  'matrix.npy': file(() => npy(30, 20)),
  'a.npy': file(({ page }) => (page === 'docs/transpose.md' ? npy(30, 20) : npy(1000))),
  'counts.npy': file(() => npy(1000)),
  'prices.npy': file(() => npy(1000)),
};

export async function makeInputs(root: string, example) {
  const words = new Set(example.code.split(/[\s'"]+/));
  for (const [name, make] of Object.entries(INPUTS)) {
    if (words.has(name)) await make(join(root, name), example);
  }
}
