import fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { Random } from '../../../devices/random.js';
import { connect, open, repair } from '../../../engine/index.js';
import { wearwell } from '../../cli/shell.js';
import { tempFolder } from '../../support/folders.js';

async function closing(opening) {
  const opened = await opening;
  onTestFinished(() => opened.close().catch(() => {}));
  return opened;
}

async function pair(options) {
  const folder = tempFolder();
  const store = await closing(open(folder, options));
  return { folder, store, client: await closing(connect(folder)) };
}

async function all(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

test.each(['owner', 'client'])(
  'as the %s, a connection has the methods of a store',
  async (role) => {
    const folder = tempFolder();
    if (role === 'client') await closing(open(folder));
    const db = await closing(connect(folder));
    expect(db.isOwner).toBe(role === 'owner');

    const reused = Buffer.from('first');
    const writes = [db.put('a', reused), db.put('b', 'second', { ttl: 60_000 }), db.delete('none')];
    reused.fill(0);
    expect(`${await db.get('a')}`).toBe('first');
    await Promise.all(writes);
    expect((await db.stat('b')).expiresAt).toBeGreaterThan(Date.now());

    const [snapshot, keys] = [await db.snapshot(), db.keys()];
    await db.batch([{ type: 'rename', key: 'a', to: 'c' }], {
      checks: [{ key: 'c', value: undefined }],
    });
    await expect(db.batch([], { checks: [{ key: 'c', value: 'other' }] })).rejects.toMatchObject({
      code: 'CONFLICT',
    });
    expect([(await all(keys)).join(), await snapshot.has('a'), await db.has('a')]).toEqual([
      'a,b',
      true,
      false,
    ]);
    await snapshot.close();
    await expect(snapshot.get('a')).rejects.toMatchObject({ code: 'CLOSED' });
    await expect(db.put(5, 'x')).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    await expect(all(db.keys({ limit: 'few' }))).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
    });
    await expect(db.getStream('none')).rejects.toMatchObject({ code: 'NOT_FOUND' });

    const users = db.collection('users', { schema: z.object({ name: z.string() }) });
    await users.put(['team', 2], { name: 'Ada' });
    await expect(users.put(1, { name: 5 })).rejects.toThrow('does not fit the schema');
    await users.batch([{ type: 'put', key: 1, value: { name: 'Eve' } }], {
      checks: [{ key: ['team', 2], value: { name: 'Ada' } }],
    });
    expect(await all(users.entries({ prefix: ['team'] }))).toEqual([
      [['team', 2], { name: 'Ada' }],
    ]);
    await users.clear();

    const onProgress = vi.fn();
    await db.put('lines', 'b\na\n');
    await db.jobs.run({ type: 'sort', input: 'lines', output: 'sorted' }, { onProgress });
    expect([`${await db.get('sorted')}`, onProgress.mock.calls.length > 0]).toEqual([
      'a\nb\n',
      true,
    ]);
    expect(await db.jobs.list()).toMatchObject([{ type: 'sort', state: 'done' }]);
    expect(await db.check()).toMatchObject({ ok: true, counts: { keys: 4 } });
    expect((await db.wearProfile()).eraseCounts).toBeInstanceOf(Uint32Array);
    await db.close();
    await expect(db.get('a')).rejects.toMatchObject({ code: 'CLOSED' });
  },
);

test('large values travel as streams, at the pace of their reader', async () => {
  const { store, client } = await pair();
  const large = new Random(1).bytes(20 * 2 ** 20);
  await client.put('large', large);
  expect((await client.get('large')).equals(large)).toBe(true);
  await client.putStream('array', [large.subarray(0, 700_000), 'end'], { tier: 'array' });
  expect(`${await buffer(await client.getStream('array', { start: 700_000 }))}`).toBe('end');

  const stream = await client.getStream('large');
  await new Promise((done) => stream.once('readable', done));
  await client.flush();
  expect(stream.readableLength).toBeLessThan(2 * 2 ** 20);
  stream.destroy();

  const { freeBytes } = store.stats();
  const broken = (function* () {
    yield large.subarray(0, 3_000_000);
    throw new Error('the source broke');
  })();
  await expect(client.putStream('broken', broken)).rejects.toThrow('the source broke');
  await vi.waitFor(() => expect(store.stats()).toMatchObject({ freeBytes, keys: 2 }));
});

test('an upload that the store refuses says why', async () => {
  const { client } = await pair({ capacity: '4MiB' });
  await expect(client.putStream('large', [new Random(1).bytes(9_000_000)])).rejects.toMatchObject({
    code: 'FULL',
  });
});

test('a read-only connection changes nothing', async () => {
  const { folder, store } = await pair();
  await store.put('a', 'kept');
  const reader = await closing(connect(folder, { readOnly: true }));
  const attempts = [
    reader.put('a', 'x'),
    reader.clear(),
    reader.putStream('a', ['x']),
    reader.grow('2G'),
    reader.jobs.run({ type: 'gc' }),
    reader.jobs.resume(1),
    reader.jobs.cancel(1),
  ];
  const codes = await Promise.all(attempts.map((attempt) => attempt.catch((error) => error.code)));
  expect(new Set(codes)).toEqual(new Set(['READ_ONLY']));
  expect([
    `${await reader.get('a')}`,
    (await reader.jobs.run({ type: 'gc', dryRun: true })).dryRun,
  ]).toEqual(['kept', true]);
});

