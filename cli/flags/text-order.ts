import type { Command } from 'commander';
import type { SortSpec } from '../../engine/offline/internal.js';
import { type GnuFlags, single } from './gnu-sort.js';
import { repeated } from './values.js';

/** The flags that say how lines of text are ordered. */
export interface TextOrderFlags extends GnuFlags {
  readonly key?: readonly string[];
  readonly fieldSeparator?: string;
  readonly numericSort?: boolean;
  readonly ignoreCase?: boolean;
  readonly ignoreLeadingBlanks?: boolean;
}

export function addTextOrderFlags(command: Command): Command {
  return command
    .option('-k, --key <key>', 'F[.C][bfnr][,F[.C][bfnr]]; may be repeated', repeated(String))
    .option('-t, --field-separator <byte>', 'split fields here, not at blanks', single(String))
    .option('-n, --numeric-sort', 'compare decimal numbers')
    .option('-f, --ignore-case', 'compare lower case as upper case')
    .option('-b, --ignore-leading-blanks', 'start keys after blanks');
}

/** The library's options for GNU sort's flags. */
export function textOrderOf(flags: TextOrderFlags): Omit<SortSpec, 'input' | 'output'> {
  return {
    keys: flags.key,
    separator: flags.fieldSeparator,
    numeric: flags.numericSort ?? flags.sort === 'numeric',
    foldCase: flags.ignoreCase,
    ignoreLeadingBlanks: flags.ignoreLeadingBlanks,
  };
}
