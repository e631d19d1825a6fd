import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { imports } from './eslint.imports.js';

const SOURCES = ['devices', 'ftl', 'engine', 'cli'].map((layer) => `${layer}/**/*.ts`);

const USE_TIMERS = 'Test runners fake this; use devices/timers.ts.';

export default defineConfig(
  { ignores: ['dist', '.compiled'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: SOURCES,
    plugins: { imports },
    rules: {
      'imports/order': 'error',
      'imports/entry-modules': 'error',
      'imports/no-cycle': 'error',
    },
  },
  {
    files: SOURCES,
    ignores: ['engine/offline/kernels/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  {
    files: ['devices/**/*.ts', 'ftl/**/*.ts', 'engine/**/*.ts'],
    ignores: ['devices/host/node-host.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [{ regex: '^(node:)?fs(/|$)', message: 'Reach files through a Host.' }],
        },
      ],
    },
  },
  {
    // What an application can import must also work under its test runner.
    files: ['devices/**/*.ts', 'ftl/**/*.ts', 'engine/**/*.ts'],
    ignores: ['devices/timers.ts', 'devices/realm.ts', 'engine/adapters/nbd/*.ts'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...['setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask', 'performance'].map(
          (name) => ({ name, message: USE_TIMERS }),
        ),
      ],
      'no-restricted-properties': [
        'error',
        ...['nextTick', 'hrtime'].map((property) => ({
          object: 'process',
          property,
          message: USE_TIMERS,
        })),
      ],
      'no-restricted-syntax': [
        'error',
        {
          selector: "ImportDeclaration[source.value='zod'] > ImportSpecifier[imported.name='z']",
          message: 'Write `import * as z`, or the bundles will hold all of zod.',
        },
        { selector: 'ImportDeclaration[source.value=/^(node:)?timers/]', message: USE_TIMERS },
        {
          selector: 'BinaryExpression[operator=instanceof][right.name=/^(Error|Uint8Array|URL)$/]',
          message: 'This fails across vm contexts; use devices/realm.ts.',
        },
      ],
    },
  },
);