test('when the owner closes, one client takes over and the other follows', async () => {
  const { folder, store, client } = await pair();
  const other = await closing(connect(folder));
  await client.put('a', '1');
  const snapshot = await client.snapshot();
  const writes = Array.from({ length: 3000 }, (_, at) => [client, other][at % 2].put(`${at}`, 'x'));
  await writes[0];
  await store.close();
  await Promise.all(writes);
  expect([client.isOwner, other.isOwner].sort()).toEqual([false, true]);
  expect((await other.stats()).keys).toBe(3001);
  await expect(snapshot.get('a')).rejects.toThrow('lost with the process that owned the store');
});

test('commands work through a live owner, as they do alone', async () => {
  const [root, { folder, store }] = [tempFolder(), await pair()];
  const blob = new Random(1).bytes(600_000);
  fs.mkdirSync(join(root, 'in'));
  fs.writeFileSync(join(root, 'in', 'blob'), blob);
  fs.writeFileSync(join(root, 'in', 'text'), 'b\na\n');
  const reads = [
    ['ls', folder, '-l'],
    ['get', folder, 'text'],
    ['get', folder, 'none'],
    ['check', folder],
    ['jobs', folder],
  ];
  for (const argv of [
    ['import', folder, join(root, 'in')],
    ['put', folder, 'gone', join(root, 'in', 'text')],
    ['rm', folder, 'gone'],
    ['sort', '--store', folder, 'text', '-o', 'sorted'],
    ['grow', folder, '2G'],
    ['wear-level', folder],
    ['stats', folder],
    ['report', folder, '-o', join(root, 'report.html')],
    ['export', folder, join(root, 'out')],
    ['backup', folder, join(root, 'copy')],
  ]) {
    expect(await wearwell(argv), argv[0]).toMatchObject({ code: 0 });
  }
  expect(fs.readFileSync(join(root, 'out', 'blob')).equals(blob)).toBe(true);
  const copy = await closing(open(join(root, 'copy')));
  expect([copy.get('blob').equals(blob), `${copy.get('sorted')}`]).toEqual([true, 'a\nb\n']);
  await expect(repair(folder)).rejects.toThrow(`(${process.pid})`);

  const runAll = async () => {
    const results = [];
    for (const argv of reads) results.push(await wearwell(argv));
    return results;
  };
  await store.flush();
  const live = await runAll();
  await store.close();
  const alone = await runAll();
  expect(alone).toEqual(live);
});

test('an owner that does not listen is named, and a copy of its folder is not it', async () => {
  const [folder, copy] = [join(tempFolder(), 'long'.repeat(50)), tempFolder()];
  const store = await closing(open(folder));
  await store.put('a', 'original');
  expect((await closing(connect(folder))).isOwner).toBe(false);
  fs.cpSync(folder, copy, { recursive: true });
  const quiet = await closing(open(copy, { listen: false }));
  expect(await wearwell(['stats', copy])).toMatchObject({
    stderr: expect.stringContaining(`${process.pid}`),
  });
  await quiet.close();
  expect((await closing(connect(copy))).isOwner).toBe(true);
});

test('a large value keeps its place in the order of calls, and closing waits for it', async () => {
  const { store, client } = await pair();
  const large = Buffer.alloc(17 * 2 ** 20, 'large');
  await Promise.all([client.put('a', large), client.put('a', 'later'), client.put('b', large)]);
  const [read] = await Promise.all([client.get('b'), client.delete('b')]);
  await Promise.all([client.put('c', large), client.close()]);
  expect([`${store.get('a')}`, read.equals(large), store.stat('c').size]).toEqual([
    'later',
    true,
    large.length,
  ]);
});

test('closing does not take the store over for writes that are durable', async () => {
  const { folder, store, client } = await pair();
  await client.put('a', 'durable');
  await store.close();
  fs.rmSync(folder, { recursive: true });
  await expect(client.close()).resolves.toBeUndefined();
});

test('a reader that has opened the store gives way to a writer, and then follows it', async () => {
  const { folder, store } = await pair();
  await store.close();
  const reader = await closing(connect(folder, { readOnly: true }));
  expect(reader.isOwner).toBe(true);
  await (await closing(connect(folder))).put('a', 'new');
  expect(`${await reader.get('a')}`).toBe('new');
});

test("an operation's own field named collection does not take it out of its collection", async () => {
  const { store, client } = await pair({});
  for (const [key, database] of Object.entries({ store, client })) {
    await database.collection('users').batch([{ type: 'put', key, value: 1, collection: 'users' }]);
    await database.batch([{ type: 'put', key: `raw ${key}`, value: 'x', collection: 'users' }]);
    expect(store.collection('users').get(key)).toBe(1);
    expect([store.has(key), store.has(`raw ${key}`)]).toEqual([false, true]);
  }
});
