import fs from 'node:fs';
import { expect, test, vi } from 'vitest';
import { duration } from '../../cli/flags/duration.js';
import { open } from '../../engine/index.js';
import { scratch, wearwell } from './shell.js';

const START = Date.UTC(2030, 0);

test('durations', () => {
  const texts = ['250ms', '90s', '5m', '1.5h', '1h30m', '7d', '2w'];
  expect(texts.map(duration)).toEqual([250, 9e4, 3e5, 54e5, 54e5, 6048e5, 12096e5]);
});

test.each(['', '60', '0s', '-5s', '5M', '1y', 's', '1h30', '1e3s'])(
  '--ttl=%s is wrong usage, and makes no store',
  async (text) => {
    const at = scratch();
    const { code, stderr } = await wearwell(['put', at('s'), 'a', `--ttl=${text}`]);
    expect([code, fs.existsSync(at('s'))]).toEqual([2, false]);
    expect(stderr).toMatch(/^.*--ttl.*Give a.*\n$/i);
  },
);

test('put, get and ls show the expiry, until the key is gone', async () => {
  const [at, now] = [scratch(), vi.spyOn(Date, 'now').mockReturnValue(START)];
  const stat = { key: 'a', size: 2, tier: 'flash', expiresAt: START + 90_000 };
  expect(
    (await wearwell(['put', at('s'), 'a', '--ttl', '90s', '--json'], { input: 'hi' })).json,
  ).toEqual(stat);
  await wearwell(['put', at('s'), 'b']);
  expect((await wearwell(['get', at('s'), 'a', '-o', at('a'), '--json'])).json).toMatchObject(stat);
  expect((await wearwell(['ls', at('s'), 'a', '--json'])).json.keys).toEqual([stat]);
  expect((await wearwell(['ls', at('s'), '-l'])).stdout).toBe(
    '           2  a\texpires 2030-01-01T00:01:30.000Z\n           0  b\n',
  );
  now.mockReturnValue(stat.expiresAt);
  expect(await wearwell(['ls', at('s')])).toMatchObject({ code: 0, stdout: 'b\n' });
  expect((await wearwell(['get', at('s'), 'a'])).code).toBe(1);
});

test('import sets an expiry; export says what files cannot hold; ls names collections', async () => {
  const at = scratch();
  vi.spyOn(Date, 'now').mockReturnValue(START);
  fs.mkdirSync(at('in'));
  fs.writeFileSync(at('in', 'small'), 'x');
  fs.writeFileSync(at('in', 'large'), Buffer.alloc(300_000));
  await wearwell(['import', at('s'), at('in'), '--ttl', '1h']);
  const store = await open(at('s'));
  await store.collection('readings').put(['room', 9], 21);
  await store.put(Buffer.of(0xfe, 0xff), 'in no collection');
  await store.close();

  const { keys } = (await wearwell(['ls', at('s'), '--json'])).json;
  expect(keys.map((key) => key.expiresAt ?? key.collection)).toEqual([
    START + 36e5,
    START + 36e5,
    'readings',
    undefined,
  ]);
  expect(keys[2].collectionKey).toEqual(['room', 9]);
  await wearwell(['rm', at('s'), '--quoted', '"\\xfe\\xff"']);
  const { code, json } = await wearwell(['export', at('s'), at('out'), '--json']);
  expect([code, json]).toMatchObject([0, { files: 2, expiring: 2, inCollections: 1, failed: [] }]);
  expect(fs.readdirSync(at('out'))).toEqual(['large', 'small']);
});
