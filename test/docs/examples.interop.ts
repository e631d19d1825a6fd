import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { delimiter, join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/folders.js';
import { CHECKOUT, findExamples, WALKTHROUGHS } from './examples.js';
import { makeInputs } from './inputs.js';

const TIME_LIMIT_MS = 120_000;

/** An application's folder, with the built package among its modules. */
function application() {
  const root = tempFolder();
  const modules = join(root, 'node_modules');
  fs.mkdirSync(join(modules, '.bin'), { recursive: true });
  fs.symlinkSync(CHECKOUT, join(modules, 'wearwell'));
  fs.symlinkSync(join(CHECKOUT, 'dist/wearwell.cjs'), join(modules, '.bin/wearwell'));
  for (const name of ['classic-level', 'keyv'])
    fs.symlinkSync(join(CHECKOUT, 'node_modules', name), join(modules, name));
  return root;
}

/** A fragment may take `open`, and an open `store`, for granted. */
function completed(code: string) {
  const hasStore = /\b(const|using) store\b|import \{[^}]*\bstore\b/.test(code);
  const assumesStore = /(?<![.\w])store\./.test(code) && !hasStore;
  if (assumesStore) code = `const store = await open('./data');\n${code}\nawait store.close();`;
  const assumesOpen = /(?<![.\w])open\(/.test(code) && !/import \{[^}]*\bopen\b/.test(code);
  return assumesOpen ? `import { open } from 'wearwell';\n${code}` : code;
}

async function run(example, cwd = application()) {
  const isShell = example.language === 'sh';
  const code = isShell ? example.code : completed(example.code);
  if (!WALKTHROUGHS.includes(example.page)) await makeInputs(cwd, { ...example, code });
  // An example that begins with a file's name can be imported by later ones.
  const name = /^\/\/ (\S+\.mjs)$/m.exec(example.code)?.[1];
  if (name) fs.writeFileSync(join(cwd, name), example.code);
  const [program, ...args] = isShell
    ? ['bash', '-euxo', 'pipefail', '-c', code]
    : ['node', '--input-type=module', '--eval', transformSync(code, { loader: 'ts' }).code];
  const PATH = join(cwd, 'node_modules/.bin') + delimiter + process.env.PATH;
  const env = { ...process.env, PATH };
  return spawnSync(program, args, { cwd, env, encoding: 'utf8', timeout: TIME_LIMIT_MS });
}

const examples = findExamples();

test.each(['js', 'sh'])('the README and the manual both have %s examples to run', (wanted) => {
  const pages = examples
    .filter(({ language, skippedAs }) => language === wanted && !skippedAs)
    .map(({ page }) => page.split('/')[0]);
  expect(new Set(pages)).toEqual(new Set(['README.md', 'docs']));
});

test.each([
  { language: 'js', code: 'await store.noSuchMethod();' },
  { language: 'sh', code: 'wearwell no-such-command | cat\nwearwell --version' },
])('a broken $language example is noticed', async (example) => {
  const { status, stderr } = await run(example);
  expect(status).toBeGreaterThan(0);
  expect(stderr).toMatch(/noSuchMethod is not a function|unknown command/i);
});

/** Figures vary from run to run, so only the words around them are compared. */
const wordsOf = (text: string) =>
  text
    .replace(/\d[\d.]*/g, '#')
    .replace(/ +/g, ' ')
    .split('\n');

test.each(WALKTHROUGHS)('%s runs from top to bottom, and prints what it shows', async (wanted) => {
  const cwd = application();
  for (const example of examples.filter(({ page, skippedAs }) => page === wanted && !skippedAs)) {
    const { status, error, stdout, stderr } = await run(example, cwd);
    expect(status, `${example.place} ${error ?? ''}${stderr}`).toBe(0);
    if (example.output)
      expect(wordsOf(stdout)).toEqual(expect.arrayContaining(wordsOf(example.output)));
  }
});

for (const example of examples.filter(({ page }) => !WALKTHROUGHS.includes(page))) {
  const { place, skippedAs } = example;
  test.skipIf(skippedAs)(skippedAs ? `${place} is ${skippedAs}` : `${place} runs`, async () => {
    const { status, error, stderr } = await run(example);
    expect(status, `${error ?? ''}${stderr}`).toBe(0);
  });
}
