import { InvalidArgumentError, Option } from 'commander';
import {
  TRANSPOSE_METHODS,
  transposeOperation,
  type TransposeOptions,
} from '../../engine/offline/internal.js';
import type { CommandDefinition } from '../command.js';
import { addOfflineFlags, type OfflineFlags, outputOf, outputOption } from '../flags/offline.js';
import { path, positiveSize, shape } from '../flags/values.js';
import { transposeFields } from '../output/job-summary.js';
import { runOffline } from '../work/offline.js';

interface TransposeFlags
  extends
    OfflineFlags,
    Pick<TransposeOptions, 'shape' | 'recordSize' | 'axes' | 'method' | 'seeks'> {
  readonly output?: string;
}

export const transposeCommand: CommandDefinition = {
  name: 'transpose',
  summary: 'Transpose an array of any size, in a .npy or a raw file.',
  example: '--shape 30000x20000 --record-size 4 -S 64M matrix.raw -o transposed.raw',
  define(command, output, io) {
    command
      .argument('<input>', 'a .npy file, or raw records stored row by row', path)
      .addOption(outputOption())
      .option('--shape <RxC>', 'the sides of a raw input, two or more', shape)
      .option('--record-size <size>', 'of a raw input (default: from its length)', positiveSize)
      .option('--axes <list>', 'their new order, such as 2,0,1 (default: reversed)', axisList)
      .addOption(
        new Option(
          '--method <method>',
          'bmmc needs sides that are powers of two (default: auto)',
        ).choices(TRANSPOSE_METHODS),
      )
      .option('--seeks', 'plan for disks that seek, such as hard drives');
    addOfflineFlags(command).action((input: string, flags: TransposeFlags) => {
      const [{ recordSize, axes, method, seeks }, target] = [flags, outputOf(flags)];
      const job = {
        type: 'transpose' as const,
        input,
        output: target,
        shape: flags.shape,
        recordSize,
        axes,
        method,
        seeks,
      };
      const work = {
        operation: transposeOperation,
        job,
        inputs: [input],
        output: target,
        fieldsOf: transposeFields,
      };
      return runOffline(work, flags, output, io);
    });
  },
};

/** It may be in brackets, as Python prints it. */
function axisList(text: string): number[] {
  const words = text
    .trim()
    .replace(/^[([]\s*(.*?)[,\s]*[)\]]$/, '$1')
    .split(/\s*,\s*|\s+/);
  if (words.every((word) => /^-?\d+$/.test(word))) return words.map(Number);
  throw new InvalidArgumentError('Give the numbers of the axes, such as 2,0,1.');
}
