import { InvalidArgumentError } from 'commander';
import { transposeOperation, type TransposeSpec } from '../../engine/offline/internal.js';
import type { CommandDefinition } from '../command.js';
import { addOfflineFlags, type OfflineFlags, outputOf, outputOption } from '../flags/offline.js';
import { path, positiveSize, shape } from '../flags/values.js';
import { transposeFields } from '../output/job-summary.js';
import { runOffline } from '../work/offline.js';

interface TransposeFlags extends OfflineFlags, Pick<TransposeSpec, 'shape' | 'recordSize'> {
  readonly output?: string;
}

export const transposeCommand: CommandDefinition = {
  name: 'transpose',
  summary: 'Transpose a matrix of any size, in a .npy or a raw file.',
  example: '--shape 30000x20000 --record-size 4 -S 64M matrix.raw -o transposed.raw',
  define(command, output, io) {
    command
      .argument('<input>', 'a .npy file, or raw records stored row by row', path)
      .addOption(outputOption())
      .option('--shape <RxC>', 'the rows and columns of a raw input', sides)
      .option('--record-size <size>', 'of a raw input (default: from its length)', positiveSize);
    addOfflineFlags(command).action((input: string, flags: TransposeFlags) => {
      const [{ recordSize }, target] = [flags, outputOf(flags)];
      const job = {
        type: 'transpose' as const,
        input,
        output: target,
        shape: flags.shape,
        recordSize,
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

function sides(text: string): [number, number] {
  const [rows, columns, ...others] = shape(text);
  if (columns !== undefined && others.length === 0) return [rows, columns];
  throw new InvalidArgumentError('Give rows and columns, such as 3000x2000.');
}
