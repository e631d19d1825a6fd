// The library's errors name its options. These functions put them in terms of flags, from an
// error's details alone.
import type { Command } from 'commander';
import { detailsOf, type WearwellError } from '../../devices/internal.js';

/** The options whose flag is not simply their name with dashes. */
const FLAGS: Readonly<Record<string, string>> = {
  keys: '--key',
  separator: '--field-separator',
  numeric: '--numeric-sort',
  generalNumeric: '--general-numeric-sort',
  humanNumeric: '--human-numeric-sort',
  month: '--month-sort',
  version: '--version-sort',
  random: '--random-sort',
  randomSalt: '--random-sort',
  foldCase: '--ignore-case',
  scratch: '--disk',
  bandRecords: '--band',
  trackRecords: '--block-size',
  memoryRecords: '--memory',
  pageSizeBytes: '--page-size',
  blockCount: '--blocks',
  spareCount: '--spares',
};

/** The message of `error`, with the flags of `command` that would put it right. */
export function inTermsOfFlags(error: WearwellError, command: Command): string {
  const { options = [] } = detailsOf(error);
  const flags = command.options
    .map(({ long = '' }) => long)
    .filter((flag) => options.some((option) => sets(flag, option)));
  return flags.length > 0 ? `${error.message} (${flags.join(', ')})` : error.message;
}

/** If `error` refuses the value of one option, its message with the flag in the option's place. */
export function aboutFlag(error: WearwellError): string | undefined {
  const { options: [option] = [], complaint, requirement } = detailsOf(error);
  if (option === undefined) return complaint;
  const aside = option === 'blockCount' ? ' (or the count that --capacity gives)' : '';
  if (complaint !== undefined) return `${flagOf(option)}${aside}: ${complaint}`;
  return requirement === undefined ? undefined : `${flagOf(option)}${aside} ${requirement}`;
}

function sets(flag: string, option: string): boolean {
  // A command with several inputs has a dtype flag for each, such as --mask-dtype.
  if (option === 'dtype') return flag.endsWith('-dtype');
  return flag === flagOf(option) || (option === 'capacity' && flag === '--blocks');
}

function flagOf(option: string): string {
  return FLAGS[option] ?? `--${option.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
}
