import fs from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { needsGunzip } from '../../../../engine/formats/containers.js';
import { gunzipped } from '../../../../engine/formats/gzip.js';
import { parseMatrix } from '../../../../engine/formats/matrix.js';
import { parseTargets } from '../../../../engine/formats/targets.js';
import { readTrace } from '../../../../engine/lab/traces/reader.js';
import { checkOrder, permute, sort, transpose, vector } from '../../../../engine/offline/index.js';
import { moved } from '../../../support/bmmc.js';
import { CONTAINERS } from '../../../support/containers.js';
import { tempFolder } from '../../../support/folders.js';
import { openForTest, tiny } from '../../../support/stores.js';

function filesWith(bytes, name = 'in', outputName = 'out') {
  const folder = tempFolder();
  const [input, output] = [join(folder, name), join(folder, outputName)];
  fs.writeFileSync(input, bytes);
  return { input, output, scratch: [folder], threads: 1 };
}

const text = (path) => fs.readFileSync(path, 'latin1');
const unzip = (path) => gunzipSync(fs.readFileSync(path));
const linesOf = (random, count) => Array.from({ length: count }, () => `${random.below(1e9)}\n`);
const FRUIT = gzipSync('plum\nfig\npear\n');

test('sorts several members, a pipe and plain text together, into gzip', async () => {
  const random = new Random(1);
  const [a, b, piped, plain] = [60_000, 50, 50, 50].map((count) => linesOf(random, count));
  const pack = (lines) => gzipSync(lines.join(''), { level: 1 });
  const members = Buffer.concat([pack(a), pack([]), pack(b), Buffer.alloc(9)]);
  const files = filesWith(members, 'in', 'out.gz');
  const input = [files.input, '-', filesWith(plain.join('')).input];
  const stdin = Readable.from(Array.from(pack(piped), (byte) => Uint8Array.of(byte)));
  const { passes } = await sort({ ...files, input, stdin, memory: '256K', threads: 2 });
  expect(passes).toBeGreaterThan(1);
  expect(String(unzip(files.output)) === [a, b, piped, plain].flat().sort().join('')).toBe(true);
  expect(await checkOrder({ input: files.output })).toEqual({ isSorted: true, count: 60_150 });
});

test('gzip that is replaced stays gzip, by any name, and other outputs are plain', async () => {
  const files = filesWith(FRUIT);
  await sort({ ...files, input: [files.input, files.input] });
  expect(text(files.output)).toBe('fig\nfig\npear\npear\nplum\nplum\n');
  fs.symlinkSync(files.input, `${files.input}-link`);
  await sort({ ...files, output: `${files.input}-link` });
  expect(String(unzip(files.input))).toBe('fig\npear\nplum\n');
  const empty = filesWith(gzipSync(''));
  await sort({ ...empty, output: empty.input });
  expect(unzip(empty.input).length).toBe(0);
});

test('operations that read and write out of order take gzip, and plan as on plain data', async () => {
  const bytes = new Random(2).bytes(2 << 12);
  const expected = moved(bytes, 2, (x) => (x % 64) * 64 + (x >> 6));
  const shared = { recordSize: 2, memory: '4K' };
  for (const run of [
    (files) => permute({ ...files, ...shared, transpose: { rows: 64, columns: 64 } }),
    (files) => transpose({ ...files, ...shared, shape: [64, 64] }),
  ]) {
    const files = filesWith(gzipSync(bytes), 'in', 'out.gz');
    expect(await run({ ...files, dryRun: true })).toEqual(
      await run({ ...filesWith(bytes), dryRun: true }),
    );
    await run({ ...files, input: '-', stdin: Readable.from([gzipSync(bytes)]) });
    expect(unzip(files.output).equals(expected)).toBe(true);
    expect(fs.readdirSync(files.scratch[0])).toEqual(['in', 'out.gz']);
  }
  const files = filesWith(gzipSync(Uint8Array.of(7, 0, 9)), 'in', 'out.npy.gz');
  await vector({
    ...files,
    operation: 'pack',
    dtype: 'uint8',
    mask: files.input,
    maskDtype: 'uint8',
  });
  expect(unzip(files.output).toString('latin1')).toMatch(/^\x93NUMPY.*\(2,\)/s);
  expect([...unzip(files.output).subarray(-2)]).toEqual([7, 9]);
});

test('damage anywhere in gzip data is an error, in chunks of any size', async () => {
  const drain = async (bytes, size) => {
    const chunks = [];
    for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
    return String(
      Buffer.concat(await Readable.from(gunzipped(Readable.from(chunks), 'a')).toArray()),
    );
  };
  for (const size of [1, 7, FRUIT.length, 999]) {
    expect(await drain(Buffer.concat([FRUIT, FRUIT]), size)).toBe('plum\nfig\npear\n'.repeat(2));
    for (let length = 2; length < FRUIT.length; length += 3) {
      const cut = Buffer.concat([FRUIT, FRUIT.subarray(0, length)]);
      await expect(drain(cut, size)).rejects.toThrow('its gzip data is truncated');
    }
    for (const rest of [Buffer.from('more\n'), Buffer.concat([Buffer.alloc(1), FRUIT])])
      await expect(drain(Buffer.concat([FRUIT, rest]), size)).rejects.toThrow('is corrupt');
  }
});

