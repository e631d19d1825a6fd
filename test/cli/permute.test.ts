import fs from 'node:fs';
import { expect, test } from 'vitest';
import { fill, scratch, wearwell } from './shell.js';

function setUp(text = 'abcdefgh') {
  const at = scratch();
  fs.writeFileSync(at('in'), text);
  const permute = (...flags) =>
    wearwell(['permute', at('in'), '--record-size', '1', '-o', at('out'), ...flags]);
  return { at, permute };
}

test.each([
  ['--bit-reverse', 'aecgbfdh'],
  ['--gray', 'abdchgef'],
  ['--inverse-gray', 'abdcghfe'],
  ['--reverse --split-disks', 'hgfedcba'],
  ['--bits 2,0,1 --factoring csw', 'aebfcgdh'],
  ['--bits 0,1,2 --complement 0x1', 'badcfehg'],
])('%s gives %s', async (flags, expected) => {
  const { at, permute } = setUp();
  expect((await permute(...flags.split(' '), '--json')).json.passes).toBe(1);
  expect(fs.readFileSync(at('out'), 'utf8')).toBe(expected);
});

test('a matrix file gives the factors in a dry run, and then permutes in place', async () => {
  const { at, permute } = setUp();
  fs.writeFileSync(at('matrix'), '1 1 0\n0 1 1\n0 0 1\n');
  const { stdout } = await permute('--matrix', at('matrix'), '--dry-run');
  expect(stdout).toMatch(/Factor 1 +MRC, MLD, MLDI\n +110\n +011\n +001\n[^]*I\/O steps +2 /);
  expect(fs.existsSync(at('out'))).toBe(false);
  await permute('--matrix', at('matrix'), '-o', at('in'));
  expect(fs.readFileSync(at('in'), 'utf8')).toBe('abdchgef');
});

test('wrong usage exits with 2, and bad input with 1', async () => {
  const { at, permute } = setUp('abcdef');
  for (const flags of ['--json', '--gray --reverse', '--bits 0,0', '--gray --complement x']) {
    expect((await permute(...flags.split(' '))).code).toBe(2);
  }
  const refusal = (cause) => ({ code: 1, stderr: expect.stringMatching(cause) });
  expect(await permute('--gray')).toMatchObject(refusal(/6 records .* not a power of two/));
  fs.writeFileSync(at('matrix'), Buffer.alloc(2 ** 21));
  expect(await permute('--matrix', at('matrix'))).toMatchObject(refusal(/too large/));
  expect(fs.existsSync(at('out'))).toBe(false);
});

test('with --store it is a job on keys', async () => {
  const store = scratch()('store');
  await fill(store, [['in', 'aabbccdd']]);
  const flags = ['--store', store, '--record-size', '2', '--reverse'];
  expect((await wearwell(['permute', 'in', '-o', 'out', ...flags])).stdout).toMatch(/Passes +1/);
  expect((await wearwell(['get', store, 'out'])).stdout).toBe('ddccbbaa');
});
