import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../engine/index.js';
import { compiled } from '../support/compiled.js';
import { codeOf } from '../support/failures.js';
import { tempFolder } from '../support/folders.js';

const WRITER = compiled('test/crash/writer-process.ts');

function startWriter(folder: string, ending: string) {
  const writer = spawn(process.execPath, [WRITER, folder, ending], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void writer.kill('SIGKILL'));
  return writer;
}

/** The number of the batch that the store shows, which must be whole. */
async function storedBatch(folder: string) {
  const store = await open(folder, { readOnly: true });
  const numbers = [...store.entries()].map(([, value]) => Number(value));
  await store.close();
  expect(numbers).toEqual(Array(8).fill(numbers[0]));
  return numbers[0];
}

test('a writer holds the lock until SIGKILL, which loses nothing acknowledged', async () => {
  const folder = tempFolder();
  for (const killAt of [60, 170, 333]) {
    const writer = startWriter(folder, 'endless');
    const closed = once(writer, 'close');
    let acknowledged = 0;
    for await (const line of createInterface(writer.stdout)) {
      acknowledged = Number(line);
      if (acknowledged < killAt || writer.killed) continue;
      expect(await codeOf(() => open(folder))).toBe('LOCKED');
      writer.kill('SIGKILL');
    }
    expect(await closed).toEqual([null, 'SIGKILL']);
    expect([acknowledged, acknowledged + 1]).toContain(await storedBatch(folder));
  }
});

test.each(['return', 'exit'])(
  'an unsynced write survives a process that ends by %s',
  async (end) => {
    const folder = tempFolder();
    expect(await once(startWriter(folder, end), 'close')).toEqual([0, null]);
    expect(await storedBatch(folder)).toBe(7);
  },
);
