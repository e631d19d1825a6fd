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

function examplesOn(page: string) {
  const text = fs.readFileSync(join(CHECKOUT, page), 'utf8');
  return [...text.matchAll(FENCED)]
    .filter(([, , tag]) => tag in LANGUAGES)
    .map(({ 2: tag, 3: code, index }) => {
      const place = `${page}:${text.slice(0, index).split('\n').length}`;
      const example = { page, place, language: LANGUAGES[tag], code };
      return { ...example, skippedAs: SKIP_RULES.find((rule) => rule.applies(example))?.reason };
    });
}

/** Every block of JavaScript, TypeScript or shell in the README and the manual. */
export function findExamples() {
  const manual = fs.readdirSync(join(CHECKOUT, 'docs')).filter((name) => name.endsWith('.md'));
  return ['README.md', ...manual.map((name) => `docs/${name}`)].flatMap(examplesOn);
}
