import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/folders.js';
import { openForTest, tiny } from '../support/stores.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Plain modules, as published: a TypeScript loader would need descriptors of its own. */
async function compiledOpener() {
  const folder = tempFolder();
  const sources = [
    'devices/**/*',
    'ftl/**/*',
    'engine/**/*',
    'test/support/failures',
    'test/crash/opener-process',
  ];
  const outdir = join(folder, 'dist');
  await build({ absWorkingDir: ROOT, entryPoints: sources.map((name) => `${name}.ts`), outdir });
  fs.copyFileSync(join(ROOT, 'package.json'), join(folder, 'package.json'));
  for (const name of ['node_modules', 'dist/wasm'])
    fs.symlinkSync(join(ROOT, name), join(folder, name));
  return join(outdir, 'test/crash/opener-process.js');
}

test('with few descriptors, readers share, writers are locked out and too many disks are refused', async () => {
  const folder = tempFolder();
  await openForTest(join(folder, 'shared'), tiny()).close();
  openForTest(join(folder, 'shared'), { readOnly: true });
  const command = [process.execPath, await compiledOpener(), folder];
  const { stdout } = await promisify(execFile)('sh', [
    '-c',
    'ulimit -n 256 && exec "$@"',
    'sh',
    ...command,
  ]);
  expect(JSON.parse(stdout)).toEqual({ writer: 'LOCKED', worker: 'LOCKED', disks64: 'IO' });
  await openForTest(join(folder, '64'), { disks: 4 }).putStream('key', 'value', { tier: 'array' });
});
