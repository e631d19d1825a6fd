import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { asWearwellError } from '../../devices/internal.js';
import type { SortSpec } from '../../engine/offline/internal.js';
import { checkInput } from '../files/paths.js';
import { UsageError } from '../output/failure.js';
import { completed } from './abbreviations.js';
import { type GnuFlags, single } from './gnu-sort.js';
import { path, repeated, wholeNumberFrom } from './values.js';

/** The flags that say how lines of text are ordered, and how many runs are merged at once. */
export interface TextOrderFlags extends GnuFlags {
  readonly key?: readonly string[];
  readonly fieldSeparator?: string;
  readonly sort?: readonly string[];
  readonly numericSort?: boolean;
  readonly generalNumericSort?: boolean;
  readonly humanNumericSort?: boolean;
  readonly monthSort?: boolean;
  readonly versionSort?: boolean;
  readonly randomSort?: boolean;
  readonly randomSource?: string;
  readonly seed?: number;
  readonly dictionaryOrder?: boolean;
  readonly ignoreNonprinting?: boolean;
  readonly ignoreCase?: boolean;
  readonly ignoreLeadingBlanks?: boolean;
  readonly batchSize?: number;
}

const SORT_WORDS = ['general-numeric', 'human-numeric', 'month', 'numeric', 'random', 'version'];
const SALT_BYTES = 16;

export function addTextOrderFlags(command: Command): Command {
  return command
    .option(
      '-k, --key <key>',
      'F[.C][,F[.C]], each with any of bdfghiMnRrV; may be repeated',
      repeated(String),
    )
    .option('-t, --field-separator <byte>', 'split fields here, not at blanks', single(String))
    .option('-n, --numeric-sort', 'compare decimal numbers')
    .option('-g, --general-numeric-sort', 'compare floating-point numbers, such as 1e-3')
    .option('-h, --human-numeric-sort', 'compare sizes, such as 2K and 1G')
    .option('-M, --month-sort', 'compare months, from JAN to DEC')
    .option('-V, --version-sort', 'compare the numbers within text, as in v1.10')
    .option('-R, --random-sort', 'shuffle, but keep equal keys together')
    .option('--random-source <file>', 'its first bytes choose the shuffle', single(path))
    .addOption(new Option('--sort <word>').argParser(repeated(sortWord)).hideHelp())
    .option('-d, --dictionary-order', 'compare only blanks, letters and digits')
    .option('-i, --ignore-nonprinting', 'compare only printable ASCII')
    .option('-f, --ignore-case', 'compare lower case as upper case')
    .option('-b, --ignore-leading-blanks', 'start keys after blanks')
    .option('--batch-size <n>', 'merge at most this many runs at once', wholeNumberFrom(2));
}

/** The library's options for GNU sort's flags. */
export function textOrderOf(flags: TextOrderFlags): Omit<SortSpec, 'input' | 'output'> {
  const asked = (word: string): true | undefined => flags.sort?.includes(word) || undefined;
  const random = flags.randomSort ?? asked('random');
  const shuffles = random || flags.key?.some((key) => key.includes('R'));
  return {
    keys: flags.key,
    separator: flags.fieldSeparator,
    numeric: flags.numericSort ?? asked('numeric'),
    generalNumeric: flags.generalNumericSort ?? asked('general-numeric'),
    humanNumeric: flags.humanNumericSort ?? asked('human-numeric'),
    month: flags.monthSort ?? asked('month'),
    version: flags.versionSort ?? asked('version'),
    random,
    randomSalt: shuffles ? saltOf(flags)?.toString('hex') : undefined,
    dictionaryOrder: flags.dictionaryOrder,
    ignoreNonprinting: flags.ignoreNonprinting,
    foldCase: flags.ignoreCase,
    ignoreLeadingBlanks: flags.ignoreLeadingBlanks,
    batchSize: flags.batchSize,
  };
}

function sortWord(text: string): string {
  const word = completed(text, SORT_WORDS);
  if (word) return word;
  throw new InvalidArgumentError(`Use one of ${SORT_WORDS.join(', ')}.`);
}

/** The salt is fixed here, so that a job keeps it. Undefined leaves the shuffle to the seed. */
function saltOf({ randomSource, seed }: TextOrderFlags): Buffer | undefined {
  if (randomSource === undefined) return seed === undefined ? randomBytes(SALT_BYTES) : undefined;
  checkInput(randomSource);
  const salt = readStart(randomSource, SALT_BYTES);
  if (salt.length === SALT_BYTES) return salt;
  throw new UsageError(`the random source ${randomSource} has fewer than ${SALT_BYTES} bytes`);
}

/** The file may be a pipe or an endless device. */
function readStart(file: string, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let filled = 0; ;) {
      const count = readSync(descriptor, bytes, filled, length - filled, null);
      filled += count;
      if (count === 0 || filled === length) return bytes.subarray(0, filled);
    }
  } catch (error) {
    throw asWearwellError(error, `read ${file}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
