import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { sortOperation } from '../../engine/offline/sort/index.js';
import { runOnFiles } from '../../engine/offline/workspace/on-files.js';
import { CrashingHost } from '../support/crashing-host.js';
import {
  flagsOf,
  gnuSort,
  hasGnuSort,
  joinLines,
  nastyLines,
  randomOrder,
} from '../support/gnu-sort.js';
import { COMMAND } from '../support/compiled.js';
import { fill, scratch, wearwell } from './shell.js';

const MAIN = [COMMAND, 'sort', '--threads', '1'];
const SMALL = ['-S', '64K', '--block-size', '1K', '--disks', '2'];

const sort = (argv, input: string | Buffer = '') =>
  wearwell(['sort', '--threads', '1', ...argv], { input });
const numbers = (count) =>
  Array.from(new Random(count).permutation(count), (number) => `${number}\n`).join('');
const ascending = (count) => Array.from({ length: count }, (_, number) => `${number}\n`).join('');

describe.skipIf(!hasGnuSort)('against GNU sort', () => {
  test.each([
    { where: 'in memory', seeds: 8, lineCount: 200, budget: [] },
    { where: 'in several passes', seeds: 4, lineCount: 6000, budget: SMALL },
  ])('sorts, merges and checks $where', async ({ seeds, lineCount, budget }) => {
    const at = scratch();
    for (let seed = 1; seed <= seeds; seed++) {
      const random = new Random(seed * lineCount);
      const order = randomOrder(random);
      const flags = flagsOf(order);
      const files = [at('a'), at('b')];
      for (const file of files) {
        const bytes = joinLines(nastyLines(random, lineCount, order), order);
        fs.writeFileSync(file, bytes.subarray(0, bytes.length - random.below(2)));
      }
      const label = `seed ${seed}: ${flags.join(' ')}`;
      const expected = gnuSort([...flags, ...files]).stdout;
      const { json, stderr } = await sort([...flags, ...budget, ...files, '-o', at('o'), '--json']);
      expect(stderr, label).toBe('');
      expect(fs.readFileSync(at('o')).equals(expected), label).toBe(true);
      expect(json.passes > 1, label).toBe(budget === SMALL);
      expect((await sort(['-c', ...flags, at('o')])).code, label).toBe(0);
      const disorderIn = (stderr) => /:\d+: disorder/.exec(`${stderr}`)?.[0];
      const check = ['-c', ...flags, at('a')];
      expect(disorderIn((await sort(check)).stderr), label).toBe(disorderIn(gnuSort(check).stderr));

      for (const file of files) gnuSort([...flags, file, '-o', file]);
      const merged = await sort(['-m', ...flags, ...budget, ...files]);
      expect(merged.bytes.equals(expected), label).toBe(true);
    }
  });

  test.each([
    ['-nru'],
    ['-t,', '-k2,2n'],
    ['-rt,', '-sk2'],
    ['--key=2', '--field-separator=,', '--ignore-case', '--unique'],
    ['--sort=numeric', '--parallel=1', '--buffer-size=1%', '-'],
    ['-t', '\\0', '-k', '2', '-S', '50%'],
  ])('reads %s as GNU sort does', async (...flags) => {
    const input = '10,b\0y\n9,B\0x\n9,10\n-1,9\n';
    expect((await sort(flags, input)).stdout).toBe(`${gnuSort(flags, input).stdout}`);
  });

  test('sorts lines longer than a block', async () => {
    const random = new Random(3);
    const line = () => `${'x'.repeat(random.below(3) * 1500)}${random.below(1000)}\n`;
    const input = Array.from({ length: 300 }, line).join('');
    expect((await sort(SMALL, input)).bytes.equals(gnuSort([], input).stdout)).toBe(true);
  });
});

describe('text', () => {
  test('-o may name an input', async () => {
    const file = scratch()('in');
    fs.writeFileSync(file, numbers(20_000));
    expect(await sort(['-n', ...SMALL, file, '-o', file])).toMatchObject({ code: 0, stdout: '' });
    expect(`${fs.readFileSync(file)}` === ascending(20_000)).toBe(true);
  });

  test('a byte-order mark and a header stay in front', async () => {
    const file = scratch()('in');
    fs.writeFileSync(file, '\ufeffc\na\n');
    expect((await sort(['-', file], '\ufeffb\nd')).stdout).toBe('\ufeffa\nb\nc\nd\n');
    expect((await sort(['--header'], '\ufeffz\nb\na')).stdout).toBe('\ufeffz\na\nb\n');
    expect((await sort(['-c'], '\ufeffa\nb')).code).toBe(0);
    expect((await sort(['-c', '--header'], 'z\na\nb')).code).toBe(0);
  });

  test.each([[[]], [['-m']], [['-c']]])('UTF-16 is refused with %j', async (flags) => {
    const { code, stdout, stderr } = await sort(flags, Buffer.from('\ufeffb\na\n', 'utf16le'));
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr).toMatch(/standard input is UTF-16LE.*iconv/);
  });
});

