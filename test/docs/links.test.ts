import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { CHECKOUT } from './examples.js';

const manual = fs
  .readdirSync(join(CHECKOUT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const proseOf = (page) =>
  fs.readFileSync(join(CHECKOUT, page), 'utf8').replace(/^```[^]*?^```$/gm, '');
const linksOn = (page) =>
  Array.from(
    proseOf(page)
      .replace(/`[^`\n]*`/g, '')
      .matchAll(/\]\((?!https?:)([^)]+)\)/g),
    ([, link]) => link,
  );
const anchorsOn = (page) =>
  Array.from(proseOf(page).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d -]/gu, '')
      .replaceAll(' ', '-'),
  );

test.each(['README.md', 'CONTRIBUTING.md', ...manual])('the links of %s lead somewhere', (page) => {
  const broken = linksOn(page).filter((link) => {
    const [file, anchor] = link.split('#');
    const target = file ? join(dirname(page), file) : page;
    return (
      !fs.existsSync(join(CHECKOUT, target)) || (anchor && !anchorsOn(target).includes(anchor))
    );
  });
  expect(broken).toEqual([]);
});

test('the README links every page of the manual', () => {
  expect(linksOn('README.md')).toEqual(expect.arrayContaining(manual));
});
