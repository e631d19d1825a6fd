import fs from 'node:fs';
import { expect, test } from 'vitest';
import { segmentsOf } from '../../cli/files/export-folder.js';
import { Random } from '../../devices/random.js';
import { fill, scratch, wearwell } from './shell.js';

test('a folder survives import and export, less its links and the store inside it', async () => {
  const at = scratch();
  const random = new Random(3);
  const files = new Map([
    ['empty', Buffer.alloc(0)],
    ['a/b/large', random.bytes(700_000)],
    ['a/line\nbreak', random.bytes(9)],
  ]);
  if (process.platform === 'linux') files.set('a/caf\xe9', random.bytes(5));
  for (let file = 0; file < 200; file++) files.set(`a/${file}`, random.bytes(random.below(6000)));
  const pathOf = (folder, name) =>
    Buffer.concat([Buffer.from(at(folder)), Buffer.from(`/${name}`, 'latin1')]);
  fs.mkdirSync(at('in/a/b'), { recursive: true });
  for (const [name, bytes] of files) fs.writeFileSync(pathOf('in', name), bytes);
  await fill(at('in/store'), []);
  fs.symlinkSync(at('in'), at('in/loop'));
  fs.linkSync(at('in/store/lock'), at('in/alias'));

  const { code, json } = await wearwell(['import', at('in/store'), at('in'), '--json']);
  expect([code, json.files]).toEqual([0, files.size]);
  expect(json.skipped.map(({ key }) => key)).toEqual(['alias', 'loop', 'store']);
  const exported = await wearwell(['export', at('in/store'), at('out'), '--json']);
  expect(exported.json).toEqual({ files: files.size, bytes: json.bytes, failed: [] });
  for (const [name, bytes] of files) {
    expect(fs.readFileSync(pathOf('out', name)).equals(bytes), name).toBe(true);
  }
});

test('an import that fills the store says how far it came', async () => {
  const at = scratch();
  fs.mkdirSync(at('in'));
  fs.writeFileSync(at('in/a'), Buffer.alloc(300_000));
  fs.writeFileSync(at('in/b'), Buffer.alloc(9_000_000));
  await wearwell(['init', at('s'), '--capacity', '8M']);
  const result = await wearwell(['import', at('s'), at('in')]);
  expect(result).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/after 1 of 2 .*no room/),
  });
  expect((await wearwell(['ls', at('s')])).stdout).toBe('a\n');
});

test('export writes what is safe, names the rest and touches nothing outside', async () => {
  const at = scratch();
  const safe = ['..dots', 'both', 'hard', 'ok/file'];
  const unsafe = [
    '',
    '.',
    '..',
    '../escape',
    'ok/../../escape',
    at('escape'),
    'nul\0',
    'a//b',
    'end/',
    'both/child',
    'x'.repeat(300),
    'link/victim',
    'soft',
    'dangling',
    'folder',
    'store/flash.img',
    'store/new',
  ];
  await fill(
    at('out/store'),
    [...safe, ...unsafe].map((key) => [key, 'new']),
  );
  for (const folder of ['outside', 'out/folder']) fs.mkdirSync(at(folder));
  fs.writeFileSync(at('outside/victim'), 'old');
  fs.symlinkSync(at('outside'), at('out/link'));
  fs.symlinkSync(at('outside/victim'), at('out/soft'));
  fs.symlinkSync(at('outside/new'), at('out/dangling'));
  fs.linkSync(at('outside/victim'), at('out/hard'));

  const { code, json } = await wearwell(['export', at('out/store'), at('out'), '--json']);
  expect(code).toBe(1);
  expect(json.failed.map(({ key }) => key)).toEqual(unsafe.toSorted());
  for (const key of safe) expect(fs.readFileSync(at('out', key), 'utf8')).toBe('new');
  expect(fs.readdirSync(at()).sort()).toEqual(['out', 'outside']);
  expect(fs.readdirSync(at('outside'))).toEqual(['victim']);
  expect(fs.readFileSync(at('outside/victim'), 'utf8')).toBe('old');
  for (const folder of ['out/store', 'out/store/sub/folder']) {
    expect((await wearwell(['export', at('out/store'), at(folder)])).stderr).toMatch(
      /within the store/,
    );
  }
  expect((await wearwell(['get', at('out/store'), 'both'])).stdout).toBe('new');
});

test.each(['..\\up', 'C:x', 'a/NUL.txt', 'a/.. ', 'a:stream'])(
  '%s is refused on Windows',
  (key) => {
    expect(() => segmentsOf(Buffer.from(key), 'win32')).toThrow(/Windows/);
    expect(segmentsOf(Buffer.from(key), 'linux').join('/')).toBe(key);
  },
);
