// The vector commands that combine elements with an operator: `reduce` and `scan`.
import { Option } from 'commander';
import { OPERATOR_NAMES, type OperatorName } from '../../../engine/offline/internal.js';
import type { CommandDefinition } from '../../command.js';
import {
  addSourceFlags,
  addVectorFlags,
  runVector,
  type SourceFlags,
  type VectorFlags,
  vectorSpecOf,
} from './shared.js';

interface FoldFlags {
  readonly op?: OperatorName;
  readonly exclusive?: boolean;
}

export const scanCommand: CommandDefinition = {
  name: 'scan',
  summary: 'Write the running totals of a vector.',
  example: 'counts.npy --exclusive -o offsets.npy',
  define(command, output, io) {
    command.addOption(opOption()).option('--exclusive', 'leave each element out of its own total');
    addVectorFlags(command).action((input: string, flags: VectorFlags & FoldFlags) => {
      const spec = { ...vectorSpecOf(input, flags), op: flags.op, exclusive: flags.exclusive };
      return runVector({ operation: 'scan', ...spec }, flags, output, io);
    });
  },
};

export const reduceCommand: CommandDefinition = {
  name: 'reduce',
  summary: 'Print the total of a vector.',
  example: '--op max --dtype float32 samples.raw',
  define(command, output, io) {
    command.addOption(opOption());
    addSourceFlags(command).action((input: string, flags: SourceFlags & FoldFlags) => {
      const { op, dtype, shape } = flags;
      return runVector({ operation: 'reduce', input, op, dtype, shape }, flags, output, io);
    });
  },
};

function opOption(): Option {
  return new Option('--op <name>', 'how to combine elements (default: sum)').choices(
    OPERATOR_NAMES,
  );
}
