import { ESLint } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';

/** The project's own configuration, less the rules that need types, which are slow to load. */
const eslint = new ESLint({
  overrideConfig: tseslint.configs.disableTypeChecked,
  ruleFilter: ({ ruleId }) => ruleId.startsWith('imports/'),
});

/** The rules that `source` would break if it were the text of `filePath`. */
async function broken(filePath: string, source: string) {
  const [{ messages }] = await eslint.lintText(source, { filePath });
  return messages.map(({ ruleId, message }) => ruleId ?? message);
}

const FORMS = [
  (path: string) => `import { a } from '${path}';`,
  (path: string) => `import '${path}';`,
  (path: string) => `import type { A } from '${path}';`,
  (path: string) => `export type { A } from '${path}';`,
  (path: string) => `export * from '${path}';`,
  (path: string) => `const load = () => import('${path}');`,
  (path: string) => `type A = import('${path}').A;`,
];

test.each([
  ['imports/order', 'ftl/new.ts', '../engine/schema/size.js'],
  ['imports/order', 'engine/lab/new.ts', '../../test/support/stores.js'],
  ['imports/order', 'engine/unlisted/new.ts', '../schema/size.js'],
  ['imports/order', 'engine/jobs/new.ts', '../index.js'],
  ['imports/entry-modules', 'cli/new.ts', '../engine/schema/size.js'],
  ['imports/no-cycle', 'cli/command.ts', './main.js'],
  ['imports/no-cycle', 'devices/realm.ts', './error.js'],
])('%s stops %s from importing %s in any form', async (rule, file, path) => {
  for (const form of FORMS) expect(await broken(file, form(path)), form(path)).toEqual([rule]);
});

test('a floor of the engine may import itself and those below, and none above', async () => {
  const floors = 'schema io formats catalog offline store recovery jobs api adapters lab'.split(
    ' ',
  );
  for (const [rank, floor] of floors.entries()) {
    for (const [otherRank, other] of floors.entries()) {
      const rules = await broken(`engine/${floor}/new.ts`, `import '../${other}/other.js';`);
      expect(rules, `${floor} imports ${other}`).toEqual(otherRank > rank ? ['imports/order'] : []);
    }
  }
});

test('the command line may import an entry module', async () => {
  expect(await broken('cli/new.ts', "import '../engine/internal.js';")).toEqual([]);
});
