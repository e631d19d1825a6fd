import { type Command, InvalidArgumentError, Option } from 'commander';
import { detailsOf } from '../../devices/internal.js';
import { MAX_MATRIX_FILE_BYTES, parseMatrix } from '../../engine/internal.js';
import {
  bitPermutation,
  FACTORINGS,
  permuteOperation,
  type PermuteOptions,
} from '../../engine/offline/internal.js';
import type { CommandDefinition } from '../command.js';
import { readBounded } from '../files/bounded-file.js';
import { addOfflineFlags, type OfflineFlags, outputOf, outputOption } from '../flags/offline.js';
import { path, positiveSize, wholeNumberFrom } from '../flags/values.js';
import { blamingFlags, UsageError } from '../output/failure.js';
import { permuteFields } from '../output/job-summary.js';
import { runOffline } from '../work/offline.js';

interface PermuteFlags extends OfflineFlags, Omit<PermuteOptions, 'input' | 'output' | 'matrix'> {
  readonly output?: string;
  readonly matrix?: string;
}

export const permuteCommand: CommandDefinition = {
  name: 'permute',
  summary: 'Move each record from index x to Ax + c, for a matrix A of bits.',
  example: 'samples.bin -o reordered.bin --record-size 8 --bit-reverse -S 64M',
  define(command, output, io) {
    command
      .argument('<input>', 'a .npy or raw file, with a power of two of records', path)
      .addOption(outputOption())
      .option(
        '--record-size <size>',
        'the size of one record (default: a .npy item)',
        positiveSize,
      );
    addOfflineFlags(addPermutationFlags(command));
    command.action((input: string, flags: PermuteFlags) => {
      const { recordSize, factoring, splitDisks } = flags;
      checkDisks(flags);
      const names = { input, output: outputOf(flags) };
      const spec = { ...names, ...choiceOf(flags), recordSize, factoring, splitDisks };
      const job = { type: 'permute' as const, ...spec };
      const work = {
        operation: permuteOperation,
        job,
        inputs: [input],
        output: job.output,
        fieldsOf: permuteFields,
      };
      return runOffline(work, flags, output, io).catch((error: unknown) => {
        // Only the input can show that the flag is missing, but that is still wrong usage.
        const { options, requirement } = detailsOf(error);
        const isMissing =
          recordSize === undefined && requirement && options?.includes('recordSize');
        throw isMissing ? new UsageError(`--record-size ${requirement}`) : error;
      });
    });
  },
};

function addPermutationFlags(command: Command): Command {
  const factoring = new Option('--factoring <name>', 'how to make passes (default: independent)');
  return command
    .option('--matrix <file>', 'rows of 0s and 1s; row i gives bit i of the target index', path)
    .option('--bit-reverse', 'reverse the bits of each index')
    .option('--gray', 'move each record to the Gray code of its index')
    .option('--inverse-gray', 'undo --gray')
    .option('--reverse', 'put the last record first')
    .option('--bits <list>', 'the source bit of target bits 0, 1 and so on, such as 2,0,1', bitList)
    .option('--complement <n>', 'flip these bits of the target index, such as 12 or 0xc')
    .addOption(factoring.choices(FACTORINGS))
    .option('--split-disks', 'read from one half of the disks and write to the other');
}

function checkDisks({ disks, splitDisks }: PermuteFlags): void {
  if (disks === undefined) return;
  if (!Number.isInteger(Math.log2(disks))) throw new UsageError('give --disks a power of two');
  if (splitDisks && disks === 1) throw new UsageError('--split-disks needs --disks 2 or more');
}

function bitList(text: string): number[] {
  if (!/^\d+(\s*[, ]\s*\d+)*$/.test(text)) {
    throw new InvalidArgumentError('Give bit numbers with commas between, such as 2,0,1.');
  }
  return text.split(/[\s,]+/).map(wholeNumberFrom(0));
}

function choiceOf(flags: PermuteFlags): Partial<PermuteOptions> {
  const { matrix: file, bitReverse, gray, inverseGray, reverse, bits, complement } = flags;
  const named = { bitReverse, gray, inverseGray, reverse, bits };
  if ([file, ...Object.values(named)].filter(Boolean).length !== 1) {
    throw new UsageError(
      'give exactly one of --matrix, --bit-reverse, --gray, --inverse-gray, --reverse and --bits',
    );
  }
  if (bits) blamingFlags(() => bitPermutation(bits));
  if (file === undefined) return { ...named, complement };
  const bytes = readBounded(file, MAX_MATRIX_FILE_BYTES);
  return { matrix: parseMatrix(bytes, file), complement };
}
