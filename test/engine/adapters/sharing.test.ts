// The adapters as clients of a store that another thread or process owns.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { ClassicLevel } from 'classic-level';
import Keyv from 'keyv';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { KeyvWearwell } from '../../../engine/adapters/keyv/index.js';
import { WearwellLevel } from '../../../engine/adapters/level/index.js';
import { findHolder } from '../../../engine/catalog/notice.js';
import { LOCK } from '../../../engine/store/files.js';
import { tempFolder } from '../../support/folders.js';

async function opened(folder, options = {}, Level = WearwellLevel) {
  const database = new Level(folder, { multithreading: true, ...options });
  onTestFinished(() => database.close());
  await database.open();
  return database;
}

async function ownerAndClient() {
  const folder = tempFolder();
  return [await opened(folder), await opened(folder)];
}

test('a worker thread shares a Level database', async () => {
  const folder = tempFolder();
  const database = await opened(folder);
  await database.put('from', 'main');
  const program = `
    const { parentPort, workerData } = require('node:worker_threads');
    import(workerData.entry).then(async ({ WearwellLevel }) => {
      const db = new WearwellLevel(workerData.folder, { multithreading: true });
      await db.sublevel('jobs').batch([{ type: 'put', key: 'from', value: 'worker' }]);
      parentPort.postMessage(await db.iterator().all());
      await db.close();
    });`;
  const entry = new URL('../../../dist/engine/adapters/level/index.js', import.meta.url).href;
  const worker = new Worker(program, { eval: true, workerData: { folder, entry } });
  const [[entries]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
  expect(Object.fromEntries(entries)).toEqual({ from: 'main', '!jobs!from': 'worker' });
  expect(database.getSync('!jobs!from')).toBe('worker');
});

test('both adapters go on when the process that owns their store is killed', async () => {
  const folder = tempFolder();
  const program = `
    import Keyv from 'keyv';
    import { KeyvWearwell } from 'wearwell/keyv';
    await new Keyv(new KeyvWearwell(process.argv[1])).set('first', 1);
    console.log('open');
    process.stdin.resume();`;
  const owner = spawn(process.execPath, ['--input-type=module', '-e', program, folder], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void owner.kill('SIGKILL'));
  await once(owner.stdout, 'data');
  const [level, keyv] = [await opened(folder), new Keyv(new KeyvWearwell(folder))];
  onTestFinished(() => keyv.disconnect());
  await Promise.all([level.put('a', 'b'), keyv.set('second', 2)]);
  const iterator = level.iterator();
  expect(await level.has('a')).toBe(true);
  owner.kill('SIGKILL');
  const after = await Promise.all([level.getMany(['a', 'z']), keyv.get(['first', 'second'])]);
  expect(after.flat()).toEqual(['b', undefined, 1, 2]);
  await expect(iterator.next()).rejects.toMatchObject({ code: 'LEVEL_SNAPSHOT_NOT_OPEN' });
  expect(await level.keys().all()).toHaveLength(3);
});

test("a client's random ranges and seeks give what classic-level gives", async () => {
  const random = new Random(2);
  const both = [(await ownerAndClient())[1], await opened(tempFolder(), {}, ClassicLevel)];
  const key = () => random.below(40).toString(6);
  for (let round = 0; round < 150; round++) {
    const [written, target] = [key(), key()];
    const range = { reverse: random.oneIn(2), limit: random.below(12) - 1 };
    for (const bound of ['gt', 'gte', 'lt', 'lte']) if (random.oneIn(3)) range[bound] = key();
    const results = both.map(async (database) => {
      const iterator = database.iterator(range);
      await (round % 50 === 49 ? database.clear(range) : database.put(written, `${round}`));
      const first = await iterator.next();
      iterator.seek(target);
      return [first, await iterator.all(), await database.keys().all()];
    });
    expect(await results[0], JSON.stringify({ range, target })).toEqual(await results[1]);
  }
});

test("a client's getMany sees one moment, however many overlap", async () => {
  const [owner, client] = await ownerAndClient();
  const write = (value) => owner.batch(['a', 'b', 'c'].map((key) => ({ type: 'put', key, value })));
  await write('first');
  let isOver = false;
  const reading = Promise.all(Array.from({ length: 1500 }, () => client.getMany(['a', 'b', 'c'])));
  void reading.finally(() => (isOver = true));
  for (let count = 0; !isOver; count++)
    await write(`${count}`).then(() => new Promise(setImmediate));
  const results = await reading;
  expect(results.filter((values) => new Set(values).size > 1)).toEqual([]);
  expect(new Set(results.flat()).size).toBeGreaterThan(1);
});

test('a client finishes its calls before closing, even with a value that travels as a stream', async () => {
  const [owner, client] = await ownerAndClient();
  const large = 'v'.repeat(17 * 2 ** 20);
  await client.put('large', large);
  const [values] = await Promise.all([
    client.getMany(['large', 'missing']),
    client.put('last', 'v'),
    client.close(),
  ]);
  expect([values[0] === large, values[1], owner.getSync('last')]).toEqual([true, undefined, 'v']);
});

test('a client says what it cannot do, and does the rest', async () => {
  const [owner, client] = await ownerAndClient();
  await client.put('key', 'value');
  expect(client.supports).toEqual({
    ...(await opened(tempFolder(), { multithreading: false })).supports,
    getSync: false,
  });
  expect(() => client.getSync('key')).toThrow('use get()');
  expect(() => client.store).toThrow('use db.connection');
  expect(await client.approximateSize('a', 'z')).toBe(8);
  await client.compactRange('a', 'z');
  expect(owner.store.jobs.list()).toMatchObject([{ type: 'gc', state: 'done' }]);
  await expect(client.put('k'.repeat(70_000), '')).rejects.toMatchObject({
    code: 'LEVEL_INVALID_KEY',
  });
  const iterators = Array.from({ length: 257 }, () => client.iterator());
  await expect(iterators[256].next()).rejects.toThrow('at most 256');
});

test('Level passes on listen and evict', async () => {
  const database = await opened(tempFolder(), { listen: false, evict: { maxBytes: '1MiB' } });
  for (let key = 0; key < 30; key++) await database.put(`${key}`, 'v'.repeat(100_000));
  expect(await database.hasMany(['0', '29'])).toEqual([false, true]);
  expect(findHolder(join(database.location, LOCK))).toEqual({ processId: process.pid });
});
