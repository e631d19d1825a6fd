import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { publint } from 'publint';
import { afterAll, beforeAll, expect, test } from 'vitest';

const CHECKOUT = join(import.meta.dirname, '../..');
const MODULES = join(CHECKOUT, 'node_modules');
const BINDING = 'better-sqlite3/build/Release/better_sqlite3.node';
const STALE_FILE = 'dist/engine/deleted-long-ago.js';

const root = fs.mkdtempSync(join(tmpdir(), 'wearwell-package-'));
const [source, app] = [join(root, 'source'), join(root, 'app')];
const installed = join(app, 'node_modules/wearwell');
const manifest = readJson(join(CHECKOUT, 'package.json'));
const tarball = join(root, `wearwell-${manifest.version}.tgz`);

function readJson(path: string) {
  return JSON.parse(fs.readFileSync(path, 'utf8'));
}

/** `npm run` passes its settings down, and they would point a nested npm at the checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_config_(local_)?prefix$/i.test(name)),
);

function run(folder: string, program: string, ...args: string[]) {
  const result = spawnSync(program, args, { cwd: folder, env, encoding: 'utf8' });
  expect(result.status, `${result.error ?? ''}${result.stdout}${result.stderr}`).toBe(0);
  return result.stdout;
}

/** Packing builds afresh, so it is done in a copy: other tests are using the checkout's dist. */
function pack() {
  const filter = (path) => !['.git', 'dist', 'node_modules'].includes(relative(CHECKOUT, path));
  fs.cpSync(CHECKOUT, source, { recursive: true, filter });
  fs.symlinkSync(MODULES, join(source, 'node_modules'));
  fs.mkdirSync(join(source, 'dist/engine'), { recursive: true });
  fs.writeFileSync(join(source, STALE_FILE), '');
  run(source, 'npm', 'pack', '--pack-destination', root);
}

/** Compiling SQLite takes minutes, so the application borrows the checkout's binding. */
function install() {
  const versionOf = (name) => readJson(join(MODULES, name, 'package.json')).version;
  const application = {
    type: 'module',
    dependencies: { wearwell: `file:${tarball}`, '@types/node': versionOf('@types/node') },
    overrides: { 'better-sqlite3': versionOf('better-sqlite3') },
  };
  fs.cpSync(join(import.meta.dirname, 'consumer'), app, { recursive: true });
  fs.writeFileSync(join(app, 'package.json'), JSON.stringify(application));
  run(app, 'npm', 'install', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund');
  fs.cpSync(join(MODULES, BINDING), join(app, 'node_modules', BINDING));
}

beforeAll(() => {
  pack();
  install();
}, 240_000);

afterAll(() => fs.rmSync(root, { recursive: true, force: true }));

test('the tarball holds the build and the manual, and no tests or stale files', () => {
  const files = run(root, 'tar', '-tzf', tarball).trim().replaceAll('package/', '').split('\n');
  const tops = new Set(files.map((file) => file.split('/')[0]));
  expect(tops).toEqual(new Set(['LICENSE', 'README.md', 'dist', 'docs', 'package.json']));
  expect(files.filter((file) => /(^|\/)test\/|\.(test|interop)\./.test(file))).toEqual([]);
  expect(files).not.toContain(STALE_FILE);
});

test('publint has nothing to say', async () => {
  const { messages } = await publint({ pkgDir: installed, pack: false });
  expect(messages).toEqual([]);
});

test('a strict TypeScript application compiles against every entry point, and runs', () => {
  const tsc = join(MODULES, 'typescript/bin/tsc');
  const options = '--strict --module nodenext --target es2023 --lib es2023 --types node';
  run(app, 'node', tsc, ...options.split(' '), 'library.ts');
  expect(JSON.parse(run(app, 'node', 'library.js'))).toEqual({
    reopened: 'Ada',
    refusal: 'NOT_FOUND',
    level: { name: 'Grace' },
    page: 7,
    sorted: 'a\nb\nc\n',
  });
});

test('require gives the same modules as import', () => {
  const names = Object.keys(manifest.exports)
    .filter((path) => path !== './package.json')
    .map((path) => join('wearwell', path));
  expect(run(app, 'node', 'required.cjs', ...names)).toBe('Ada\n');
});

test.each(['sort', 'permute', 'transpose'])('%s finds its workers and WebAssembly', (name) => {
  const report = JSON.parse(run(app, 'node', 'kernels.js', name));
  const expected = { isCorrect: true, usedWorkers: true, usedWasm: true };
  expect(report).toEqual({ library: expected, command: expected });
});

test('the command keeps a value from one run to the next', () => {
  const wearwell = (...args) => run(app, join(app, 'node_modules/.bin/wearwell'), ...args);
  expect(wearwell('--version')).toContain(manifest.version);
  wearwell('import', 'manual', join(installed, 'docs'));
  const page = fs.readFileSync(join(source, 'docs/format.md'), 'utf8');
  expect(wearwell('get', 'manual', 'format.md')).toBe(page);
});
