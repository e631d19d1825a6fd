import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Size } from '../../engine/internal.js';
import { UsageError } from '../output/failure.js';
import { allowAbbreviations } from './abbreviations.js';
import type { OfflineFlags } from './offline.js';
import { allowOldKeys } from './old-keys.js';
import { budget, path, repeated, wholeNumberFrom } from './values.js';

/** GNU sort's names for flags that have others here. */
export interface GnuFlags {
  readonly bufferSize?: Size;
  readonly temporaryDirectory?: readonly string[];
  readonly parallel?: number;
  readonly files0From?: string;
  readonly compressProgram?: string;
}

/** The most that `--threads` takes. GNU sort's `--parallel` is only an upper bound. */
const MAX_THREADS = 256;
const UNSUPPORTED = ['--debug', '--version'];

/** An abbreviation means what it does in GNU sort, even if it also starts a flag of our own. */
const GNU_NAMES = `
  batch-size buffer-size check compress-program debug dictionary-order field-separator files0-from
  general-numeric-sort help human-numeric-sort ignore-case ignore-leading-blanks ignore-nonprinting
  key merge month-sort numeric-sort output parallel random-sort random-source reverse sort stable
  temporary-directory unique version version-sort zero-terminated`
  .trim()
  .split(/\s+/)
  .map((name) => `--${name}`);

/** Accepts GNU sort's other spellings, and refuses by name the flags that are not supported. */
export function addGnuFlags(command: Command): Command {
  const spellings = [
    new Option('--buffer-size <size>').argParser(budget),
    new Option('--temporary-directory <dir>').argParser(repeated(path)),
    new Option('--parallel <n>').argParser(wholeNumberFrom(1)),
    new Option('--files0-from <file>').argParser(path),
    new Option('--compress-program <name>'),
    // As an optional value, the word would swallow the file in `--check FILE`.
    new Option('--check=diagnose-first').implies({ check: true }),
    new Option('--check=quiet').implies({ checkQuietly: true }),
    new Option('--check=silent').implies({ checkQuietly: true }),
  ];
  command.helpOption('--help');
  for (const option of spellings) command.addOption(option.hideHelp());
  for (const flags of UNSUPPORTED) {
    const option = new Option(flags).hideHelp();
    command.addOption(option).on(`option:${option.name()}`, () => {
      throw new UsageError(`GNU sort's ${option.long} is not supported`);
    });
  }
  // The last of these rewrites the words first.
  allowOldKeys(command);
  allowAbbreviations(command, GNU_NAMES);
  return command;
}

export function offlineFlagsOf(flags: OfflineFlags & GnuFlags): OfflineFlags {
  const { memory, bufferSize, threads, parallel, disk = [], temporaryDirectory = [] } = flags;
  return {
    ...flags,
    memory: memory ?? bufferSize,
    threads: threads ?? (parallel && Math.min(parallel, MAX_THREADS)),
    disk: [...disk, ...temporaryDirectory],
  };
}

/** For a flag that may be repeated only with the same value. */
export function single(parse: (text: string) => string) {
  return (text: string, earlier?: string): string => {
    if (earlier === undefined || earlier === text) return parse(text);
    throw new InvalidArgumentError(`It was already given as '${earlier}'.`);
  };
}
