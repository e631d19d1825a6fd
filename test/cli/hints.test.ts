import fs from 'node:fs';
import { expect, test } from 'vitest';
import { scratch, wearwell } from './shell.js';

test.each(['budget.raw', 'the memory budget', 'blocks of 8 bytes', 'scratch files'])(
  'a file named %j gets the same hints as any other',
  async (name) => {
    const at = scratch();
    async function complaintAbout(file: string) {
      fs.writeFileSync(at(file), 'seven b');
      const flags = ['--record-size', '4', '--memory', '1000000', '-o', at('out')];
      const { stderr } = await wearwell(['sort', at(file), ...flags]);
      return stderr.replace(file, 'FILE');
    }
    const complaint = await complaintAbout(name);
    expect(complaint).toMatch(/check the record size \(--record-size\)\n$/);
    expect(complaint).toBe(await complaintAbout('plain'));
  },
);

test('a budget that is too small gets the hint about units, and only if it is bare', async () => {
  const sortIn = async (memory: string) =>
    (await wearwell(['sort', '--memory', memory], { input: 'b\na\n' })).stderr;
  expect(await sortIn('100')).toMatch(/\(a bare --memory is bytes; for KiB write 100K\)\n$/);
  expect(await sortIn('100B')).toMatch(/or more \(--memory\)\n$/);
});

test.each([
  ['--key-size 4', '--key-size'],
  ['--record-size 4 -n', '--numeric-sort'],
])('sort %s names both flags of the conflict', async (flags, first) => {
  const { stderr } = await wearwell(['sort', ...flags.split(' ')], { input: '' });
  expect(stderr).toMatch(new RegExp(`^wearwell: ${first}: .* \\(--record-size\\); see `));
});
