import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { writeAtomically } from '../../cli/files/atomic-file.js';
import { showKey, unquote } from '../../cli/output/quoting.js';
import { nandPart } from '../../devices/nand/part.js';
import { Random } from '../../devices/random.js';
import { open } from '../../engine/index.js';
import { simulate } from '../../ftl/index.js';
import { fill, scratch, wearwell } from './shell.js';

const ONE_LINE = /^wearwell: [^\n]+\n$/;

test.each([
  'improt',
  'put DIR',
  'ls DIR --wide',
  'ls DIR a b',
  'init DIR --capacity lots',
  'init DIR --blocks 2',
  'init DIR --page-size 16',
  'init DIR --nand qlc',
  'put DIR k --tier tape',
  'get DIR k --range 5-2',
  'get DIR k --range 5',
  'get DIR --quoted "k',
  'simulate --fill 80',
  'simulate --fill 0.999',
  'simulate --seed 1.5',
])('"%s" is wrong usage', async (line) => {
  const at = scratch();
  const result = await wearwell(line.split(' ').map((word) => (word === 'DIR' ? at('s') : word)));
  expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(ONE_LINE) });
  expect(fs.readdirSync(at())).toEqual([]);
});

test('a missing store or input fails and creates nothing', async () => {
  const at = scratch();
  const lines = [
    ['ls'],
    ['stats'],
    ['get', 'k'],
    ['rm', 'k'],
    ['export', at('out')],
    ['put', 'k', at('no\nfile')],
    ['put', 'k', at()],
    ['import', at('none')],
  ];
  for (const [name, ...rest] of lines) {
    const result = await wearwell([name, at('s'), ...rest]);
    expect(result, name).toMatchObject({ code: 1, stderr: expect.stringMatching(ONE_LINE) });
  }
  expect(fs.readdirSync(at())).toEqual([]);
});

test('init takes a geometry once, and stats agrees with the library beside another reader', async () => {
  const store = scratch()('s');
  const { json } = await wearwell(['init', store, '--page-size', '1K', '--blocks', '64', '--json']);
  expect(json.capacityBytes).toBe(64 * 64 * 1024);
  expect((await wearwell(['init', store])).code).toBe(1);
  const reader = await open(store, { readOnly: true });
  expect((await wearwell(['stats', store, '--json'])).json).toEqual(reader.stats());
  expect((await wearwell(['stats', store])).stdout).toMatch(/Raw capacity +4 MiB/);
  await reader.close();
});

test('put and get keep bytes, whole and in ranges', async () => {
  const at = scratch();
  const input = new Random(1).bytes(600_000);
  const get = (...flags) => wearwell(['get', at('s'), 'k', ...flags]);
  expect((await wearwell(['put', at('s'), 'k', '--json'], { input })).json.size).toBe(600_000);
  expect((await get()).bytes.equals(input)).toBe(true);
  expect((await get('--range', '599990-')).bytes).toEqual(input.subarray(599_990));
  expect((await get('--range', '4090-4100', '-o', at('out'), '--json')).json.bytes).toBe(11);
  expect((await wearwell(['get', at('s'), 'other', '-o', at('out')])).code).toBe(1);
  expect(fs.readFileSync(at('out'))).toEqual(input.subarray(4090, 4101));
  expect((await get('-o', at('s', 'flash.img'))).stderr).toMatch(/store itself/);
  fs.mkdirSync(at('s', 'replaced-1'));
  fs.writeFileSync(at('s', 'replaced-1', 'kept'), '');
  expect((await get('-o', at('s', 'replaced-1', 'kept'))).stderr).toMatch(/store itself/);
  expect((await wearwell(['put', at('s'), 'k', at('s', 'lock')])).stderr).toMatch(/store itself/);
});

test('a write that fails midway leaves the old file and no draft', async () => {
  const at = scratch();
  fs.writeFileSync(at('out'), 'old');
  function* failing() {
    yield Buffer.from('new');
    throw new Error('unreadable');
  }
  await expect(writeAtomically(Buffer.from(at('out')), failing())).rejects.toThrow('unreadable');
  expect(fs.readdirSync(at())).toEqual(['out']);
  expect(fs.readFileSync(at('out'), 'utf8')).toBe('old');
});

test('ls quotes odd keys, and rm takes them back and names the missing', async () => {
  const store = scratch()('s');
  await fill(store, [
    ['a\nb', '1'],
    ['café', '22'],
    [Buffer.of(0xff, 0x1b), ''],
  ]);
  expect((await wearwell(['ls', store])).stdout).toBe('"a\\x0ab"\ncafé\n"\\xff\\x1b"\n');
  expect((await wearwell(['ls', store, 'c', '-l'])).stdout).toMatch(/^ +2 {2}café\n$/);
  expect((await wearwell(['ls', store, '--json'])).json.keys[2].keyBase64).toBe('/xs=');
  const removal = await wearwell(['rm', store, '--quoted', '"\\xff\\x1b"', 'gone', 'café']);
  expect(removal).toMatchObject({ code: 1, stderr: expect.stringContaining('"gone"') });
  expect((await wearwell(['ls', store, '-0'])).stdout).toBe('a\nb\0');
  expect((await wearwell(['rm', store, '-f', 'gone'])).code).toBe(0);
});

test('any key is shown without control characters and reads back', () => {
  const keys = fc.oneof(fc.uint8Array(), fc.string(), fc.string({ unit: 'binary' }));
  fc.assert(
    fc.property(keys, (given) => {
      const key = Buffer.from(given);
      expect(showKey(key)).toMatch(/^\P{Cc}+$/u);
      expect(unquote(showKey(key))).toEqual(key);
    }),
    { numRuns: 1000 },
  );
});

test('simulate passes its flags on, and shows progress only on a terminal', async () => {
  const argv =
    'simulate --workload zipf --fill 0.7 --policy greedy --seed 7 --threshold 2 --rounds 2 --pages-per-block 8 --json'.split(
      ' ',
    );
  const part = nandPart({ blockCount: 512, pagesPerBlock: 8 });
  const { simulatedSeconds, ...figures } = simulate({
    part,
    workload: 'zipf',
    fill: 0.7,
    policy: 'greedy',
    seed: 7,
    wearThreshold: 2,
    rounds: 2,
  });
  const json = { ...figures, simulatedMicros: Math.round(simulatedSeconds * 1e6) };
  expect(await wearwell(argv)).toMatchObject({ json, stderr: '' });
  expect((await wearwell(argv, { isTTY: true })).stderr).toContain('simulate [');
});
