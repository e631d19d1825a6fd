import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { openForTest } from '../support/stores.js';
import { scratch, wearwell } from './shell.js';

const MEBIBYTE = 2 ** 20;

async function smallStore(capacity = '8M') {
  const at = scratch();
  const random = new Random(3);
  await wearwell(['init', at('s'), '--capacity', capacity]);
  const stats = async () => (await wearwell(['stats', at('s'), '--json'])).json;
  function file(name: string, sizeBytes: number): string {
    fs.writeFileSync(at(name), random.bytes(sizeBytes));
    return at(name);
  }
  /** Returns the message, having checked that no page was written. */
  async function refusal(argv: string[]): Promise<string> {
    const { pagesProgrammed } = await stats();
    const { code, json } = await wearwell([...argv, '--json']);
    expect([code, json.error?.code]).toEqual([1, 'FULL']);
    expect((await stats()).pagesProgrammed).toBe(pagesProgrammed);
    return json.error.message;
  }
  const growAsAdvised = (message: string) =>
    wearwell(['grow', at('s'), /grow .* (\d+M)/.exec(message)?.[1] ?? '']);
  return { at, store: at('s'), stats, file, refusal, growAsAdvised };
}

test('put refuses a file larger than the store, and both of its remedies work', async () => {
  const { store, file, refusal, growAsAdvised } = await smallStore();
  const put = ['put', store, 'k', file('big', 9 * MEBIBYTE)];
  const message = await refusal(put);
  expect(message).toMatch(/big \(9437184 bytes.*run wearwell grow .*, or use --tier array$/);
  expect(message).not.toContain('delete');
  expect((await wearwell([...put, '--tier', 'array'])).code).toBe(0);
  // A value on the array gives no flash back.
  await growAsAdvised(await refusal(put));
  expect((await wearwell(put)).code).toBe(0);
});

test('put takes a file that only just fits, and counts the value that it replaces', async () => {
  const { store, stats, file, refusal } = await smallStore();
  const { freeBytes } = await stats();
  await refusal(['put', store, 'k', file('over', freeBytes)]);
  const most = file('most', freeBytes - 200_000 - 64);
  const rest = file('rest', 200_000);
  for (const [key, path] of [
    ['a', most],
    ['b', rest],
    ['b', rest],
  ]) {
    expect((await wearwell(['put', store, key, path])).stderr).toBe('');
  }
  expect(await refusal(['put', store, 'c', rest])).toContain('delete some keys');
  expect(await refusal(['put', store, 'a', most])).toContain('delete the old value first');
  await wearwell(['rm', store, 'a']);
  expect((await wearwell(['put', store, 'a', most])).code).toBe(0);
});

test.runIf(process.platform === 'linux')(
  'put sizes what is left of a redirected file',
  async () => {
    const { store, file } = await smallStore();
    const input = fs.openSync(file('big', 9 * MEBIBYTE), 'r');
    const put = () =>
      spawnSync(process.execPath, ['dist/wearwell.cjs', 'put', store, 'k'], { stdio: [input] });
    expect(`${put().stderr}`).toContain('standard input (9437184 bytes');
    fs.readSync(input, Buffer.alloc(8 * MEBIBYTE));
    expect(put().status).toBe(0);
    fs.closeSync(input);
  },
);

test('import advises a capacity that holds the rest of the folder', async () => {
  const { at, store, file, refusal, growAsAdvised } = await smallStore();
  fs.mkdirSync(at('in'));
  file('in/a', 7 * MEBIBYTE);
  file('in/b', 5 * MEBIBYTE);
  await growAsAdvised(await refusal(['import', store, at('in')]));
  expect((await wearwell(['import', store, at('in'), '--json'])).json.files).toBe(2);
});

test.each([
  'sort --record-size 8',
  'transpose --shape 512x512',
  'permute --record-size 8 --gray',
  'vector scan --dtype int32',
])('%s refuses an output that cannot fit on the flash', async (line) => {
  const { store, file, refusal } = await smallStore('2M');
  await wearwell(['put', store, 'in', file('in', MEBIBYTE)]);
  const argv = [...line.split(' '), 'in', '-o', 'out', '--store', store];
  expect(await refusal(argv)).toMatch(/the key "out" .* grow the store to .* array tier$/);
  expect((await wearwell([...argv, '--tier', 'array'])).code).toBe(0);
});

test('a job is not refused where the flash can grow by itself', async () => {
  const store = openForTest(scratch()('s'), { capacity: '8M', maxCapacity: '32M' });
  await store.put('in', Buffer.alloc(4 * MEBIBYTE));
  await store.jobs.run({ type: 'transpose', input: 'in', output: 'out', shape: [1024, 1024] });
  expect(store.stat('out')).toEqual({ size: 4 * MEBIBYTE, tier: 'flash' });
});