describe('-c', () => {
  test('names the first disorder, however far in', async () => {
    const input = `${ascending(300_000)}5\n4\n`;
    expect(await sort(['-cn', '--json'], input)).toMatchObject({
      code: 1,
      stderr: 'wearwell: -:300001: disorder: 5\n',
      json: { isSorted: false, disorder: { number: 300_001, line: '5' } },
    });
  });

  test('compares lines longer than its buffer', async () => {
    const long = 'x'.repeat(3_000_000);
    expect((await sort(['-c'], `${long}a\n${long}b`)).code).toBe(0);
    expect((await sort(['-c'], `${long}b\n${long}a`)).stderr).toMatch(/^.{1,300}\n$/);
    expect((await sort(['-c', '-S', '1M'], long)).stderr).toContain('budget');
  });

  test.each(['-C', '--check=quiet', '--check=silent'])('%s says nothing', async (flag) => {
    expect(await sort([flag], 'b\na\n')).toMatchObject({ code: 1, stderr: '' });
    expect(await sort([flag], '')).toMatchObject({ code: 0, stderr: '' });
  });

  test('checks records', async () => {
    const flags = ['-c', '--record-size', '2', '--key-offset', '1'];
    expect((await sort(flags, 'zayaxb')).code).toBe(0);
    expect((await sort([...flags, '-u'], 'zayaxb')).stderr).toContain('-:2: disorder');
    expect((await sort([...flags, '-r'], 'zayaxb')).stderr).toContain('-:3: disorder');
    expect((await sort(flags, 'zayax')).stderr).toMatch(/5 bytes.* 2/);
  });
});

describe('usage', () => {
  test.each([
    [['--debug'], '--debug is not supported'],
    [['-nh'], '-h and -n are incompatible'],
    [['--files0-from=list', 'a'], 'not both'],
    [['--files0-from=-'], 'lists no files'],
    [['--sort=size'], 'version'],
    [['-k2,2x'], 'modifier x'],
    [['-t,', '-t:'], 'already given'],
    [['-c', 'a', 'b'], 'one input'],
    [['-c', '-o', 'a'], 'cannot be used with'],
    [['--store', 's', 'a'], 'name a key'],
    [['--store', 's', 'a', '-o', 'b', '-T', '.'], "store's disks"],
  ])('%j is refused', async (flags, message) => {
    const { code, stdout, stderr } = await sort(flags);
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    expect(stderr).toContain(message);
  });

  test('a bare size that is too small is explained', async () => {
    expect((await sort(['-S', '100'], 'a\n')).stderr).toContain('for KiB write 100K');
  });

  test('a dry run prints the plan and writes nothing', async () => {
    const at = scratch();
    fs.writeFileSync(at('in'), numbers(20_000));
    const { stdout } = await sort([...SMALL, at('in'), '-o', at('out'), '--dry-run']);
    expect(stdout).toMatch(/Passes +[2-9]/);
    expect(fs.readdirSync(at())).toEqual(['in']);
  });

  test('--store sorts and checks keys', async () => {
    const store = scratch()('s');
    await fill(store, [['in', numbers(20_000)]]);
    const flags = ['--store', store, '-n'];
    expect((await sort([...flags, ...SMALL.slice(0, 2), 'in', '-o', 'out'])).stdout).toMatch(
      /\(sort\)/,
    );
    expect((await wearwell(['get', store, 'out'])).stdout === ascending(20_000)).toBe(true);
    expect((await sort([...flags, '-c', 'out'])).code).toBe(0);
    expect((await sort([...flags, '-c', 'in'])).stderr).toMatch(/in:\d+: disorder/);
  });
});

test('a full disk leaves the input whole and no scratch files', async () => {
  const at = scratch();
  const content = numbers(20_000);
  fs.writeFileSync(at('in'), content);
  for (const memory of ['64K', '16M']) {
    const host = new CrashingHost();
    host.failNext('write', 'ENOSPC');
    const spec = { input: at('in'), output: at('in'), scratch: [at()], memory, threads: 1 };
    await expect(runOnFiles(sortOperation, spec, host)).rejects.toThrow(/ENOSPC|full|space/);
    expect(fs.readdirSync(at())).toEqual(['in']);
    expect(`${fs.readFileSync(at('in'))}` === content).toBe(true);
  }
});

describe.skipIf(process.platform === 'win32')('as a process', () => {
  test.each([[[]], [['-m']]])('takes more inputs than descriptors with %j', (flags) => {
    const at = scratch();
    const files = Array.from({ length: 400 }, (_, number) => at(`${number}`));
    files.forEach((file, number) => fs.writeFileSync(file, `${number}\n${number + 400}`));
    const limited = ['-c', 'ulimit -n 256 && exec "$@"', 'sh', process.execPath];
    const { stdout, stderr } = spawnSync('sh', [...limited, ...MAIN, '-n', ...flags, ...files]);
    expect([`${stderr}`, `${stdout}`]).toEqual(['', ascending(800)]);
  });

  test('Ctrl-C leaves the input whole and no scratch files', async () => {
    const at = scratch();
    fs.writeFileSync(at('in'), 'b\na\n');
    const argv = [...MAIN, ...SMALL, '-T', at(), at('in'), '-', '-o', at('in')];
    const child = spawn(process.execPath, argv);
    // More than a pipe holds, so the sort has spilled runs by the time this is taken.
    await new Promise((done) => child.stdin.write(`${'x'.repeat(99)}\n`.repeat(10_000), done));
    child.kill('SIGINT');
    const [stderr, [, signal]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
    expect({ stderr, signal }).toEqual({ stderr: '', signal: 'SIGINT' });
    expect(fs.readdirSync(at())).toEqual(['in']);
    expect(`${fs.readFileSync(at('in'))}`).toBe('b\na\n');
  });

  test('a reader that leaves early ends it quietly', async () => {
    const child = spawn(process.execPath, MAIN);
    child.stdin.end(`${'x'.repeat(99)}\n`.repeat(20_000));
    child.stdout.once('data', () => child.stdout.destroy());
    const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  });
});
