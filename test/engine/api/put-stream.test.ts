import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { nextTurn } from '../../../devices/timers.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

test('whole values on both tiers end up as if each call had finished before the next', async () => {
  const random = new Random(1);
  const folder = tempFolder();
  const store = openForTest(folder, tiny());
  const model = new Map<string, string>();
  const contents = (from) => new Map([...from.entries()].map((entry) => entry.map(String)));
  for (let round = 0; round < 60; round++) {
    const calls = Array.from({ length: 6 }, (_, call) => {
      const [key, value] = [random.pick(['a', 'ab', 'b', 'c']), `${round}.${call}`];
      const clearing = (range, covers) => {
        for (const other of model.keys()) if (covers(other)) model.delete(other);
        return store.clear(range);
      };
      const kind = random.below(12);
      if (kind === 0) return clearing({ prefix: key }, (other) => other.startsWith(key));
      if (kind === 1) return clearing({ gt: 'a', lte: key }, (it) => it > 'a' && it <= key);
      if (kind === 2) return clearing({ gte: key, lt: 'c' }, (it) => it >= key && it < 'c');
      if (kind === 3) return (model.delete(key), store.delete(key));
      model.set(key, value);
      if (kind === 4) return store.put(key, value);
      if (kind === 5) return store.batch([{ type: 'put', key, value }]);
      const buffer = Buffer.from(value);
      const tier = kind < 8 ? 'flash' : 'array';
      const stored = store.putStream(key, kind % 2 ? value : buffer, { tier });
      buffer.fill(0);
      return stored;
    });
    await Promise.all(calls);
    expect(contents(store), `round ${round}`).toEqual(model);
  }
  await store.close();
  expect(contents(openForTest(folder))).toEqual(model);
});

test('only a write that takes effect on its key overtakes a value bound for the array', async () => {
  const store = openForTest(tempFolder(), tiny());
  await store.put('b', 'old');
  const stored = ['a', 'c'].map((key) => store.putStream(key, 'late', { tier: 'array' }));
  const refused = codeOf(() => store.put('c', Buffer.alloc(2 ** 20)));
  await Promise.all([...stored, store.clear({ limit: 1 })]);
  expect(await refused).toBe('FULL');
  expect([...store.keys()].map(String)).toEqual(['c']);
});

/** Each gives a large chunk and then stalls. */
const CHUNK = Buffer.alloc(2 ** 19);
const SOURCES = {
  'a Node stream'() {
    const source = new PassThrough();
    source.write(CHUNK);
    return { source, isDestroyed: () => source.destroyed };
  },
  'a web stream'() {
    let isCancelled = false;
    const source = new ReadableStream({
      start: (controller) => controller.enqueue(CHUNK),
      cancel: () => void (isCancelled = true),
    });
    return { source, isDestroyed: () => isCancelled };
  },
  'an iterator'() {
    let isReturned = false;
    const steps = [Promise.resolve({ value: CHUNK })];
    const source = {
      [Symbol.asyncIterator]: () => source,
      next: () => steps.pop() ?? new Promise(() => {}),
      return: async () => ({ done: (isReturned = true) }),
    };
    return { source, isDestroyed: () => isReturned };
  },
};

describe.each(Object.entries(SOURCES))('%s is destroyed', (_, create) => {
  test.each([
    ['TOO_LARGE', (store, source) => store.putStream('k'.repeat(70_000), source)],
    ['INVALID_ARGUMENT', (store, source) => store.putStream('k', source, { tier: 'tape' })],
    ['FULL', (store, source) => store.putStream('k', source)],
    ['CLOSED', (store, source) => store.close().then(() => store.putStream('k', source))],
  ])('by a refusal with %s', async (code, put) => {
    const { source, isDestroyed } = create();
    expect(await codeOf(() => put(openForTest(tempFolder(), tiny()), source))).toBe(code);
    expect(isDestroyed()).toBe(true);
  });

  test.each(['flash', 'array'] as const)('by closing, on the %s', async (tier) => {
    const folder = tempFolder();
    const store = openForTest(folder, { capacity: '8MiB' });
    const { source, isDestroyed } = create();
    const outcome = codeOf(() => store.putStream('k', source, { tier }));
    for (let turn = 0; turn < 10; turn++) await nextTurn();
    await store.close();
    expect([await outcome, isDestroyed()]).toEqual(['CLOSED', true]);
    expect(openForTest(folder).has('k')).toBe(false);
  });
});

test('a refused generator is ended, and a refused file that cannot open is no crash', async () => {
  const store = openForTest(tempFolder(), tiny());
  await store.close();
  const generator = (async function* () {
    yield 'chunk';
  })();
  const missing = fs.createReadStream(join(tempFolder(), 'missing'));
  for (const source of [generator, missing]) {
    expect(await codeOf(() => store.putStream('k', source))).toBe('CLOSED');
  }
  await new Promise<void>((done) => missing.once('close', done));
  expect(await generator.next()).toEqual({ done: true });
});

test('a server can answer a request whose body was refused', async () => {
  const store = openForTest(tempFolder(), tiny());
  const server = createServer(async (request, response) => {
    response.end(await codeOf(() => store.putStream('k'.repeat(70_000), request)));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => (server.close(), server.closeAllConnections()));
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const response = await fetch(`http://127.0.0.1:${port}`, { method: 'PUT', body: 'body' });
  expect(await response.text()).toBe('TOO_LARGE');
});

test('flush covers a whole value that is on its way to the array', async () => {
  const store = openForTest(tempFolder());
  const putting = store.putStream('key', Buffer.alloc(100_000, 1), { tier: 'array' });
  await store.flush();
  expect(store.stat('key')).toMatchObject({ size: 100_000 });
  await putting;
});
