import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import manifest from '../../package.json' with { type: 'json' };
import { COMMAND } from '../support/compiled.js';
import { fill, scratch } from './shell.js';

const wearwell = (argv, input = undefined) =>
  spawnSync(process.execPath, [COMMAND, ...argv], { input });

test('--version is that of the package', () => {
  expect(`${wearwell(['--version']).stdout}`).toBe(`${manifest.version}\n`);
});

test('bytes pass through real pipes untouched', () => {
  const store = scratch()('s');
  const value = new Random(5).bytes(500_000);
  expect(wearwell(['put', store, 'k'], value).status).toBe(0);
  expect(wearwell(['get', store, 'k']).stdout.equals(value)).toBe(true);
});

test('a reader that leaves early ends get quietly', async () => {
  const store = scratch()('s');
  await fill(store, [['k', Buffer.alloc(4_000_000)]]);
  const child = spawn(process.execPath, [COMMAND, 'get', store, 'k']);
  child.stdout.once('data', () => child.stdout.destroy());
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
});

test('export exits 1 on a key that leads outside', async () => {
  const at = scratch();
  await fill(at('s'), [
    ['../escape', 'x'],
    [at('absolute'), 'x'],
    ['fine', 'x'],
  ]);
  const { status, stderr } = wearwell(['export', at('s'), at('out')]);
  expect(status).toBe(1);
  expect(`${stderr}`).toContain('cannot export "../escape"');
  expect(fs.readdirSync(at()).sort()).toEqual(['out', 's']);
  expect(fs.readdirSync(at('out'))).toEqual(['fine']);
});
