// Accepts the keys of early sort programs, such as `+1 -2`, by rewriting them as `--key=2,2`.
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { takesNextWord } from './abbreviations.js';

const START = /^\+(\d+)(?:\.(\d+))?([bdfghiMnRrV]*)$/;
const END = /^-(\d+)(?:\.(\d+))?([a-z]*)$/i;

/** A word that names a file, or may name a key of a store, stays a name. */
export function allowOldKeys(command: Command): void {
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (words) =>
    parseOptions(words.some(isStoreFlag) ? words : withNewKeys(command, words));
}

function isStoreFlag(word: string): boolean {
  return /^--store(?:=|$)/.test(word);
}

function withNewKeys(command: Command, given: readonly string[]): string[] {
  const words = [...given];
  for (let at = 0; at < words.length && words[at] !== '--'; at++) {
    const start = START.exec(words[at]);
    const end = END.exec(words.at(at + 1) ?? '');
    if (start && end) words.splice(at, 2, `--key=${startOf(start)},${endOf(end)}`);
    else if (start && !existsSync(words[at])) words[at] = `--key=${startOf(start)}`;
    else if (takesNextWord(command, words[at])) at++;
  }
  return words;
}

/** An old position counts the fields and bytes to pass, so it starts at 0. */
function startOf([, fields, bytes = '0', modifiers]: RegExpExecArray): string {
  return `${BigInt(fields) + 1n}.${BigInt(bytes) + 1n}${modifiers}`;
}

/** Without bytes, the key ends with the last field passed. GNU sort reads `-0` as `-1`. */
function endOf([, fields, bytes = '0', modifiers]: RegExpExecArray): string {
  if (Number(bytes) > 0) return `${BigInt(fields) + 1n}.${bytes}${modifiers}`;
  return `${BigInt(fields) || 1n}${modifiers}`;
}