test.each([{}, { recordSize: 1 }])('damaged gzip is not replaced, with %j', async (options) => {
  const whole = gzipSync(linesOf(new Random(3), 40).join(''));
  for (const bytes of [whole.subarray(0, -20), Buffer.from(whole).fill(1, whole.length - 8)]) {
    const files = filesWith(bytes);
    const sorting = sort({ ...files, ...options, output: files.input });
    await expect(sorting).rejects.toMatchObject({ code: 'CORRUPT' });
    expect(fs.readFileSync(files.input)).toEqual(bytes);
    expect(fs.readdirSync(files.scratch[0])).toEqual(['in']);
  }
});

test.each(Object.entries(CONTAINERS))('%s is refused by name everywhere', async (kind, plain) => {
  const message = new RegExp(`is (a )?${kind} .*; unpack it with (un)?${kind}`);
  for (const bytes of [plain, gzipSync(plain)]) {
    const files = filesWith(bytes);
    for (const run of [
      () => sort(files),
      () => sort({ ...files, recordSize: 1, input: '-', stdin: Readable.from([bytes]) }),
      () => checkOrder({ input: files.input }),
      () => permute({ ...files, recordSize: bytes.length, gray: true }),
      () => transpose({ ...files, shape: [1, bytes.length] }),
      () => vector({ ...files, operation: 'export', dtype: 'uint8' }),
      () => readTrace({ name: 'a', open: () => Readable.from([bytes]) }, () => {}),
      async () => parseMatrix(bytes, 'a'),
      async () => parseTargets(bytes, 'a'),
    ])
      await expect(run()).rejects.toThrow(message);
    expect(fs.existsSync(files.output)).toBe(false);
  }
});

test.each([
  ['Excel', '\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1'],
  ['Parquet', 'PAR1\x15\x04'],
  ['Arrow', 'ARROW1\0\0'],
  ['HDF5', '\x89HDF\r\n\x1a\n'],
  ['SQLite', 'SQLite format 3\0'],
])('%s is refused as text, but not as records or as an output name', async (kind, magic) => {
  const files = filesWith(Buffer.from(`${magic}\nb\na`, 'latin1'), 'in', 'out.xls');
  for (const csv of [false, true]) await expect(sort({ ...files, csv })).rejects.toThrow(kind);
  expect((await sort({ ...files, recordSize: 1 })).records).toBe(magic.length + 4);
});

test('a small text may be gzipped', () => {
  expect(parseMatrix(gzipSync('01\n10\n'), 'a').join(' ')).toBe('0,1 1,0');
});

test.each(['xz', 'zst', 'bz2', 'ZIP', 'npz', 'tar.gz'])('does not write .%s', async (extension) => {
  const files = filesWith('b\na\n', 'in', `out.${extension}`);
  await expect(sort(files)).rejects.toThrow(/cannot write .*; name a plain or \.gz output/);
});

test('records and text that only start like a container are plain data', async () => {
  const random = new Random(4);
  const magics = ['\x1f\x8b\x08\0\0\0\0\0\0\x03', 'PK\x03\x04', '\xfd7zXZ\0', '(\xb5/\xfd', 'BZh9'];
  for (const magic of magics) {
    for (let trial = 0; trial < 48; trial++) {
      const bytes = Buffer.from(random.bytes(64 << (trial % 7))).map(
        (byte) => byte % (trial % 3 ? 256 : 1 + trial / 3),
      );
      bytes.set(Buffer.from(magic, 'latin1'));
      expect(needsGunzip({ name: 'a', bytes, mayBeRaw: true })).toBe(false);
    }
  }
  const records = filesWith(Buffer.from('\x1f\x8b\x08\0\0\0\0\0', 'latin1'));
  await sort({ ...records, recordSize: 4 });
  expect(text(records.output)).toBe('\0\0\0\0\x1f\x8b\x08\0');
  for (const line of ['BZh91AY&SY is a magic number\n', 'PK\n', `${'x'.repeat(257)}ustar\n`]) {
    const files = filesWith(`${line}A\n`.repeat(2));
    await sort({ ...files, unique: true });
    expect(text(files.output)).toBe(`A\n${line}`);
  }
});

test('a job that replaces gzip writes gzip after it resumes', async () => {
  const store = openForTest(tempFolder(), { ...tiny(1024, 16, 64), background: false });
  const lines = linesOf(new Random(5), 5000);
  await store.put('log', gzipSync(lines.join('')));
  const controller = new AbortController();
  const sorting = store.jobs.run(
    { type: 'sort', input: 'log', output: 'log', memory: '16K' },
    {
      signal: controller.signal,
      onProgress: ({ phase }) => /merg/.test(phase) && controller.abort(),
    },
  );
  await expect(sorting).rejects.toMatchObject({ code: 'ABORTED' });
  await store.put('log', 'the input is not needed again');
  await store.jobs.resume(store.jobs.list()[0].id);
  expect(String(gunzipSync(store.get('log')))).toBe(lines.sort().join(''));
});
