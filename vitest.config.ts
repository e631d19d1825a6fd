import { dirname, relative, resolve } from 'node:path';
import { defineConfig, type Plugin } from 'vitest/config';
import { compiled, isProduct } from './test/support/compiled.js';

/** Points the tests' imports of the product at its compiled modules, which Node loads itself. */
const compiledProduct: Plugin = {
  name: 'compiled-product',
  enforce: 'pre',
  resolveId(specifier, importer) {
    if (!importer || !/^[./]/.test(specifier)) return undefined;
    const path = resolve(dirname(importer), specifier);
    const source = relative(import.meta.dirname, path).replaceAll('\\', '/');
    return isProduct(source) ? compiled(source) : undefined;
  },
};

export default defineConfig({
  plugins: [compiledProduct],
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/compiled.ts',
    setupFiles: 'test/support/byte-equality.ts',
    server: { deps: { external: [/\/\.compiled\//] } },
    testTimeout: 120_000,
    maxWorkers: 2,
    // Each file would otherwise load the engine, and warm up its code, afresh.
    isolate: false,
    restoreMocks: true,
  },
});
