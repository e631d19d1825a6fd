import { Option } from 'commander';
import { settingsFrom } from '../../engine/internal.js';
import type { CommandDefinition } from '../command.js';
import { addGeometryFlags, type GeometryFlags, partFrom } from '../flags/geometry.js';
import { path, repeated, wholeNumberFrom } from '../flags/values.js';
import { blamingFlags } from '../output/failure.js';
import { formatBytes, formatGeometry } from '../output/format.js';
import { withStore } from '../work/with-store.js';

interface InitFlags extends GeometryFlags {
  readonly disks?: number;
  readonly disk?: string[];
}

export const initCommand: CommandDefinition = {
  name: 'init',
  summary: 'Create a store in a new or empty folder.',
  example: './data --capacity 256M --nand slc',
  define(command, output) {
    addGeometryFlags(command, '1GiB')
      .argument('<dir>', 'the store', path)
      .option(
        '--disks <n>',
        "array disks in the store's folder (default: 4, when first needed)",
        wholeNumberFrom(1),
      )
      .addOption(
        new Option('--disk <path...>', 'a new file, or a folder, for each disk of the array')
          .argParser(repeated(path))
          .conflicts('disks'),
      )
      .action(async (directory: string, flags: InitFlags) => {
        const options = {
          nand: partFrom(flags),
          disks: flags.disk ?? flags.disks,
          errorIfExists: true,
        };
        blamingFlags(() => settingsFrom(options));
        const stats = await withStore(directory, options, (store) => store.stats());
        const room = formatBytes(stats.freeBytes);
        output.note(`created ${directory} with ${formatGeometry(stats.nand)}; ${room} free`);
        await output.result(stats);
      });
  },
};
