// Lets a long flag be shortened to any prefix that names only one, as GNU's programs do.
import type { Command } from 'commander';
import { UsageError } from '../output/failure.js';

/**
 * The one name that `prefix` stands for, or undefined if it starts none. Any in `preferred` wins
 * over all in `others`, unless `prefix` is a whole name.
 */
export function completed(
  prefix: string,
  preferred: readonly string[],
  others: readonly string[] = [],
): string | undefined {
  if (preferred.includes(prefix) || others.includes(prefix)) return prefix;
  const matches = [preferred, others]
    .map((names) => names.filter((name) => name.startsWith(prefix)))
    .find((names) => names.length > 0);
  if (!matches || matches.length === 1) return matches?.[0];
  throw new UsageError(`'${prefix}' is ambiguous: it may be ${matches.join(' or ')}`);
}

/** Makes `command` accept abbreviations. Those of the `preferred` flags keep their meaning. */
export function allowAbbreviations(command: Command, preferred: readonly string[]): void {
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (words) => parseOptions(spelledOut(command, words, preferred));
}

function spelledOut(command: Command, given: string[], preferred: readonly string[]): string[] {
  const longs = command.options.flatMap(({ long }) => long ?? []);
  const names = longs.filter((long) => !long.includes('='));
  // Flags such as --check=quiet, whose value is part of their name.
  const withValues = longs.filter((long) => long.includes('='));
  const words = [...given];
  for (let at = 0; at < words.length && words[at] !== '--'; at++) {
    const [, prefix, value] = /^(--[^=]+)(.*)$/s.exec(words[at]) ?? [];
    if (prefix) {
      const word = (completed(prefix, preferred, names) ?? prefix) + value;
      words[at] = (value && completed(word, withValues)) || word;
    }
    if (takesNextWord(command, words[at])) at++;
  }
  return words;
}

/** Whether `word` is a flag whose value is the next word. */
export function takesNextWord({ options }: Command, word: string): boolean {
  const valued = options.filter(({ required }) => required);
  if (!/^-[^-]/.test(word)) return valued.some(({ long }) => long === word);
  // In a group such as -rk, the first flag that needs a value takes the rest of the word.
  const first = word
    .split('')
    .findIndex((letter) => valued.some(({ short }) => short === `-${letter}`));
  return first === word.length - 1;
}
