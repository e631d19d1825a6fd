import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { build } from 'esbuild';
import { publint } from 'publint';
import { afterAll, beforeAll, expect, test } from 'vitest';

const CHECKOUT = join(import.meta.dirname, '../..');
const MODULES = join(CHECKOUT, 'node_modules');
const BINDING = 'build/Release/better_sqlite3.node';
const IS_NODE_20 = process.versions.node.startsWith('20.');
const STALE_FILE = 'dist/engine/deleted-long-ago.js';

const root = fs.mkdtempSync(join(tmpdir(), 'wearwell-package-'));
const [source, app] = [join(root, 'source'), join(root, 'app')];
const installed = join(app, 'node_modules/wearwell');
const sqlite = join(app, 'node_modules/better-sqlite3');
const manifest = readJson(join(CHECKOUT, 'package.json'));
const ENTRY_POINTS = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => join('wearwell', path));
const tarball = join(root, `wearwell-${manifest.version}.tgz`);

const INSTALL = ['install', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];

/** The version of better-sqlite3 that npm chose. */
let chosenSqlite;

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

/** Runs no install script. On Node 20 that leaves no binary, so it borrows the checkout's. */
function install() {
  const versionOf = (name) => readJson(join(MODULES, name, 'package.json')).version;
  const application = {
    type: 'module',
    dependencies: { wearwell: `file:${tarball}`, '@types/node': versionOf('@types/node') },
  };
  fs.cpSync(join(import.meta.dirname, 'consumer'), app, { recursive: true });
  fs.writeFileSync(join(app, 'package.json'), JSON.stringify(application));
  run(app, 'npm', ...INSTALL);
  chosenSqlite = readJson(join(sqlite, 'package.json')).version;
  if (!IS_NODE_20) return;
  fs.rmSync(sqlite, { recursive: true });
  copySqlite(join(MODULES, 'better-sqlite3'), sqlite);
}

/** Leaves out the sources and the objects compiled from them, which are large. */
function copySqlite(from, to) {
  const parts = ['package.json', 'lib', BINDING, 'prebuilds'];
  for (const part of parts.filter((part) => fs.existsSync(join(from, part))))
    fs.cpSync(join(from, part), join(to, part), { recursive: true });
}

/** Bundles a program of the application into a new folder, where only better-sqlite3 is installed. */
async function deploy(program, format, options = {}) {
  const folder = fs.mkdtempSync(join(root, 'deployed-'));
  const bundle = join(folder, format === 'esm' ? 'app.mjs' : 'app.cjs');
  const { warnings } = await build({
    entryPoints: [join(app, program)],
    outfile: bundle,
    bundle: true,
    platform: 'node',
    format,
    external: ['better-sqlite3'],
    ...options,
  });
  expect(warnings).toEqual([]);
  const deployedSqlite = join(folder, 'node_modules/better-sqlite3');
  copySqlite(sqlite, deployedSqlite);
  if (IS_NODE_20) fs.symlinkSync(join(MODULES, 'bindings'), join(folder, 'node_modules/bindings'));
  return { folder, bundle, deployedSqlite };
}

beforeAll(() => {
  pack();
  install();
}, 240_000);

afterAll(() => fs.rmSync(root, { recursive: true, force: true }));

test('the tarball holds the build and the manual, and no tests or stale files', () => {
  const files = run(root, 'tar', '-tzf', tarball).trim().replaceAll('package/', '').split('\n');
  const tops = new Set(files.map((file) => file.split('/')[0]));
  expect(tops).toEqual(
    new Set([
      'CONTRIBUTING.md',
      'LICENSE',
      'README.md',
      'dist',
      'docs',
      'examples',
      'package.json',
    ]),
  );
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
  run(app, 'node', tsc, ...options.split(' '), 'library.ts', 'released-types.ts');
  expect(JSON.parse(run(app, 'node', 'library.js'))).toEqual({
    reopened: 'Ada',
    refusal: 'NOT_FOUND',
    level: { name: 'Grace' },
    page: 7,
    sorted: 'a\nb\nc\n',
  });
});

test('npm chooses the better-sqlite3 that suits this Node, and installs no chart package', () => {
  expect(parseInt(chosenSqlite)).toBe(IS_NODE_20 ? 12 : 13);
  const packages = fs.readdirSync(join(app, 'node_modules'));
  expect(packages.filter((name) => /chart|kurkle/.test(name))).toEqual([]);
});

