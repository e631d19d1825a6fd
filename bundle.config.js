// Packs the `wearwell` command, and the script of each worker thread, as CommonJS. Loading some 300
// modules one by one takes a tenth of a second, and the ES module loader, which each thread would
// load again, starts the I/O threads before they can be sized.
import fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';

const EXECUTABLE = 'dist/wearwell.cjs';
/** Every command loads these. */
const BUILT_IN = ['commander', 'zod'];

const { dependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));

const INTERNAL_IMPORT = /^import \{([^}]*)\} from '([^']*\/internal\.js)';/gm;
const RE_EXPORT = /^export \{([^}]*)\} from '(\.[^']*)';/gm;

/**
 * Imports each name from the module that defines it. Through an internal.js, a command that wants
 * one function would set up the whole layer.
 */
function importingDirectly(source, folder) {
  const itemsOf = (list) => list.match(/\w+( as \w+)?/g) ?? [];
  return source.replace(INTERNAL_IMPORT, (_, imported, specifier) => {
    const entry = join(folder, specifier);
    const exports = [...fs.readFileSync(entry, 'utf8').matchAll(RE_EXPORT)];
    function importOf(item) {
      const found = exports.find(([, exported]) => itemsOf(exported).includes(item));
      const module = found ? join(dirname(entry), found[2]) : entry;
      return `import { ${item} } from ${JSON.stringify(module)};`;
    }
    return itemsOf(imported).map(importOf).join('');
  });
}

/** Rewrites the project's modules for a bundle in `folder`. */
function relocated(folder) {
  function rewrite({ path }) {
    if (relative('dist', path).startsWith('..')) return undefined;
    const name = JSON.stringify(relative(folder, path));
    const address = `require('node:url').pathToFileURL(require('node:path').join(__dirname, ${name})).href`;
    const contents = importingDirectly(fs.readFileSync(path, 'utf8'), dirname(path))
      // Modules find workers and kernels from their own address, so each keeps the one it has in dist.
      .replaceAll('import.meta.url', address);
    return { contents };
  }
  return { name: 'relocated', setup: ({ onLoad }) => onLoad({ filter: /\.js$/ }, rewrite) };
}

function pack(entry, outfile, options = {}) {
  return build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    // The source stays in memory, and counts against an offline command's allowance.
    minify: true,
    platform: 'node',
    target: 'node20',
    supported: { 'dynamic-import': false },
    external: Object.keys(dependencies).filter((name) => !BUILT_IN.includes(name)),
    plugins: [relocated(dirname(outfile))],
    ...options,
  });
}

function licenceOf(name) {
  const licence = fs.readFileSync(`node_modules/${name}/LICENSE`, 'utf8');
  return `/* This file includes ${name}, under this licence:\n\n${licence}*/`;
}

/** The compiled names, less their endings, of the modules that call `serve`. */
function threadScripts() {
  return fs
    .readdirSync('engine', { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .filter((name) => /^serve[(<]/m.test(fs.readFileSync(join('engine', name), 'utf8')))
    .map((name) => join('dist/engine', name.slice(0, -'.ts'.length)));
}

// Tools such as publint guess a file's format from its text. Without the last line, they take a
// message that ends in "wearwell import" for the statement of an ES module.
const footer = [...BUILT_IN.map(licenceOf), 'module.exports = {};'].join('\n');
await pack('dist/cli/main.js', EXECUTABLE, { footer: { js: footer } });
fs.chmodSync(EXECUTABLE, 0o755);
await Promise.all(threadScripts().map((name) => pack(`${name}.js`, `${name}.cjs`)));
