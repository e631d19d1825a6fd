import fs from 'node:fs';
import { join } from 'node:path';

export const CHECKOUT = join(import.meta.dirname, '../..');

const FENCED = /^( *)```(\w*)\n([^]*?)^\1```$/gm;
const LANGUAGES = { js: 'js', javascript: 'js', ts: 'js', typescript: 'js', sh: 'sh', bash: 'sh' };

/** The only reasons not to run an example. Each that applies shows as a skipped test. */
const SKIP_RULES = [
  { reason: 'a benchmark', applies: ({ page }) => page === 'docs/benchmarks.md' },
  { reason: 'an npm command', applies: ({ code }) => /^npm /m.test(code) },
  { reason: 'a server, which does not end', applies: ({ code }) => /wearwell serve /.test(code) },
  {
    reason: 'not a use of wearwell',
    applies: ({ language, code }) => language === 'sh' && !/\bwearwell /.test(code),
  },
];

/** On these pages each example builds on those before it, so they all run in one folder. */
export const WALKTHROUGHS = ['README.md', 'docs/tutorial.md'];

/** A block of text straight after an example shows lines of its output. */
const OUTPUT = /^\n\n```text\n([^]*?)\n```/;

function examplesOn(page: string) {
  const text = fs.readFileSync(join(CHECKOUT, page), 'utf8');
  return [...text.matchAll(FENCED)]
    .filter(([, , tag]) => tag in LANGUAGES)
    .map(({ 0: block, 2: tag, 3: code, index }) => {
      const place = `${page}:${text.slice(0, index).split('\n').length}`;
      const output = OUTPUT.exec(text.slice(index + block.length))?.[1];
      const example = { page, place, language: LANGUAGES[tag], code, output };
      return { ...example, skippedAs: SKIP_RULES.find((rule) => rule.applies(example))?.reason };
    });
}

/** Every block of JavaScript, TypeScript or shell in the README and the manual. */
export function findExamples() {
  const manual = fs.readdirSync(join(CHECKOUT, 'docs')).filter((name) => name.endsWith('.md'));
  return ['README.md', ...manual.map((name) => `docs/${name}`)].flatMap(examplesOn);
}
