import fs from 'node:fs';
import { expect, test } from 'vitest';
import { scratch, wearwell } from './shell.js';

test.each([
  ['pack --mask @mask --mask-dtype bool', [1, 4, 5]],
  ['shift --shape 2x3 --offsets 1,-1', [5, 6, 4, 2, 3, 1]],
  ['shift --offsets -2 --fill -9', [3, 4, 5, 6, -9, -9]],
  ['shift --offsets 1 --grid mesh', [0, 1, 2, 3, 4, 5]],
  ['permute --index @index --index-dtype uint8', [2, 3, 1, 6, 5, 4]],
  ['permute --index @index --index-dtype uint8 --method write-many', [2, 3, 1, 6, 5, 4]],
])('vector %s', async (line, expected) => {
  const at = scratch();
  fs.writeFileSync(at('in'), Uint8Array.of(1, 2, 3, 4, 5, 6));
  fs.writeFileSync(at('mask'), Uint8Array.of(1, 0, 0, 1, 1, 0));
  fs.writeFileSync(at('index'), Uint8Array.of(2, 0, 1, 5, 4, 3));
  const argv = `vector ${line} @in --dtype int8 -S 1M -o @out`
    .split(' ')
    .map((word) => (word.startsWith('@') ? at(word.slice(1)) : word));
  const dry = await wearwell([...argv, '--dry-run']);
  expect([dry.stderr, fs.existsSync(at('out'))]).toEqual(['', false]);
  expect(dry.stdout).toContain(`${line.includes('2x3') ? '2 x 3' : expected.length} of int8`);
  expect(dry.stdout.includes('Method')).toBe(line.startsWith('permute'));
  expect((await wearwell(argv)).code).toBe(0);
  expect([...new Int8Array(fs.readFileSync(at('out')))]).toEqual(expected);
});
