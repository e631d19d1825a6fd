// The store inside other people's processes. The programs that are spawned use the build.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import vm from 'node:vm';
import { build } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { delay, nextTurn } from '../../../devices/timers.js';
import { WearwellLevel } from '../../../engine/adapters/level/index.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

/** Runs a module, in which `folder` is defined, with 256 descriptors. Resolves to what it printed. */
async function run(folder: string, source: string) {
  const program = `const folder = ${JSON.stringify(folder)};\n${source}`;
  const node = [process.execPath, '--input-type=module', '-e', program];
  const limited = ['-c', 'ulimit -n 256 && exec "$@"', 'sh', ...node];
  return (await promisify(execFile)('sh', limited, { cwd: ROOT })).stdout.trim();
}

/** Everything that waits. It is also run as text, so it refers to nothing outside itself. */
async function exercise(store, lineCount = 200_000) {
  for (let round = 0; round < 20; round++) await store.put('key', 'value');
  await store.putStream('lines', ['b\n'.repeat(lineCount), 'a\n']);
  await store.jobs.run({ type: 'gc' });
  await store.jobs.run({ type: 'sort', input: 'lines', output: 'sorted' });
  const first = String(store.get('sorted').subarray(0, 1));
  const { ok } = await store.check();
  await store.close();
  return `${first} ${ok}`;
}

test("the store works under vitest's fake timers, and sets none of them", async () => {
  const store = openForTest(tempFolder(), { capacity: '8MiB' });
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const syncs = vi.spyOn(fs, 'fdatasyncSync');
  await store.put('lazy', '', { sync: false });
  expect(vi.getTimerCount()).toBe(0);
  while (syncs.mock.calls.length === 0) await delay(10);
  expect(await exercise(store)).toBe('a true');
});

test("the store works when node:test's fake timers came before the import", async () => {
  const source = `
    const { mock } = await import('node:test');
    mock.timers.enable();
    (await import('node:module')).syncBuiltinESMExports();
    const { open } = await import('wearwell');
    console.log(await (${exercise})(await open(folder, { capacity: '8MiB' })));`;
  expect(await run(tempFolder(), source)).toBe('a true');
});

test('the store works in a vm context with dead timers, as under jest', async () => {
  const entry = join(ROOT, 'engine/index.ts');
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    packages: 'external',
    define: { 'import.meta.url': JSON.stringify(pathToFileURL(entry).href) },
  });
  const never = Object.assign(() => {}, { clock: {} });
  const module = { exports: {} as typeof import('../../../engine/index.js') };
  vm.runInNewContext(outputFiles[0].text, {
    ...{ module, require: createRequire(entry), Buffer, URL, AbortController, AbortSignal },
    ...{ structuredClone, TextDecoder, TextEncoder, setTimeout: never, setImmediate: never },
    process: new Proxy(process, {
      get: (real, name) => (name === 'nextTick' ? never : real[name]),
    }),
  });
  const { open } = module.exports;
  const folder = join(tempFolder(), 'new');
  const store = await open(pathToFileURL(folder), { capacity: '8MiB' });
  await store.put(Buffer.from('key'), new Uint8Array([7]));
  await store.putStream('array', Buffer.from('value'), { tier: 'array' });
  expect([...store.keys({ gte: Buffer.from('b') })].map(String)).toEqual(['key']);
  const missing = fs.createReadStream(join(folder, 'missing'));
  await expect(store.putStream('k', missing)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await expect(open(folder)).rejects.toMatchObject({ code: 'LOCKED' });
  // A larger sort would look for its threads' scripts, which are not in the bundle.
  expect(await exercise(store, 10)).toBe('a true');
  const reopened = await open(folder);
  expect([reopened.get('key'), reopened.get('array')].map(String)).toEqual(['value', 'value']);
  await reopened.close();
});

test('whatever is first tried during a shortage of descriptors works after it', async () => {
  const source = `
    import fs from 'node:fs';
    import { open, repair } from 'wearwell';
    import { sort } from 'wearwell/offline';
    async function everShort(work) {
      for (let free = 0; ; free += free < 10 ? 1 : 5) {
        const held = [];
        try { for (;;) held.push(fs.openSync(process.execPath)); } catch {}
        for (const descriptor of held.splice(0, free)) fs.closeSync(descriptor);
        try { return await work(); }
        catch (error) { if (error.code !== 'IO' || free > 100) throw error; }
        finally { for (const descriptor of held) fs.closeSync(descriptor); }
      }
    }
    const store = await everShort(() => open(folder + '/store', { capacity: '8MiB' }));
    await store.put('lines', 'b\\na\\n');
    await everShort(() => store.check());
    for (const type of ['scrub', 'gc', 'defrag', 'wear-level']) await everShort(() => store.jobs.run({ type }));
    await everShort(() => store.jobs.run({ type: 'sort', input: 'lines', output: 'sorted' }));
    fs.writeFileSync(folder + '/in', store.get('sorted'));
    await everShort(() => sort({ input: folder + '/in', output: folder + '/out' }));
    await store.close();
    await everShort(() => repair(folder + '/store', { dryRun: true }));
    console.log(fs.readFileSync(folder + '/out', 'utf8'));`;
  expect(await run(tempFolder(), source)).toBe('a\nb');
});

