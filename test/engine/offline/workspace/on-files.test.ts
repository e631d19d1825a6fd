import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { CrashingHost } from '../../../../devices/host/crashing-host.js';
import { nodeHost } from '../../../../devices/host/node-host.js';
import { Random } from '../../../../devices/random.js';
import { sortOperation } from '../../../../engine/offline/sort/index.js';
import { runOnFiles } from '../../../../engine/offline/workspace/on-files.js';
import { tempFolder } from '../../../support/folders.js';

function filesFor(contents = 'b\na\n') {
  const folder = tempFolder();
  fs.writeFileSync(join(folder, 'in'), contents);
  return { input: join(folder, 'in'), output: join(folder, 'out'), scratch: [folder] };
}

const sortOn = (host, options) => runOnFiles(sortOperation, options, host);
const read = (path) => fs.readFileSync(path, 'utf8');
const failure = (code) => Object.assign(new Error(code), { code });

/** The host, but for one method, which also tells `note` of each call. */
function watching(method, note) {
  return { ...nodeHost, [method]: (...args) => (note(...args), nodeHost[method](...args)) };
}

/** A named pipe whose other end is open, and idle. */
function idlePipe(path) {
  execFileSync('mkfifo', [path]);
  const descriptor = fs.openSync(path, 'r+');
  onTestFinished(() => fs.closeSync(descriptor));
  return path;
}

it.each([0, 1, 2, 3])(
  'a file that was replaced stays so after a power cut, seed %i',
  async (seed) => {
    const { input } = filesFor();
    const host = new CrashingHost({ seed });
    await sortOn(host, { input, output: input });
    host.cutPower();
    expect(read(input)).toBe('a\nb\n');
  },
);

it('replaces a file in a folder that cannot be synced', async () => {
  const { input } = filesFor();
  const host = watching('syncDirectory', () => {
    throw failure('EINVAL');
  });
  await sortOn(host, { input, output: input });
  expect(read(input)).toBe('a\nb\n');
});

it('does not replace a file that it may not write', async () => {
  const { input } = filesFor();
  const host = watching('open', (path, mode) => {
    if (path === input && mode !== 'read') throw failure('EACCES');
  });
  await expect(sortOn(host, { input, output: input })).rejects.toThrow(/cannot open .*in: EACCES/);
  expect(read(input)).toBe('b\na\n');
});

it('refuses an output that ends in a slash before it writes anything', async () => {
  const { input, output } = filesFor();
  const host = watching('writeAsync', () => expect.unreachable());
  await expect(sortOn(host, { input, output: `${output}/` })).rejects.toThrow('is a folder');
});

it('drafts an output in the folder that a link and ".." lead to', async () => {
  const [{ input, scratch }, elsewhere] = [filesFor(), tempFolder()];
  fs.mkdirSync(join(elsewhere, 'inner'));
  fs.symlinkSync(join(elsewhere, 'inner'), join(scratch[0], 'link'));
  let drafts;
  const host = watching('rename', () => (drafts = fs.readdirSync(elsewhere).length - 1));
  await sortOn(host, { input, output: `${scratch[0]}/link/../out` });
  expect([drafts, read(join(elsewhere, 'out'))]).toEqual([1, 'a\nb\n']);
});

it.each([
  ['input', 'readAsync'],
  ['output', 'writeAsync'],
])('is cancelled while its %s, a named pipe, stands still', async (end, method) => {
  const files = filesFor('line\n'.repeat(30_000));
  const pipe = idlePipe(join(tempFolder(), 'pipe'));
  const controller = new AbortController();
  const host = watching(method, (_descriptor, _buffer, position) => {
    if (position === null) setTimeout(() => controller.abort());
  });
  const sorting = sortOn(host, { ...files, [end]: pipe, signal: controller.signal });
  await expect(sorting).rejects.toMatchObject({ code: 'ABORTED' });
  expect(fs.readdirSync(files.scratch[0])).toEqual(['in']);
});

it('rejects when a stream fails, and leaves no error event unheard', async () => {
  const stdout = new Writable({ write: (_chunk, _encoding, done) => done(failure('EPIPE')) });
  await expect(sortOn(nodeHost, { ...filesFor(), output: '-', stdout })).rejects.toThrow('EPIPE');
  await setImmediate();
  expect(stdout.listenerCount('error')).toBe(0);
});

it('moves every byte when the host cuts transfers short', async () => {
  const bytes = new Random(1).bytes(20_000);
  const files = filesFor(bytes);
  const halved = (method) => (descriptor, buffer, position) =>
    nodeHost[method](descriptor, buffer.subarray(0, Math.ceil(buffer.length / 2)), position);
  const host = { ...nodeHost, readAsync: halved('readAsync'), writeAsync: halved('writeAsync') };
  await sortOn(host, { ...files, recordSize: 1, memory: '64K' });
  expect(fs.readFileSync(files.output).equals(bytes.sort())).toBe(true);
});

it.each(['rcm', 'striping'])(
  '%s gives scratch space back while it writes the output',
  async (algorithm) => {
    const bytes = new Random(2).bytes(8 * 250_000);
    const files = filesFor(bytes);
    let [writtenBytes, halfwayBytes] = [0, 0];
    const lengths = new Map();
    const host = {
      ...watching('resize', (descriptor, sizeBytes) => lengths.set(descriptor, sizeBytes)),
      writeAsync(descriptor, source, position) {
        if (lengths.size > 0 && (writtenBytes += source.length) < bytes.length / 2) {
          halfwayBytes = [...lengths.values()].reduce((sum, length) => sum + length);
        }
        return nodeHost.writeAsync(descriptor, source, position);
      },
    };
    const options = {
      recordSize: 8,
      keyType: 'uint64le',
      memory: '1M',
      blockSize: '4K',
      disks: 2,
      threads: 1,
    };
    await sortOn(host, { ...files, ...options, algorithm });
    expect(halfwayBytes).toBeGreaterThan(0.4 * bytes.length);
    expect(halfwayBytes).toBeLessThan(0.8 * bytes.length);
    const sorted = new BigUint64Array(new Uint8Array(bytes).buffer).sort();
    expect(fs.readFileSync(files.output).equals(Buffer.from(sorted.buffer))).toBe(true);
  },
);
