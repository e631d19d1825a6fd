// The vector commands that combine elements with an operator: `reduce` and `scan`.
import { type Command, Option } from 'commander';
import {
  type Dtype,
  DTYPES,
  OPERATOR_NAMES,
  type OperatorName,
} from '../../../engine/offline/internal.js';
import type { CommandDefinition } from '../../command.js';
import { path } from '../../flags/values.js';
import { addVectorFlags, runVector, type VectorFlags, vectorSpecOf } from './shared.js';

interface FoldFlags {
  readonly op?: OperatorName;
  readonly segments?: string;
  readonly to?: Dtype;
  readonly exclusive?: boolean;
}

export const scanCommand: CommandDefinition = {
  name: 'scan',
  summary: 'Write the running totals of a vector.',
  example: 'counts.npy --exclusive -o offsets.npy',
  define(command, output, io) {
    addFoldFlags(command).option('--exclusive', 'leave each element out of its own total');
    addVectorFlags(command).action((input: string, flags: VectorFlags & FoldFlags) => {
      const { op, segments, to, exclusive } = flags;
      const spec = { ...vectorSpecOf(input, flags), op, segments, to, exclusive };
      return runVector({ operation: 'scan', ...spec }, flags, output, io);
    });
  },
};

export const reduceCommand: CommandDefinition = {
  name: 'reduce',
  summary: 'Print the total of a vector, or write that of each segment.',
  example: '--op max --dtype float32 samples.raw',
  define(command, output, io) {
    addVectorFlags(addFoldFlags(command)).action(
      (input: string, flags: VectorFlags & FoldFlags) => {
        const { op, segments, to, dtype, shape, form } = flags;
        const spec = { input, output: flags.output, form, op, segments, to, dtype, shape };
        return runVector({ operation: 'reduce', ...spec }, flags, output, io);
      },
    );
  },
};

function addFoldFlags(command: Command): Command {
  const op = new Option('--op <name>', 'how to combine elements (default: sum)');
  const to = new Option('--to <type>', "the totals' dtype (default: the input's)");
  return command
    .addOption(op.choices(OPERATOR_NAMES))
    .option('--segments <file>', 'a flag for each element, not zero where a segment starts', path)
    .addOption(to.choices(DTYPES));
}