test('writes in exit listeners are kept, whatever their order and however they end', async () => {
  const folder = tempFolder();
  const source = `
    import { open } from 'wearwell';
    process.on('exit', () => {
      store.put('earlier', '', { sync: false });
      store.putStream('whole', 'value');
      process.exit(0);
    });
    const store = await open(folder, { capacity: '8MiB' });
    process.prependListener('exit', () => store.put('first', ''));`;
  await run(folder, source);
  expect([...openForTest(folder).keys()].map(String)).toEqual(['earlier', 'first', 'whole']);
});

function openDamaged(folder: string) {
  const image = fs.readFileSync(join(folder, 'flash.img'));
  image[image.indexOf('the last value')] ^= 1;
  fs.writeFileSync(join(folder, 'flash.img'), image);
  return codeOf(() => openForTest(folder));
}

test('damage to the last commit before an exit is reported', async () => {
  const folder = tempFolder();
  const source = `
    import { open } from 'wearwell';
    await (await open(folder, { capacity: '8MiB' })).put('key', 'the last value');`;
  await run(folder, source);
  expect(await openDamaged(folder)).toBe('CORRUPT');
});

test('damage to the last commit of a store at rest is reported', async () => {
  const [folder, copy] = [tempFolder(), tempFolder()];
  const { store } = openWithCore(folder, tiny());
  await store.put('key', 'the last value');
  const committed = store.stats().bytesWritten.flash;
  while (store.stats().bytesWritten.flash === committed) await delay(20);
  fs.cpSync(folder, copy, { recursive: true });
  expect(await openDamaged(copy)).toBe('CORRUPT');
});

async function level() {
  const database = new WearwellLevel(tempFolder(), tiny());
  onTestFinished(() => database.close());
  await database.open();
  return database;
}

test('loops of awaited Level calls let the event loop turn', async () => {
  const database = await level();
  await database.put('key', 'value');
  const iterators = [0, 1, 2].map(() => database.iterator());
  for (const call of [
    () => database.get('key'),
    () => database.get('missing'),
    () => database.getMany(['key', 'missing']),
    () => database.has('key'),
    () => database.hasMany(['key']),
    () => database.approximateSize('x', 'y'),
    () => database.iterator({ limit: 1 }).all(),
    () => database.keys({ gt: 'z' }).all(),
    () => database.values({ limit: 0 }).all(),
    (iterator) => (iterator.seek('z'), iterator.next()),
    () => database.del('missing'),
  ]) {
    let hasTurned = false;
    void nextTurn().then(() => (hasTurned = true));
    let calls = 0;
    const loop = async (iterator) => {
      while (!hasTurned && ++calls < 10_000) await call(iterator);
    };
    await Promise.all(iterators.map(loop));
    expect(calls, String(call)).toBeLessThan(2100);
  }
});

test('Level writes that make the store grow keep their values and their order', async () => {
  const database = await level();
  const scratch = Buffer.alloc(5000);
  const numbers = [...Array(40).keys()];
  const writes = numbers.flatMap((number) => [
    database.put(`${number}`, scratch.fill(number), { valueEncoding: 'buffer' }),
    database.put('gone', 'v'.repeat(9000)),
    database.del('gone'),
  ]);
  await Promise.all(writes);
  expect(await database.getMany([...numbers.map(String), 'gone'])).toEqual([
    ...numbers.map((number) => String.fromCharCode(number).repeat(5000)),
    undefined,
  ]);
});

test("Level's close lets compactRange finish, and refuses a later one", async () => {
  const database = new WearwellLevel(tempFolder(), tiny());
  await Promise.all([
    database.compactRange('a', 'z'),
    database.open().then(() => database.close()),
  ]);
  await database.open();
  const calls = [database.compactRange('a', 'z'), database.close()];
  await nextTurn();
  await expect(database.compactRange('a', 'z')).rejects.toMatchObject({
    code: 'LEVEL_DATABASE_NOT_OPEN',
  });
  await Promise.all(calls);
  await database.open();
  expect(database.store.jobs.list()).toMatchObject([{ state: 'done' }, { state: 'done' }]);
  await database.close();
});
