import { path } from '../arguments.js';
import type { CommandDefinition } from '../command.js';
import { blamingFlags } from '../failure.js';
import { formatBytes, formatGeometry } from '../format.js';
import { addGeometryFlags, type GeometryFlags, partFrom } from '../geometry.js';
import { withStore } from '../with-store.js';

export const initCommand: CommandDefinition = {
  name: 'init',
  summary: 'Create a store in a new or empty folder.',
  example: './data --capacity 256M --nand slc',
  define(command, output) {
    addGeometryFlags(command, '1GiB')
      .argument('<dir>', 'the store', path)
      .action(async (directory: string, flags: GeometryFlags) => {
        const options = { nand: partFrom(flags), errorIfExists: true };
        const { settingsFrom } = await import('../../engine/store/options.js');
        blamingFlags(() => settingsFrom(options));
        const stats = await withStore(directory, options, (store) => store.stats());
        const room = formatBytes(stats.freeBytes);
        output.note(`created ${directory} with ${formatGeometry(stats.nand)}; ${room} free`);
        await output.result(stats);
      });
  },
};
