import fs from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WearwellError } from '../../../devices/error.js';
import { nodeHost } from '../../../devices/host/node-host.js';
import { Random } from '../../../devices/random.js';
import { NbdServer } from '../../../engine/adapters/nbd/server.js';
import { capacityFor, openVolume } from '../../../engine/adapters/nbd/volume.js';
import { settingsFrom } from '../../../engine/store/options.js';
import { budgetFor } from '../../../ftl/budget.js';
import { wearwell } from '../../cli/shell.js';
import { tempFolder } from '../../support/folders.js';
import {
  ABORT,
  DISC,
  EXPORT_NAME,
  exportQuery,
  FLUSH,
  FUA,
  GO,
  INFO,
  LIST,
  NbdClient,
  NO_HOLE,
  READ,
  TRIM,
  uint,
  WRITE,
  ZEROES,
} from '../../support/nbd-client.js';
import { openForTest, tiny } from '../../support/stores.js';

const [EPERM, EIO, EINVAL, ENOSPC, ESHUTDOWN] = [1, 5, 22, 28, 108];
const ERROR = 2 ** 31;
const PAGE = 512;
const MEBIBYTE = 2 ** 20;

async function served(sizeBytes = 64 * PAGE, readOnly = false) {
  const folder = tempFolder();
  const store = openForTest(join(folder, 'store'), { ...tiny(PAGE, 16, 32), background: false });
  await openVolume(store, 'disk', { sizeBytes });
  const volume = await openVolume(store, 'disk', { readOnly });
  const reports = [];
  const server = new NbdServer(volume, (message) => reports.push(message));
  const path = join(folder, 'socket');
  await server.listen({ path });
  onTestFinished(() => server.close());
  return { folder, store, volume, server, path, reports, client: await new NbdClient(path).go() };
}

test('LIST, INFO and GO describe the volume, and a bad option costs only an error', async () => {
  const client = await new NbdClient((await served()).path).greet();
  const disk = Buffer.from('disk').toString('hex');
  const [exported, ack] = [
    [3, '0000' + '0000000000008000' + '016d'],
    [1, ''],
  ];
  expect(await client.option(LIST)).toEqual([[2, `00000004${disk}`], ack]);
  expect(await client.option(INFO, exportQuery('', 1, 3, 99))).toEqual([
    exported,
    [3, `0001${disk}`],
    [3, '0003' + '00000001' + '00000200' + '02000000'],
    ack,
  ]);
  for (const [option, data, error] of [
    [99, Buffer.from('new'), 1],
    [LIST, Buffer.from('x'), 3],
    [GO, Buffer.alloc(3), 3],
    [GO, Buffer.alloc(8, 0xff), 3],
    [GO, exportQuery('disk', 1).subarray(0, -1), 3],
    [GO, exportQuery('other'), 6],
    [GO, Buffer.alloc(MEBIBYTE), 9],
  ]) {
    expect(await client.option(option, data)).toEqual([[ERROR + error, expect.any(String)]]);
  }
  expect(await client.option(GO, exportQuery('disk'))).toEqual([exported, ack]);
  expect(await client.errno(FLUSH)).toBe(0);
});

test.each([
  [1, 124],
  [3, 0],
])('EXPORT_NAME with client flags %i is padded by %i', async (flags, padding) => {
  const client = await new NbdClient((await served()).path).greet(flags);
  client.sendOption(EXPORT_NAME, Buffer.from('disk'));
  const expected = Buffer.concat([uint(8, 64 * PAGE), uint(2, 0x16d), Buffer.alloc(padding)]);
  expect(await client.take(expected.length)).toEqual(expected);
  expect(await client.errno(FLUSH)).toBe(0);
});

test('a client that aborts or cannot be understood is dropped, and the others go on', async () => {
  const { path, client, reports } = await served();
  for (const act of [
    async (other) => (await other.greet()).option(ABORT),
    (other) => other.greet(4),
    async (other) => (await other.greet()).sendOption(EXPORT_NAME, Buffer.from('other')),
    async (other) => (await other.greet()).socket.write(Buffer.alloc(16)),
    async (other) => (await other.go()).socket.write(Buffer.alloc(28)),
    async (other) =>
      (await other.go()).socket.end(
        other.encode(WRITE, 0, Buffer.alloc(PAGE, 1)).bytes.subarray(0, -1),
      ),
  ]) {
    const other = new NbdClient(path);
    await act(other);
    await expect(other.take(1)).rejects.toThrow('hung up');
  }
  expect(reports).toHaveLength(4);
  expect((await client.call(READ, 0, PAGE)).data).toEqual(Buffer.alloc(PAGE));
});

