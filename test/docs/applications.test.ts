// Runs the applications in examples/ as processes, on the sources and on ports of their own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { tempFolder } from '../support/folders.js';
import { openForTest } from '../support/stores.js';
import { CHECKOUT } from './examples.js';

async function start(example: string, args: string[], env = {}) {
  const TSX_TSCONFIG_PATH = join(import.meta.dirname, 'from-source.tsconfig.json');
  const child = spawn(process.execPath, ['--import', 'tsx', `examples/${example}`, ...args, '0'], {
    cwd: CHECKOUT,
    env: { ...process.env, ...env, TSX_TSCONFIG_PATH },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(child, 'close');
  const kill = async () => void (child.kill('SIGKILL'), await closed);
  onTestFinished(kill);
  for await (const url of createInterface(child.stdout)) return { url, kill };
  throw new Error(`${example} did not start`);
}

test('the HTTP cache serves hits, evicts the least recently used, and sets the expiry', async () => {
  const bodyOf = (path) => path.padEnd(10_000, '.');
  const origin = createServer(({ url }, response) => {
    const control = url === '/secret' ? 'private, max-age=600' : 'max-age=600';
    response.writeHead(200, { 'cache-control': control, etag: '"1"' }).end(bodyOf(url));
  });
  await once(origin.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void origin.close());
  const [folder, startedAt] = [tempFolder(), Date.now()];
  const args = [folder, `http://127.0.0.1:${origin.address().port}`];
  const cache = await start('http-cache.js', args, { CACHE_SIZE: '25K' });
  const outcomes = [];
  for (const path of ['/a', '/b', '/a', '/c', '/a', '/b', '/secret', '/secret']) {
    const response = await fetch(cache.url + path);
    expect([await response.text(), response.headers.get('etag')]).toEqual([bodyOf(path), '"1"']);
    outcomes.push(response.headers.get('x-cache'));
  }
  expect(outcomes.join(' ')).toBe('miss miss hit miss hit miss miss miss');
  await cache.kill();
  const store = openForTest(folder);
  expect(Array.from(store.keys({ prefix: '/' }), String)).toEqual(['/a', '/b']);
  expect(store.stat('/a').expiresAt).toBeGreaterThanOrEqual(startedAt + 600_000);
  expect(store.stat('/a').expiresAt).toBeLessThanOrEqual(Date.now() + 600_000);
});

test('the photo service keeps photos and details together, under races and a kill', async () => {
  const folder = tempFolder();
  const { url, kill } = await start('photo-service.js', [folder]);
  const status = async (method, path, body?, type = 'image/png') =>
    (await fetch(url + path, { method, body, headers: { 'content-type': type } })).status;
  const rivals = [1, 2, 3].map((seed) => new Random(seed).bytes(300_000));
  const uploads = await Promise.all(rivals.map((photo) => status('PUT', '/trip/dawn', photo)));
  expect(uploads.toSorted()).toEqual([201, 409, 409]);
  const served = Buffer.from(await (await fetch(`${url}/trip/dawn`)).arrayBuffer());
  expect(served.equals(rivals[uploads.indexOf(201)])).toBe(true);

  expect(await status('PUT', '/trip/notes', 'text', 'text/plain')).toBe(400);
  for (const path of ['/trip/dusk', '/trip2/noon'])
    expect(await status('PUT', path, 'x')).toBe(201);
  expect([await status('DELETE', '/trip/dusk'), await status('GET', '/trip/dusk')]).toEqual([
    204, 404,
  ]);
  await Promise.all(Array.from({ length: 10 }, () => status('POST', '/trip/dawn')));
  const album = await (await fetch(`${url}/trip`)).json();
  expect(album).toEqual([{ name: 'dawn', type: 'image/png', size: 300_000, likes: 10 }]);

  await kill();
  const store = openForTest(folder);
  expect(Array.from(store.keys({ lt: '~' }), String)).toEqual([
    'files/trip/dawn',
    'files/trip2/noon',
  ]);
  expect(store.stat('files/trip/dawn')).toEqual({ size: 300_000, tier: 'flash' });
});
