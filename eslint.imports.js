// ESLint rules for what may import what. They count every kind of import: static, type-only,
// dynamic and re-exported.
import fs from 'node:fs';
import { posix, relative, sep } from 'node:path';
import ts from 'typescript';

/** Lowest first. A file may import only from its own level and those before it. */
const LEVELS = [
  ['devices/'],
  ['ftl/'],
  ['engine/schema/'],
  ['engine/io/'],
  ['engine/formats/'],
  ['engine/catalog/'],
  ['engine/offline/'],
  ['engine/store/'],
  ['engine/recovery/'],
  ['engine/jobs/'],
  ['engine/api/'],
  ['engine/sharing/'],
  ['engine/index.ts', 'engine/internal.ts'],
  ['engine/adapters/'],
  ['engine/lab/'],
  ['cli/'],
];

/** All that the command line may import from outside its own folder. */
const ENTRY_MODULES = [
  'devices/internal.ts',
  'ftl/internal.ts',
  'engine/index.ts',
  'engine/internal.ts',
  'engine/offline/internal.ts',
  'engine/adapters/internal.ts',
  'engine/lab/internal.ts',
];

const ROOT = import.meta.dirname;

function levelOf(file) {
  return LEVELS.findIndex((paths) => paths.some((path) => file.startsWith(path)));
}

function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  if (ts.isImportTypeNode(node)) return node.argument.literal;
  const isDynamic =
    ts.isCallExpression(node) && ts.SyntaxKind.ImportKeyword === node.expression.kind;
  return isDynamic ? node.arguments[0] : undefined;
}

/** The project's files that `text` imports, as paths from the root, and where it names each. */
function importsIn(file, text) {
  const imports = [];
  function visit(node) {
    const specifier = specifierOf(node);
    if (specifier && ts.isStringLiteralLike(specifier) && specifier.text.startsWith('.')) {
      const target = posix.join(posix.dirname(file), specifier.text).replace(/\.js$/, '.ts');
      imports.push({ target, offset: specifier.end - 1 });
    }
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(file, text, ts.ScriptTarget.Latest));
  return imports;
}

/** An editor keeps this module loaded, so an entry holds only while its file is unchanged. */
const parsed = new Map();

function targetsOf(file) {
  const path = posix.join(ROOT, file);
  const changedMillis = fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  if (changedMillis === undefined) return [];
  if (parsed.get(file)?.changedMillis !== changedMillis) {
    const targets = importsIn(file, fs.readFileSync(path, 'utf8')).map(({ target }) => target);
    parsed.set(file, { changedMillis, targets });
  }
  return parsed.get(file).targets;
}

/** The shortest chain of imports that leads from one of `targets` back to `file`, if any does. */
function chainBackTo(file, targets) {
  const chains = new Map(targets.map((target) => [target, [target]]));
  for (const [reached, chain] of chains) {
    if (reached === file) return chain;
    // A way back up from a lower level would break the rule of order, which reports it.
    if (levelOf(reached) < levelOf(file)) continue;
    for (const target of targetsOf(reached)) {
      if (!chains.has(target)) chains.set(target, [...chain, target]);
    }
  }
  return undefined;
}

/** `judge(file, targets)` returns a function that says what is wrong with one target, if anything. */
function ruleFrom(judge) {
  return {
    create: (context) => ({
      Program() {
        const { filename, sourceCode } = context;
        const file = relative(ROOT, filename).replaceAll(sep, '/');
        const found = importsIn(file, sourceCode.text);
        const objectionTo = judge(
          file,
          found.map(({ target }) => target),
        );
        for (const { target, offset } of found) {
          const message = objectionTo(target);
          if (message) context.report({ loc: sourceCode.getLocFromIndex(offset), message });
        }
      },
    }),
  };
}

function againstOrder(file, target) {
  const stray = [file, target].find((path) => levelOf(path) < 0);
  if (stray) return `${stray} is on none of the levels in eslint.imports.js.`;
  return levelOf(target) > levelOf(file) ? `${target} is on a higher level.` : undefined;
}

function pastEntryModules(file, target) {
  if (!file.startsWith('cli/') || target.startsWith('cli/')) return undefined;
  if (ENTRY_MODULES.includes(target)) return undefined;
  return `Import this through one of ${ENTRY_MODULES.join(', ')}.`;
}

function inCycle(file, targets) {
  const chain = chainBackTo(file, targets) ?? [];
  return (target) => target === chain[0] && `This is a cycle: ${[file, ...chain].join(' → ')}.`;
}

export const imports = {
  rules: {
    order: ruleFrom((file) => (target) => againstOrder(file, target)),
    'entry-modules': ruleFrom((file) => (target) => pastEntryModules(file, target)),
    'no-cycle': ruleFrom(inCycle),
  },
};