/** Makes the request's change to `model`. A trim clears only the pages that it covers. */
function randomRequest(random, model) {
  const grain = random.pick([1, PAGE]);
  const offset = grain * random.below(model.length / grain);
  const length = Math.min(
    model.length - offset,
    grain * random.below((random.pick([3, 3, 90]) * PAGE) / grain),
  );
  const [end, flags] = [offset + length, random.oneIn(8) ? FUA : 0];
  const command = random.pick([READ, READ, WRITE, WRITE, WRITE, TRIM, ZEROES, FLUSH]);
  if (command === FLUSH) return [FLUSH];
  if (command === READ) return [READ, offset, length, flags];
  if (command === WRITE) {
    for (let at = offset; at < end; at++) model[at] = random.uint32();
    return [WRITE, offset, Buffer.from(model.subarray(offset, end)), flags];
  }
  if (command === ZEROES) {
    model.fill(0, offset, end);
    return [ZEROES, offset, length, flags | random.pick([0, NO_HOLE])];
  }
  model
    .subarray(Math.ceil(offset / PAGE) * PAGE, end === model.length ? end : end - (end % PAGE))
    .fill(0);
  return [TRIM, offset, length, flags];
}

test.each([1, 2])('pipelined requests, cut anywhere, match a byte array: seed %i', async (seed) => {
  const random = new Random(seed);
  const model = Buffer.alloc(200 * PAGE + 77);
  const { client, store, server, folder } = await served(model.length);
  for (let round = 0; round < 15; round++) {
    const expected = new Map();
    const requests = Array.from({ length: 1 + random.below(60) }, () => {
      const [command, offset, length, flags] = randomRequest(random, model);
      const { cookie, bytes } = client.encode(command, offset, length, flags);
      expected.set(cookie, command === READ ? model.toString('hex', offset, offset + length) : '');
      return bytes;
    });
    for (let rest = Buffer.concat(requests); rest.length > 0; await nextTurn()) {
      const cut = 1 + random.below(random.pick([30, 30_000]));
      client.socket.write(rest.subarray(0, cut));
      rest = rest.subarray(cut);
    }
    for (let left = requests.length; left > 0; left--) {
      const { errno, cookie, data } = await client.reply();
      expect([errno, data.toString('hex')]).toEqual([0, expected.get(cookie)]);
    }
  }
  expect(store.stats().erasures).toBeGreaterThan(32);
  await server.close();
  await store.close();
  const found = Buffer.alloc(model.length, 1);
  (await openVolume(openForTest(join(folder, 'store')), 'disk')).read(0, found);
  expect(found.equals(model)).toBe(true);
});

test('a bad request gets its error and changes nothing', async () => {
  const sizeBytes = 64 * MEBIBYTE;
  const { client, store } = await served(sizeBytes);
  for (const [errno, ...request] of [
    [EINVAL, READ, sizeBytes - 1, 2],
    [EINVAL, READ, 2n ** 64n - 1n, 2],
    [EINVAL, READ, 0, 32 * MEBIBYTE + 1],
    [EINVAL, TRIM, 1, sizeBytes],
    [EINVAL, 99],
    [EINVAL, WRITE, 0, Buffer.alloc(9, 1), NO_HOLE],
    [EINVAL, WRITE, 0, Buffer.alloc(32 * MEBIBYTE + 1, 1)],
    [ENOSPC, WRITE, sizeBytes - 1, Buffer.alloc(2, 1)],
    [ENOSPC, ZEROES, 2 ** 32, 1, NO_HOLE],
  ]) {
    expect(await client.errno(...request)).toBe(errno);
  }
  expect([...store.keys()].map(String)).toEqual(['volume/disk/size']);
});

test('a read-only volume refuses every change', async () => {
  const { client } = await served(PAGE, true);
  expect(await client.errno(WRITE, 0, Buffer.alloc(9, 1))).toBe(EPERM);
  for (const command of [TRIM, ZEROES]) expect(await client.errno(command, 0, 9)).toBe(EPERM);
  expect(await client.errno(FLUSH)).toBe(0);
  expect((await client.call(READ, 0, 9)).data).toEqual(Buffer.alloc(9));
});

test('a full store says ENOSPC, and a trim gives all its flash back', async () => {
  const { client, store, reports } = await served(MEBIBYTE);
  const { freeBytes } = store.stats();
  expect(await client.errno(WRITE, 0, Buffer.alloc(MEBIBYTE, 1))).toBe(ENOSPC);
  expect(await client.errno(ZEROES, 0, MEBIBYTE, NO_HOLE)).toBe(ENOSPC);
  expect(reports).toHaveLength(1);
  expect(await client.errno(TRIM, 0, MEBIBYTE)).toBe(0);
  expect(store.stats().freeBytes).toBe(freeBytes);
  expect(await client.errno(WRITE, 26 * PAGE, Buffer.alloc(PAGE, 1))).toBe(0);
  expect(store.get('volume/disk/000000001a')).toEqual(Buffer.alloc(PAGE, 1));
});