test.each(['node10 --ignoreDeprecations 6.0', 'bundler'])(
  'TypeScript finds the types under --module commonjs --moduleResolution %s',
  (resolution) => {
    const tsc = join(MODULES, 'typescript/bin/tsc');
    const imports = ENTRY_POINTS.map((name, at) => `export * as entry${at} from '${name}';`);
    const use = `import { open } from 'wearwell';
      export async function read(): Promise<Buffer | undefined> {
        await using store = await open('typed');
        return store.get('key');
      }`;
    fs.writeFileSync(join(app, 'typed.ts'), [...imports, use].join('\n'));
    const options = `--strict --noEmit --target es2022 --types node --module commonjs --moduleResolution ${resolution}`;
    expect(run(app, 'node', tsc, ...options.split(' '), 'typed.ts')).toBe('');
  },
);

test.each(['esm', 'cjs'])(
  'a bundle in %s runs with only better-sqlite3 beside it',
  async (format) => {
    const { folder, bundle } = await deploy('bundled.js', format);
    fs.cpSync(join(app, 'spy.js'), join(folder, 'spy.mjs'));
    expect(JSON.parse(run(folder, 'node', '--import', './spy.mjs', bundle))).toEqual({
      reopened: 'Ada',
      secondOpen: 'LOCKED',
      level: { name: 'Grace' },
      keyv: 'Hedy',
      isSorted: true,
      sharesErrors: true,
    });
    expect(fs.readFileSync(join(folder, 'seen.txt'), 'utf8')).toMatch(/wasm.*worker/s);
  },
);

test.each(['esm', 'cjs'])('every entry point loads in a bundle in %s', async (format) => {
  const lines = ENTRY_POINTS.map(
    (name, at) =>
      `import * as entry${at} from '${name}'; console.log(Object.keys(entry${at}).sort());`,
  );
  fs.writeFileSync(join(app, 'entries.js'), lines.join('\n'));
  const { folder, bundle } = await deploy('entries.js', format);
  expect(run(folder, 'node', bundle)).toBe(run(app, 'node', 'entries.js'));
});

test('a bundle may define its own require in a banner', async () => {
  const js =
    "import { createRequire } from 'module'; const require = createRequire(import.meta.url);";
  const { folder, bundle } = await deploy('opener.js', 'esm', { banner: { js } });
  expect(run(folder, 'node', bundle, 'store')).toBe('opened 1 times\n');
});

test('a missing or foreign binary is named with its remedy, and the store is unharmed', async () => {
  const { folder, bundle, deployedSqlite } = await deploy('opener.js', 'cjs');
  const tryOpen = (store) => run(folder, 'node', bundle, store);
  expect(tryOpen('old')).toBe('opened 1 times\n');
  for (const part of ['build', 'prebuilds'])
    fs.rmSync(join(deployedSqlite, part), { recursive: true, force: true });
  for (const store of ['old', 'new'])
    expect(tryOpen(store)).toMatch(/^IO better-sqlite3 has no binary for Node .*; .*`npm .*\n$/);
  fs.cpSync(join(app, 'package.json'), join(deployedSqlite, BINDING));
  expect(tryOpen('old')).toMatch(/^IO the binary of better-sqlite3 does not load .*; .*`npm .*\n$/);
  fs.rmSync(join(deployedSqlite, BINDING));
  copySqlite(sqlite, deployedSqlite);
  expect([tryOpen('old'), tryOpen('new')]).toEqual(['opened 2 times\n', 'opened 1 times\n']);
});

test.runIf(IS_NODE_20)('better-sqlite3 13 is refused before it can crash Node 20', async () => {
  const { folder, bundle } = await deploy('opener.js', 'cjs');
  fs.rmSync(join(folder, 'node_modules'), { recursive: true });
  fs.writeFileSync(join(folder, 'package.json'), '{}');
  run(folder, 'npm', ...INSTALL, 'better-sqlite3@13');
  expect(run(folder, 'node', bundle, 'store')).toMatch(
    /^IO better-sqlite3 13 does not run on Node 20.*; run `npm install better-sqlite3@12`/,
  );
});

test('require gives the same modules as import', () => {
  expect(run(app, 'node', 'required.cjs', ...ENTRY_POINTS)).toBe('Ada\n');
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
  wearwell('report', 'manual', '-o', 'report.html');
  const report = fs.readFileSync(join(app, 'report.html'), 'utf8');
  for (const name of ['chart.js', '@kurkle/color', 'chartjs-chart-matrix'])
    expect(report).toContain(`includes ${name}, under this licence`);
});
