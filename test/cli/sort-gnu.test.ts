import fs from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { sort as sortFiles } from '../../engine/offline/index.js';
import {
  flagsOf,
  gnuSort,
  hasGnuSort,
  joinLines,
  nastyLines,
  orderWith,
  PIECES_BY_ORDER,
} from '../support/gnu-sort.js';
import { fill, scratch, wearwell } from './shell.js';

const SMALL = ['-S', '32K', '--block-size', '512', '--disks', '2'];

const sort = (argv, input: string | Buffer = '') =>
  wearwell(['sort', '--parallel', '1', ...argv], { input });
const repeatedNumbers = (count) =>
  Array.from({ length: count }, (_, at) => `${at % 97}\n`).join('');

describe.skipIf(!hasGnuSort)('against GNU sort', () => {
  test.each(Object.entries(PIECES_BY_ORDER))(
    '-%s sorts in several passes, checks and merges',
    async (letter, pieces) => {
      const at = scratch();
      const random = new Random(letter.charCodeAt(0));
      const order = { ...orderWith(random, letter), keys: [] };
      const short = pieces.filter(({ length }) => length < 40);
      fs.writeFileSync(at('source'), random.bytes(16));
      fs.writeFileSync(at('in'), joinLines(nastyLines(random, 1500, order, short), order));
      const flags = [...flagsOf(order), '--random-source', at('source')];
      const expected = gnuSort([...flags, at('in')]).stdout;
      for (const algorithm of ['rcm', 'rcd']) {
        const method = [...SMALL, '--algorithm', algorithm, '--json'];
        const { json } = await sort([...flags, ...method, at('in'), '-o', at('out')]);
        expect(json.passes).toBeGreaterThan(1);
        expect(fs.readFileSync(at('out')).equals(expected), flags.join(' ')).toBe(true);
      }
      expect((await sort(['-c', ...flags, at('out')])).code).toBe(0);
      expect((await sort(['-c', ...flags, at('in')])).code).toBe(1);
      const merge = ['-m', ...flags, at('out'), at('out')];
      expect((await sort([...SMALL, ...merge])).bytes.equals(gnuSort(merge).stdout)).toBe(true);
    },
  );

  test.each([[[]], [['-r']], [['-u']], [['-k2']], [['-rk1,1']], [['-sfk2']], [['-ruk2']]])(
    'sorts long lines that are mostly alike with %j',
    async (flags) => {
      const random = new Random(flags.join().length);
      const line = () => {
        const bytes = Buffer.alloc(300 + 50 * random.below(8) + random.below(2), 'm');
        for (let count = random.below(3); count > 0; count--) {
          bytes.write('aAzZ'[random.below(4)], 37 * random.below(8) + random.below(2));
        }
        return `${'k'.repeat(200 + random.below(2))} ${bytes}\n`;
      };
      const input = Array.from({ length: 300 }, line).join('');
      expect((await sort(flags, input)).bytes.equals(gnuSort(flags, input).stdout)).toBe(true);
    },
  );

  test.each([
    ['--sort=general-numeric'],
    ['--sort', 'h', '--rev'],
    ['--so=month', '--st'],
    ['--sort=v', '--p=1', '--buf=1M', '--ba', '2'],
    ['--di', '--u'],
    ['--ignore-n', '--ignore-c'],
    ['--me'],
    ['--k', '2', '--fie=,', '--version-s'],
    ['--ch=q'],
    ['-gn', '-k1,1r'],
    ['--parallel=9999'],
    ['-t,', '+1'],
    ['-t', ',', '-s', '+0.1', '-0.2r', '+1f', '-2'],
    ['--fie', ',', '+0n', '-1', '-r'],
    ['-st,', '+0', '-0'],
    ['-st,', '+0', '-1.1b'],
  ])('reads %s as GNU sort does', async (...flags) => {
    const input = '1e3,v10\n2K,v9\nfeb,\x01b\nJan,a\n-5,B\n5,B\n\x01z\n';
    const { stdout, status } = gnuSort(flags, input);
    expect(await sort(flags, input)).toMatchObject({
      stdout: `${stdout}`,
      code: status,
      stderr: '',
    });
  });
});

test('-t takes \\t for a tab', async () => {
  expect((await sort(['-t', '\\t', '-k2'], 'a a\tz\nb z\ty\n')).stdout).toBe('b z\ty\na a\tz\n');
});

