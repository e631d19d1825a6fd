import { Option } from 'commander';
import { type Dtype, DTYPES, MAP_NAMES, type MapName } from '../../../engine/offline/internal.js';
import type { CommandDefinition } from '../../command.js';
import { path } from '../../flags/values.js';
import { addVectorFlags, runVector, type VectorFlags, vectorSpecOf } from './shared.js';

interface MapFlags extends VectorFlags {
  readonly op?: MapName;
  readonly scalar?: string;
  readonly otherDtype?: Dtype;
  readonly to?: Dtype;
}

export const mapCommand: CommandDefinition = {
  name: 'map',
  summary: 'Compute, compare or cast element by element.',
  example: 'prices.npy --op gt --scalar 9.5 -o dear.npy',
  define(command, output, io) {
    command
      .addOption(new Option('--op <name>', 'the function (default: cast)').choices(MAP_NAMES))
      .option('--scalar <number>', 'the right operand, in place of a second vector')
      .addOption(new Option('--to <type>', 'cast the results to this').choices(DTYPES))
      .addOption(new Option('--other-dtype <type>', 'of a raw second vector').choices(DTYPES));
    addVectorFlags(command)
      .argument('[other]', 'the right operand', path)
      .action((input: string, other: string | undefined, flags: MapFlags) => {
        const { op = 'cast', scalar, otherDtype, to } = flags;
        const spec = { ...vectorSpecOf(input, flags), op, other, scalar, otherDtype, to };
        return runVector({ operation: 'map', ...spec }, flags, output, io);
      });
  },
};
