// Builds the `wearwell` command as one CommonJS file. Loading some 300 modules one by one took a
// tenth of a second, and the ES module loader starts the I/O threads before they can be sized.
import fs from 'node:fs';
import { relative } from 'node:path';
import { build } from 'esbuild';

const OUTPUT = 'dist/wearwell.cjs';
/** Its hundred modules are most of the cost, so it alone is built in. */
const BUILT_IN = 'zod';

const { dependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const licence = fs.readFileSync(`node_modules/${BUILT_IN}/LICENSE`, 'utf8');

/** Modules find workers and kernels from their own address, so each keeps the one it has in dist. */
const keepAddresses = {
  name: 'keep-addresses',
  setup({ onLoad }) {
    // That module loads zod when it runs, which would keep it out of the file.
    onLoad({ filter: /engine.zod\.js$/ }, () => ({ contents: "export * as z from 'zod';" }));
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (relative('dist', path).startsWith('..')) return undefined;
      const name = JSON.stringify(relative('dist', path));
      const address = `require('node:url').pathToFileURL(require('node:path').join(__dirname, ${name})).href`;
      const contents = fs.readFileSync(path, 'utf8').replaceAll('import.meta.url', address);
      return { contents };
    });
  },
};

await build({
  entryPoints: ['dist/cli/main.js'],
  outfile: OUTPUT,
  bundle: true,
  // The source stays in memory, and counts against an offline command's allowance.
  minify: true,
  platform: 'node',
  target: 'node20',
  supported: { 'dynamic-import': false },
  external: Object.keys(dependencies).filter((name) => name !== BUILT_IN),
  footer: { js: `/* This file includes ${BUILT_IN}, under this licence:\n\n${licence}*/` },
  plugins: [keepAddresses],
});
fs.chmodSync(OUTPUT, 0o755);
