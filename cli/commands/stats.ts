import type { Stats } from '../../engine/index.js';
import { path } from '../arguments.js';
import type { CommandDefinition } from '../command.js';
import { formatBytes, formatCount, formatFields, formatGeometry, formatWear } from '../format.js';
import { withStore } from '../with-store.js';

export const statsCommand: CommandDefinition = {
  name: 'stats',
  summary: "Show a store's space, write amplification and wear.",
  example: './data --json',
  define(command, output) {
    command.argument('<dir>', 'the store', path).action(async (directory: string) => {
      const stats = await withStore(directory, { readOnly: true }, (store) => store.stats());
      await output.result(stats, summaryOf(stats));
    });
  },
};

function summaryOf(stats: Stats): string {
  const { user, flash, array, catalog } = stats.bytesWritten;
  return formatFields({
    Keys: stats.keys,
    'Live data': formatBytes(stats.liveBytes),
    Free: formatBytes(stats.freeBytes),
    'Raw capacity': `${formatBytes(stats.capacityBytes)} (${formatGeometry(stats.nand)})`,
    'On the array': `${formatBytes(stats.array.liveBytes)} on ${formatCount(stats.array.disks.length, 'disk')}`,
    'Written by users': formatBytes(user),
    'Written to the host': `${formatBytes(flash)} flash, ${formatBytes(array)} array, ${formatBytes(catalog)} catalog`,
    'Write amplification': stats.writeAmplification.toFixed(2),
    Erasures: stats.erasures,
    Wear: `${formatWear(stats.wear)} (rated for ${stats.nand.ratedCycles})`,
  });
}
