import { once } from 'node:events';
import fs from 'node:fs';
import { createConnection, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WearwellError } from '../../../devices/error.js';
import { Random } from '../../../devices/random.js';
import { connect } from '../../../engine/index.js';
import { decodeFrame, encodeFrame, FrameSplitter } from '../../../engine/sharing/frames.js';
import { own } from '../../../engine/sharing/owner.js';
import { Peer } from '../../../engine/sharing/peer.js';
import { VERSION } from '../../../engine/sharing/protocol.js';
import { Session } from '../../../engine/sharing/session.js';
import { tempFolder } from '../../support/folders.js';

async function owner() {
  const folder = tempFolder();
  const owned = await own(folder, { background: false });
  onTestFinished(() => owned.store.close());
  return { ...owned, folder, socketPath: owned.core.files.notice.socketPath };
}

/** A client that says whatever it is told to. */
function rawClient(socketPath, hello = [1, 'hello', VERSION, 77, false]) {
  const [socket, splitter, replies] = [createConnection(socketPath), new FrameSplitter(), []];
  socket
    .on('error', () => {})
    .on('data', (chunk) => replies.push(...splitter.add(chunk).map(decodeFrame)));
  const send = (...messages) => socket.write(Buffer.concat(messages.map(encodeFrame)));
  send(hello);
  onTestFinished(() => void socket.destroy());
  return { socket, send, replies, closed: new Promise((done) => socket.on('close', done)) };
}

function randomValue(random, depth = 0) {
  const several = () =>
    Array.from({ length: random.below(4) }, () => randomValue(random, depth + 1));
  const names = [
    'type',
    'key',
    'value',
    'to',
    'checks',
    'limit',
    'tier',
    'collection',
    '__proto__',
  ];
  const makers = [
    () => random.pick([undefined, null, true, false, -1, NaN, Infinity, 2 ** 53]),
    () => random.below(6),
    () => random.pick(['put', 'del', 'rename', 'keys', 'backup', 'é😀', '']),
    () => random.bytes(random.below(5)),
    several,
    () => Object.fromEntries(several().map((value) => [random.pick(names), value])),
  ];
  return random.pick(depth < 3 ? makers : makers.slice(0, 4))();
}

test('frames come back as they went, however they are cut, and damaged ones are refused or harmless', () => {
  const random = new Random(1);
  for (let round = 0; round < 3000; round++) {
    const messages = [randomValue(random), randomValue(random)];
    const bytes = Buffer.concat(messages.map(encodeFrame));
    const [splitter, cut] = [new FrameSplitter(), random.below(bytes.length)];
    const frames = [bytes.subarray(0, cut), bytes.subarray(cut)].flatMap((chunk) =>
      splitter.add(chunk),
    );
    expect(frames.map(decodeFrame)).toEqual(messages);
    bytes[random.below(bytes.length)] = random.below(256);
    try {
      new FrameSplitter().add(bytes).forEach(decodeFrame);
    } catch (error) {
      expect(error).toBeInstanceOf(WearwellError);
    }
  }
});

test('random arguments to every method get an answer, and leave the store whole', async () => {
  const [random, owned] = [new Random(1), await owner()];
  const methods = Object.keys(new Session(owned, false).methods).filter(
    (name) => name !== 'upload',
  );
  const { send, replies } = rawClient(owned.socketPath);
  for (let id = 2; id < 1500; id++) {
    send([
      id,
      random.pick(methods),
      ...Array.from({ length: random.below(5) }, () => randomValue(random)),
    ]);
    while (!replies.some(([answered]) => answered === id)) await new Promise(setImmediate);
    if (replies.splice(0).at(-1)[3]) send([0, 'seen', id]);
  }
  expect(await owned.store.check()).toMatchObject({ ok: true });
});

test.each([
  ['nonsense', ({ socket }) => socket.write(new Random(1).bytes(1000))],
  ['a frame past the limit', ({ socket }) => socket.write(Buffer.from([0, 0, 0, 0x7f]))],
  ['an unknown method', ({ send }) => send([3, 'constructor'])],
  [
    'too many requests',
    ({ send }) => send([3, 'batch', undefined, 5], ...Array(1100).fill([4, 'stats'])),
  ],
  ['its last breath', ({ socket }) => socket.destroy()],
])('a client that sends %s is dropped, and its snapshot released', async (_, misbehave) => {
  const { core, socketPath, folder } = await owner();
  const client = rawClient(socketPath);
  client.send([2, 'snapshot', 1]);
  await vi.waitFor(() => expect(core.versions.hasReaders).toBe(true));
  misbehave(client);
  await client.closed;
  await vi.waitFor(() => expect(core.versions.hasReaders).toBe(false));
  const good = await connect(folder);
  await good.put('still', 'served').finally(() => good.close());
});

test('a client that does not read is served no further, and is dropped after its silences', async () => {
  const owned = await owner();
  await owned.store.put('large', new Random(1).bytes(2 ** 20));
  const [get, path] = [vi.spyOn(owned.store, 'get'), join(tempFolder(), 'socket')];
  const server = createServer().listen(path).unref();
  const client = rawClient(path);
  const [socket] = await once(server, 'connection');
  const peer = new Peer(socket, owned, () => server.close());
  client.socket.pause();
  client.send(...Array.from({ length: 500 }, (_, at) => [2 + at, 'get', at, undefined, 'large']));
  await vi.waitFor(() => expect(get).toHaveBeenCalled());
  for (let turn = 0; turn < 50; turn++) await new Promise(setImmediate);
  expect(get.mock.calls.length).toBeLessThan(10);
  const isDropped = () => (peer.dropIfStalled(), socket.destroyed);
  expect([isDropped(), isDropped(), isDropped(), isDropped()]).toEqual([false, false, false, true]);
});

test('a client holds a bounded number of snapshots', async () => {
  const client = await connect((await owner()).folder);
  const taken = await Promise.allSettled(Array.from({ length: 257 }, () => client.snapshot()));
  expect(taken.filter(({ reason }) => reason).map(({ reason }) => reason.code)).toEqual([
    'TOO_LARGE',
  ]);
  await client.close();
});

test('a client of another version is told so', async () => {
  const { replies, closed } = rawClient((await owner()).socketPath, [1, 'hello', VERSION + 1]);
  await closed;
  expect(replies).toMatchObject([[1, 'error', { code: 'UNSUPPORTED_FORMAT' }]]);
});

test("the socket lies in a folder that is its user's alone, and goes when the store closes", async () => {
  const { store, socketPath } = await owner();
  const { mode, uid } = fs.lstatSync(dirname(socketPath));
  expect([mode & 0o777, uid, fs.existsSync(socketPath)]).toEqual([0o700, process.geteuid(), true]);
  await store.close();
  expect(fs.existsSync(socketPath)).toBe(false);
});
