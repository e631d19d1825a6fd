import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { compiled } from '../support/compiled.js';
import { tempFolder } from '../support/folders.js';
import { openForTest, tiny } from '../support/stores.js';

test('with few descriptors, readers share, writers are locked out and too many disks are refused', async () => {
  const folder = tempFolder();
  await openForTest(join(folder, 'shared'), tiny()).close();
  openForTest(join(folder, 'shared'), { readOnly: true });
  const command = [process.execPath, compiled('test/crash/opener-process.ts'), folder];
  const { stdout } = await promisify(execFile)('sh', [
    '-c',
    'ulimit -n 256 && exec "$@"',
    'sh',
    ...command,
  ]);
  expect(JSON.parse(stdout)).toEqual({ writer: 'LOCKED', worker: 'LOCKED', disks64: 'IO' });
  await openForTest(join(folder, '64'), { disks: 4 }).putStream('key', 'value', { tier: 'array' });
});
