import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open } from '../../../engine/index.js';
import { wearwell } from '../../cli/shell.js';
import { tempFolder } from '../../support/folders.js';

test('check passes a healthy store, and names the key on a damaged page', async () => {
  const directory = tempFolder();
  // Closing ends a page, so the two values have one each.
  const first = await open(directory, { capacity: '16MiB' });
  await first.put('spared', 'a value');
  await first.close();
  const store = await open(directory);
  await store.put('hit', 'a marked value');
  expect(await store.check()).toMatchObject({ ok: true, counts: { keys: 2 } });
  await store.close();

  const image = readFileSync(join(directory, 'flash.img'));
  image[image.lastIndexOf('a marked value')] ^= 1;
  writeFileSync(join(directory, 'flash.img'), image);
  const damaged = await open(directory, { readOnly: true });
  const { ok, problems } = await damaged.check();
  await damaged.close();
  expect(ok).toBe(false);
  expect(problems.map(({ kind, key }) => [kind, key?.toString()])).toEqual([
    ['page', undefined],
    ['value', 'hit'],
  ]);
  expect(await wearwell(['check', directory, '--json'])).toMatchObject({
    code: 1,
    json: { ok: false, problems: [{ kind: 'page' }, { kind: 'value', key: 'hit' }] },
  });
  expect(await wearwell(['scrub', directory, '--json'])).toMatchObject({
    code: 1,
    json: { unreadablePages: 1 },
  });
});