test('flush and FUA wait for the commit and share its fate, even past a disconnect', async () => {
  const { client, store } = await served();
  let fail;
  vi.spyOn(store, 'flush').mockReturnValue(new Promise((_, reject) => (fail = reject)));
  const requests = [[WRITE, 0, Buffer.alloc(9), FUA], [FLUSH], [READ, 0, 9], [DISC]].map(
    (request) => client.encode(...request),
  );
  client.socket.end(Buffer.concat(requests.map(({ bytes }) => bytes)));
  expect(await client.reply()).toMatchObject({ cookie: requests[2].cookie, errno: 0 });
  fail(new WearwellError('IO', 'the sync failed'));
  for (const { cookie } of requests.slice(0, 2)) {
    expect(await client.reply()).toMatchObject({ cookie, errno: EIO });
  }
  await expect(client.take(1)).rejects.toThrow('hung up');
});

test('a client that takes no replies is served no further until it does', async () => {
  const { client, volume, path } = await served(MEBIBYTE);
  const read = vi.spyOn(volume, 'read');
  for (let count = 0; count < 40; count++)
    client.socket.write(client.encode(READ, 0, MEBIBYTE / 4).bytes);
  const other = await new NbdClient(path).go();
  for (let count = 0; count < 50; count++) await other.call(FLUSH);
  expect(read.mock.calls.length).toBeLessThan(10);
  for (let count = 0; count < 40; count++) expect((await client.reply()).errno).toBe(0);
});

test.each([
  [{ code: 'ENOSPC' }, ENOSPC],
  [{ code: 'EFBIG' }, ENOSPC],
  [{ code: 'UNKNOWN', errno: -constants.errno.EDQUOT }, ENOSPC],
  [{ code: 'EIO' }, EIO],
])('a host that fails with %j gives the error %i', async (fields, errno) => {
  const { client } = await served();
  const write = vi.spyOn(nodeHost, 'write').mockImplementation(() => {
    throw Object.assign(new Error('refused'), fields);
  });
  onTestFinished(() => write.mockRestore());
  for (const offset of [0, PAGE]) {
    expect(await client.errno(WRITE, offset, Buffer.alloc(PAGE, 1), FUA)).toBe(errno);
  }
});

test('a closing server answers every request that has arrived', async () => {
  const { client, server } = await served(MEBIBYTE);
  const requests = Array.from({ length: 40 }, () => client.encode(READ, 0, MEBIBYTE / 4).bytes);
  client.socket.write(Buffer.concat(requests));
  const errnos = [(await client.reply()).errno];
  const closed = server.close();
  while (errnos.length < requests.length) errnos.push((await client.reply()).errno);
  expect([...new Set(errnos)]).toEqual([0, ESHUTDOWN]);
  await closed;
  await expect(client.take(1)).rejects.toThrow('hung up');
});

test.each([1, 819 * MEBIBYTE, 2 ** 30 + 1, 2 ** 36])('a new store holds %i bytes', (sizeBytes) => {
  const { part } = settingsFrom({ capacity: capacityFor(sizeBytes) });
  const pages = Math.ceil(sizeBytes / 4096);
  expect(budgetFor(part, 4).usablePages * 4080).toBeGreaterThan(pages * (4096 + 300));
});

test('the command refuses bad flags, another size, a live socket and other files', async () => {
  const { folder, path, store } = await served();
  await store.close();
  const [file, free] = [join(folder, 'file'), join(folder, 'free')];
  fs.writeFileSync(file, 'kept');
  for (const [code, message, ...flags] of [
    [2, '--socket PATH or --port N'],
    [2, 'cannot be used with', '--socket', free, '--port', '0'],
    [2, '0 to 65535', '--port', '65536'],
    [2, 'no slash', '--socket', free, '--volume', 'a/b'],
    [2, 'at least one byte', '--socket', free, '--size', '0'],
    [2, 'shorter', '--socket', free + 'x'.repeat(100)],
    [1, 'has 32768 bytes, not 1048576', '--socket', free, '--size', '1M'],
    [1, 'no volume "new"', '--socket', free, '--volume', 'new', '--read-only'],
    [1, 'is listening', '--socket', path],
    [1, 'not a socket', '--socket', file],
  ]) {
    const result = await wearwell(['serve', join(folder, 'store'), '--volume', 'disk', ...flags]);
    expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) });
  }
  expect(fs.readFileSync(file, 'utf8')).toBe('kept');
  await new NbdClient(path).go();
});
