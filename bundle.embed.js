// Builds what makes the package easy to embed: the library as a bundler wants it, and the report's
// chart code, which spares an application the installing of the chart packages.
//
// Node loads the modules that tsc wrote. Bundlers follow the "module" condition in package.json to
// a copy that needs no file beside it, as threads' scripts and WebAssembly are inside.
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';

/** CommonJS packages that `require` Node's own modules, which fails in an ES module bundle. */
const BUILT_IN = ['abstract-level', 'debug'];
/** Gives them a `require`. They ask it only for Node's modules, so any address will do. */
const REQUIRE = `import { createRequire as makeRequire } from 'node:module';
const require = makeRequire(process.execPath);`;

/** Each browser build, then the packages whose code it holds. */
const CHARTS = [
  ['chart.js/dist/chart.umd.min.js', 'chart.js', '@kurkle/color'],
  ['chartjs-chart-matrix/dist/chartjs-chart-matrix.min.js', 'chartjs-chart-matrix'],
];

const manifest = JSON.parse(fs.readFileSync('package.json', 'utf8'));

/** A `/*!` comment, which bundlers keep. */
function licenceOf(name) {
  const folder = join('node_modules', name);
  const file = fs.readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  const licence = fs.readFileSync(join(folder, file), 'utf8');
  return `/*! This file includes ${name}, under this licence:\n\n${licence}*/\n`;
}

/** Stands in for engine/io/kernel-code.ts. */
function inlineKernels() {
  const kernels = fs
    .readdirSync('dist/wasm')
    .map((file) => [basename(file, '.wasm'), fs.readFileSync(join('dist/wasm', file), 'base64')]);
  const contents = `const KERNELS = ${JSON.stringify(Object.fromEntries(kernels))};
    export const kernelCode = (name) => Buffer.from(KERNELS[name], 'base64');`;
  return { contents };
}

/** Turns the address of a thread's script into a `data:` URL of what bundle.config.js packed. */
function inlineThreadScripts({ path }) {
  const contents = fs
    .readFileSync(path, 'utf8')
    .replaceAll(/new URL\('(.+?)\.js', import\.meta\.url\)/g, (_, name) => {
      const script = fs.readFileSync(join(dirname(path), `${name}.cjs`), 'base64');
      return `new URL('data:text/javascript;base64,${script}')`;
    });
  return { contents };
}

async function buildForBundlers() {
  const entryPoints = Object.values(manifest.exports)
    .filter((entry) => entry.module)
    .map((entry) => ({ in: entry.default, out: basename(entry.module, '.js') }));
  const outdir = 'dist/bundler';
  fs.rmSync(outdir, { recursive: true, force: true });
  const { metafile } = await build({
    entryPoints,
    outdir,
    bundle: true,
    // The entry points share one copy of each class, such as WearwellError.
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    metafile: true,
    external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })
      .filter((name) => !BUILT_IN.includes(name))
      // debug uses this if it is there, and the checkout's tools bring it.
      .concat('supports-color'),
    banner: { js: REQUIRE },
    plugins: [
      {
        name: 'inline',
        setup({ onLoad }) {
          onLoad({ filter: /io[\\/]kernel-code\.js$/ }, inlineKernels);
          onLoad({ filter: /dist[\\/]engine[\\/].*\.js$/ }, inlineThreadScripts);
        },
      },
    ],
  });
  for (const [file, { inputs }] of Object.entries(metafile.outputs)) {
    const packages = Object.keys(inputs).flatMap(
      (input) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(input)?.[1] ?? [],
    );
    fs.appendFileSync(file, [...new Set(packages)].map(licenceOf).join(''));
  }
}

function copyCharts() {
  fs.mkdirSync('dist/charts', { recursive: true });
  for (const [file, ...packages] of CHARTS) {
    const code = fs
      .readFileSync(join('node_modules', file), 'utf8')
      // Developer tools would go looking for the source map.
      .replace(/^\/\/# sourceMappingURL=.*$/m, '');
    // A browser reads a page's CRLF as LF, after which the script's hash would not match.
    const script = (packages.map(licenceOf).join('') + code).replaceAll('\r\n', '\n');
    fs.writeFileSync(join('dist/charts', basename(file)), script);
  }
}

await buildForBundlers();
copyCharts();
