import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { npyHeader } from '../../engine/formats/npy.js';
import { transposed } from '../support/transposed.js';
import { fill, scratch, wearwell } from './shell.js';

const DATA = new Random(1).bytes(300 * 70 * 2);
const WANTED = transposed(DATA, [300, 70], 2);
const SHAPE = ['--shape', '300x70'];

function withInput(data = DATA) {
  const path = scratch();
  fs.writeFileSync(path('in'), data);
  return path;
}

test('transposes a file onto itself', async () => {
  const path = withInput();
  const { json } = await wearwell(['transpose', path('in'), ...SHAPE, '-o', path('in'), '--json']);
  expect(json).toMatchObject({ shape: [70, 300], recordBytes: 2, passes: 1 });
  expect(fs.readFileSync(path('in')).equals(WANTED)).toBe(true);
});

test.each(['1M', '32K'])('writes to standard output in a budget of %s', async (memory) => {
  const { bytes } = await wearwell([
    'transpose',
    withInput()('in'),
    ...SHAPE,
    '-S',
    memory,
    '-o',
    '-',
  ]);
  expect(bytes.equals(WANTED)).toBe(true);
});

test('a dry run prints the plan', async () => {
  const flags = ['-S', '16K', '--block-size', '1K', '--dry-run'];
  const { stdout } = await wearwell(['transpose', withInput()('in'), ...SHAPE, ...flags]);
  expect(stdout).toMatch(/Passes +\d \(tiles of \d+ × 70, then a merge/);
});

test("transposes a store's key as a job", async () => {
  const store = scratch()('store');
  await fill(store, [['in', DATA]]);
  const { stdout } = await wearwell(['transpose', '--store', store, 'in', ...SHAPE, '-o', 'out']);
  expect(stdout).toMatch(/Output +70 × 300/);
  expect((await wearwell(['get', store, 'out'])).bytes.equals(WANTED)).toBe(true);
});

test.each(['2,0,1', '-1,0,1', '(2, 0, 1)'])('takes the axes %s', async (axes) => {
  const flags = ['--shape', '30x10x70', '--axes', axes, '--seeks', '-o', '-'];
  const { bytes } = await wearwell(['transpose', withInput()('in'), ...flags]);
  expect(bytes.equals(WANTED)).toBe(true);
});

const npy = (shape) => Buffer.concat([npyHeader({ descr: "'<u2'", shape }), DATA]);

test.each([
  [
    /has 42000 bytes, but 300 × 70 4-byte records take 84000/,
    [...SHAPE, '--record-size', '4'],
    DATA,
  ],
  [/has 42000 bytes, but 301 × 70/, ['--shape', '301x70'], DATA],
  [/not a .npy file, so give its shape/, [], DATA],
  [/give rows and columns/, ['--shape', '300'], DATA],
  [/at least one byte/, [...SHAPE, '--record-size', '0'], DATA],
  [/give at least 16384/, [...SHAPE, '-S', '8K', '--block-size', '1K'], DATA],
  [/has 3 axes, which \(1, 0\) does not reorder/, ['--axes', '1,0'], npy([30, 10, 70])],
  [/name each of 0 to 2 once/, ['--axes', '0,2,-1'], npy([30, 10, 70])],
  [/name each of 0 to 1 once/, [...SHAPE, '--axes', '-3,1'], DATA],
  [/Give the numbers of the axes/, [...SHAPE, '--axes', 'x,y'], DATA],
  [/only axes whose lengths are powers of two/, [...SHAPE, '--method', 'bmmc'], DATA],
  [/leave out the shape/, SHAPE, npy([70, 300])],
  [/truncated/, [], npy([300, 71])],
])('refuses before any write: %s', async (message, flags, data) => {
  const path = withInput(data);
  const { code, stderr } = await wearwell(['transpose', path('in'), ...flags, '-o', path('out')]);
  expect(stderr).toMatch(message);
  expect([code > 0, fs.readdirSync(path())]).toEqual([true, ['in']]);
});
