// The tests run the product as plain modules, compiled afresh before each run. Vitest's own loader
// turns each use of an import into a call, and tsx takes seconds to start each process and thread.
import fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build, type BuildOptions, type OnLoadArgs, type OutputFile } from 'esbuild';
import manifest from '../../package.json' with { type: 'json' };

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const OUTPUT = join(ROOT, '.compiled');
const LAYERS = ['cli', 'devices', 'engine', 'ftl'];
/** These are for the processes and threads that tests start. */
const TEST_PROGRAMS = /^test\/(support\/.*|.*-process\.ts)$/;

/** The `wearwell` command. */
export const COMMAND = join(OUTPUT, 'cli/main.cjs');

/** Where a source file is found compiled. `source` is relative to the checkout. */
export function compiled(source: string) {
  return join(OUTPUT, source.replace(/\.ts$/, '.js'));
}

export function isProduct(source: string) {
  const isKernel = source.startsWith('engine/offline/kernels/');
  return LAYERS.includes(source.split('/')[0]) && !isKernel;
}

/** Vitest calls this once, before any test. */
export async function setup() {
  const sources = [...LAYERS, 'test']
    .flatMap((folder) => filesIn(join(ROOT, folder)).map((name) => `${folder}/${name}`))
    .filter((name) => name.endsWith('.ts') && (isProduct(name) || TEST_PROGRAMS.test(name)));
  const threads = sources.filter((name) =>
    /^serve[(<]/m.test(fs.readFileSync(join(ROOT, name), 'utf8')),
  );
  const outputs = await Promise.all([
    compile({ entryPoints: sources, format: 'esm', sourcemap: true, sourcesContent: false }),
    ...['cli/main.ts', ...threads].map(pack),
  ]);
  replaceOutput(outputs.flat());
}

/** As in the real build, the command and each thread's script are one CommonJS file. */
function pack(source: string) {
  return compile({
    entryPoints: [source],
    bundle: true,
    external: Object.keys(manifest.dependencies).filter((name) => name !== 'zod'),
    outExtension: { '.js': '.cjs' },
    plugins: [{ name: 'addresses', setup: (on) => on.onLoad({ filter: /\.ts$/ }, withAddress) }],
  });
}

/** Modules find threads and kernels from their own address, so each keeps it in a bundle. */
function withAddress({ path }: OnLoadArgs) {
  const address = JSON.stringify(pathToFileURL(compiled(relative(ROOT, path))).href);
  const contents = fs.readFileSync(path, 'utf8').replaceAll('import.meta.url', address);
  return { contents, loader: 'ts' } as const;
}

async function compile(options: BuildOptions) {
  const places = { absWorkingDir: ROOT, outbase: ROOT, outdir: OUTPUT };
  const target = { platform: 'node', target: 'node20' } as const;
  return (await build({ ...places, ...target, ...options, write: false })).outputFiles;
}

/** It touches only what has changed, since another run may be loading the rest. */
function replaceOutput(files: readonly OutputFile[]) {
  fs.mkdirSync(OUTPUT, { recursive: true });
  const stale = new Set(filesIn(OUTPUT).map((name) => join(OUTPUT, name)));
  for (const { path, contents } of files) {
    if (stale.delete(path) && fs.readFileSync(path).equals(contents)) continue;
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, contents);
  }
  for (const path of stale) if (path.endsWith('js')) fs.rmSync(path);
}

function filesIn(folder: string) {
  const names = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return names.map((name) => name.replaceAll('\\', '/'));
}