test('our own flags can be abbreviated, and values are left alone', async () => {
  expect((await sort(['--hea', '--mem=1M'], 'z\nb\na\n')).stdout).toBe('z\na\nb\n');
  for (const flags of [
    ['-rk', '--rev'],
    ['--k', '--rev'],
    ['--', '--rev'],
  ]) {
    expect((await sort(flags)).stderr).toMatch(/--rev\b/);
  }
});

test.each([
  [['--r'], "'--r' is ambiguous"],
  [['--sort=n', '--sort=month'], '-M and -n are incompatible'],
  [['--version'], '--version is not supported'],
  [['--batch-size=1'], '--batch-size'],
  [['-R', '--random-source=/dev/null'], 'fewer than 16 bytes'],
  [['-V', '--record-size=4'], '--version-sort'],
])('%j is refused', async (flags, message) => {
  expect(await sort(flags)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test('--files0-from takes its names from a file or a pipe', async () => {
  const at = scratch();
  fs.writeFileSync(at('a\n'), 'z\nb');
  fs.writeFileSync(at('list'), `${at('a\n')}\0`.repeat(2));
  expect((await sort(['--files0-from', at('list')])).stdout).toBe('b\nb\nz\nz\n');
  expect((await sort(['--files0=-'], at('a\n'))).stdout).toBe('b\nz\n');
  expect((await sort(['--files0=-'], 'a\0\0')).stderr).toContain(
    'name 2 in standard input is empty',
  );
});

test('--compress-program only warns', async () => {
  const flag = '--compress-program=gzip';
  const stderr = expect.stringContaining('warning');
  expect(await sort([flag], 'b\na\n')).toMatchObject({ code: 0, stdout: 'a\nb\n', stderr });
});

test('a key of a store may look like an old sort key, and a check calls it by name', async () => {
  const store = scratch()('s');
  await fill(store, [['+1', 'a,b\n']]);
  const { stderr } = await sort(['-c', '--csv', '--by=n', '+1', '--store', store]);
  expect(stderr).toContain('+1 has no column "n"');
});

test.runIf(process.platform === 'linux')('sort -o f < f keeps f gzipped', async () => {
  const output = scratch()('f');
  fs.writeFileSync(output, gzipSync('b\na\n'));
  const stdin = fs.createReadStream(output, { fd: fs.openSync(output, 'r') });
  await sortFiles({ input: '-', output, stdin });
  expect(`${gunzipSync(fs.readFileSync(output))}`).toBe('a\nb\n');
});

test('a missing random source is named', async () => {
  const { code, stderr } = await sort(['-R', '--random-source', scratch()('absent')]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/there is no file .*absent/)]);
});

test('-R groups equal keys, in a new order each time unless it has a seed', async () => {
  const shuffle = async (...flags) => (await sort(['-R', ...flags], repeatedNumbers(970))).stdout;
  const seeded = await shuffle('--seed=1');
  expect(seeded).toMatch(/^((\d+\n)\2{9}){97}$/);
  expect(await shuffle('--seed=1', ...SMALL)).toBe(seeded);
  const others = [await shuffle('--seed=2'), await shuffle(), await shuffle()];
  expect(new Set([seeded, ...others]).size).toBe(4);
});

test('--batch-size limits the width of merges, and a dry run knows it', async () => {
  const at = scratch();
  fs.writeFileSync(at('in'), repeatedNumbers(4000));
  const plan = async (...flags) =>
    (await sort([...SMALL, ...flags, '-o', at('out'), '--json'])).json;
  expect((await plan(at('in'))).passes).toBe(2);
  const expected = fs.readFileSync(at('out'));
  const { passes, runs } = await plan('--batch-size=2', at('in'));
  expect(passes).toBe(1 + Math.ceil(Math.log2(runs)));
  expect(fs.readFileSync(at('out')).equals(expected)).toBe(true);
  expect((await plan('--batch-size=2', '--dry-run', at('in'))).passes).toBe(passes);
  const inputs = Array(4).fill(at('out'));
  expect((await plan('-m', '-S1M', '--batch-size=4', ...inputs)).passes).toBe(1);
  expect((await plan('-m', '-S1M', '--batch-size=3', ...inputs)).passes).toBe(2);
});
