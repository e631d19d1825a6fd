import fs from 'node:fs';
import { expect, test } from 'vitest';
import { SUBCOMMANDS } from '../../cli/commands/vector/index.js';
import { openWithCore } from '../support/stores.js';
import { scratch, wearwell } from './shell.js';

const vector = (...argv) => wearwell(['vector', ...argv]);
const ints = (...values) => Buffer.from(Int32Array.from(values).buffer);

test.each(SUBCOMMANDS)('the help of vector $name has an example', async ({ name }) => {
  const { stdout } = await vector(name, '--help');
  expect(stdout).toContain(`Example:\n  wearwell vector ${name} `);
  expect(stdout).toContain('--json');
});

test('takes a file through every command', async () => {
  const at = scratch();
  const [raw, banded] = [at('a.raw'), at('a.vec')];
  fs.writeFileSync(raw, ints(1, 2, 3, 4, 5, 6));
  await vector('import', raw, '--dtype', 'int32', '--shape', '2x3', '--band', '4', '-o', banded);
  expect((await vector('info', banded)).stdout).toMatch(/2 x 3 of int32, banded/);
  expect((await vector('scan', banded, '-o', banded, '--json')).json.ioSteps).toBe(2);
  await vector('map', banded, '--op', 'add', '--scalar', '-1', '-o', banded);
  await vector('relayout', banded, '--band', '32', '-o', banded);
  expect((await vector('reduce', banded, '--op', 'max')).stdout).toBe('20\n');
  await vector('export', banded, '-o', raw);
  expect(fs.readFileSync(raw)).toEqual(ints(0, 2, 5, 9, 14, 20));
  const advice = await vector('advise', '--records', '1G', '-S', '64M', '--json');
  expect(advice.json.bandRecords).toBe(2 ** 23);
  const misuse = await vector('map', banded, '--op', 'add', '-o', banded);
  expect([misuse.code, misuse.stderr]).toEqual([2, expect.stringContaining('vector map --help')]);
});

test.each(['flash', 'array'])('the catalog describes only the %s value it saw', async (tier) => {
  const directory = scratch()('store');
  const { store, core } = openWithCore(directory, { capacity: '16M' });
  const job = (spec) => store.jobs.run({ type: 'vector', ...spec });
  await store.put('a', ints(1, 2, 3, 4));
  const scan = { operation: 'scan', input: 'a', dtype: 'int32', shape: [2, 2], tier };
  for (const output of ['kept', 'replaced', 'deleted']) await job({ ...scan, output });
  const total = { dtype: 'int32', shape: [2, 2], value: 20, ioSteps: 1 };
  expect(await job({ operation: 'reduce', input: 'replaced' })).toMatchObject(total);

  await store.putStream('replaced', ints(4, 3, 2, 1), { tier });
  await store.delete('deleted');
  await expect(job({ operation: 'reduce', input: 'replaced' })).rejects.toThrow(/give its dtype/);
  await job({ operation: 'import', input: 'kept', output: 'banded', bandRecords: 16 });
  expect(core.files.catalog.vectors.load().has('deleted')).toBe(false);
  await store.close();

  const { json } = await vector('info', '--store', directory, '--json');
  expect(json.vectors.map(({ key }) => key)).toEqual(['banded', 'kept']);
  expect((await vector('info', '--store', directory, 'kept')).stdout).toMatch(/2 x 2 of int32/);
  expect((await vector('reduce', '--store', directory, 'banded', '--json')).json.value).toBe(20);
});
