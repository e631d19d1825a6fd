import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { scratch, wearwell } from './shell.js';

// The built command, since the TypeScript loader needs WebAssembly itself.
const COMMAND = resolve('dist/wearwell.cjs');

/** Arguments for `sh` that run Node under a limit. */
function limited(gibibytes: number, argv: string[], redirection = ''): string[] {
  const script = `ulimit -v ${gibibytes * 2 ** 20} && exec "$@" ${redirection}`;
  return ['-c', script, 'sh', process.execPath, ...argv];
}

describe.runIf(process.platform === 'linux')('under ulimit -v', () => {
  test.each([
    'sort --record-size 8 -S 4M --threads 4',
    'transpose --shape 2048x1024 --threads 2',
    'permute --record-size 8 --bit-reverse --threads 2',
  ])('%s gives what it gives without a limit', async (line) => {
    const at = scratch();
    fs.writeFileSync(at('in'), new Random(1).bytes(2 ** 23));
    const argv = [...line.split(' '), at('in'), '-o'];
    const { status, stderr } = spawnSync('sh', limited(2, [COMMAND, ...argv, at('limited')]));
    expect([status, `${stderr}`]).toEqual([0, '']);
    await wearwell([...argv, at('free')]);
    expect(fs.readFileSync(at('limited')).equals(fs.readFileSync(at('free')))).toBe(true);
  });

  test('a descriptor that an argument names reaches the command', () => {
    const at = scratch();
    fs.writeFileSync(at('in'), 'c\na\n');
    const argv = limited(2, [COMMAND, 'sort', '/dev/fd/3', '-'], `3<'${at('in')}'`);
    expect(`${spawnSync('sh', argv, { input: 'b\n' }).stdout}`).toBe('a\nb\nc\n');
  });

  test('a budget beyond the limit is refused in one line', () => {
    const argv = limited(2, [COMMAND, 'sort', '-S', '1900M']);
    const { status, stderr } = spawnSync('sh', argv, { input: 'a\n' });
    expect(status).toBe(1);
    expect(`${stderr}`).toMatch(/^wearwell: .*raise ulimit -v, or lower the memory budget\n$/);
  });

  test('the library names the flag that its host needs', () => {
    const at = scratch();
    fs.writeFileSync(at('in'), 'b\na\n');
    const program = `import('wearwell/offline')
      .then(({ sort }) => sort({ input: process.argv[1], output: process.argv[1] }))
      .catch(({ code, message }) => console.log(code, message))`;
    const { stdout } = spawnSync('sh', limited(4, ['-e', program, at('in')]));
    expect(`${stdout}`).toMatch(/^IO .*ulimit -v.*--disable-wasm-trap-handler.*\n$/);
  });

  test.each([
    ['SIGINT', 'group'],
    ['SIGTERM', 'process'],
    ['SIGKILL', 'process'],
  ] as const)('%s to the %s leaves no unfinished output', async (signal, target) => {
    const at = scratch();
    // The input is a pipe that stays open whatever becomes of the command.
    const feeder = spawn('cat');
    // The output is begun only once the input's first bytes have shown what it is.
    feeder.stdin.write('a\n'.repeat(4096));
    const argv = limited(2, [COMMAND, 'sort', '-o', at('out')]);
    const child = spawn('sh', argv, { detached: true, stdio: [feeder.stdout, 'pipe', 'pipe'] });
    while (fs.readdirSync(at()).length === 0 && child.exitCode === null) await sleep(10);
    process.kill((target === 'group' ? -1 : 1) * Number(child.pid), signal);
    const ending = await once(child, 'close');
    feeder.stdin.end();
    expect(ending).toEqual([null, signal]);
    expect(fs.readdirSync(at())).toEqual([]);
  });
});
