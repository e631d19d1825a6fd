// The vector commands that change how a vector is stored, and keep its elements.
import { Option } from 'commander';
import { LAYOUT_NAMES, type LayoutName } from '../../../engine/offline/internal.js';
import type { CommandDefinition } from '../../command.js';
import { powerOfTwo } from '../../flags/values.js';
import { addVectorFlags, runVector, type VectorFlags, vectorSpecOf } from './shared.js';

interface LayoutFlags extends VectorFlags {
  readonly layout?: LayoutName;
  readonly band?: number;
  readonly processors?: number;
}

export const relayoutCommand: CommandDefinition = {
  name: 'relayout',
  summary: "Change a vector's band size, processors or block size.",
  example: 'a.vec --layout column-major -o columns.vec',
  define: layingOut('relayout'),
};

export const importCommand: CommandDefinition = {
  name: 'import',
  summary: 'Give a .npy or raw vector a banded layout.',
  example: 'a.npy --processors 16 --band 64K -o a.vec',
  define: layingOut('import'),
};

export const exportCommand: CommandDefinition = {
  name: 'export',
  summary: 'Write a vector as .npy or, if the name ends in .raw or .bin, as raw.',
  example: 'a.vec -o a.npy',
  define(command, output, io) {
    addVectorFlags(command, 'by its name').action((input: string, flags: VectorFlags) =>
      runVector({ operation: 'export', ...vectorSpecOf(input, flags) }, flags, output, io),
    );
  },
};

function layingOut(operation: 'relayout' | 'import'): CommandDefinition['define'] {
  return (command, output, io) => {
    const named = new Option('--layout <name>', 'a band size by name (default: vitter-shriver)');
    command
      .addOption(named.choices(LAYOUT_NAMES).conflicts('band'))
      .option('--band <records>', 'the band size, a power of two', powerOfTwo)
      .option('--processors <n>', 'a power of two (default: one for each disk)', powerOfTwo);
    addVectorFlags(command, 'banded').action((input: string, flags: LayoutFlags) => {
      const { layout, band: bandRecords, processors } = flags;
      const spec = { ...vectorSpecOf(input, flags), layout, bandRecords, processors };
      return runVector({ operation, ...spec }, flags, output, io);
    });
  };
}
