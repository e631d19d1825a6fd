import type { Stats, WearProfile } from '../../engine/index.js';
import type { CommandDefinition } from '../command.js';
import { path } from '../flags/values.js';
import {
  formatBytes,
  formatCount,
  formatFields,
  formatGeometry,
  formatLife,
  formatWear,
} from '../output/format.js';
import { wearHistogram } from '../report/wear-bins.js';
import { withStore } from '../work/with-store.js';

const HISTOGRAM_BINS = 8;
const BAR_COLUMNS = 32;

export const statsCommand: CommandDefinition = {
  name: 'stats',
  summary: "Show a store's space, write amplification and wear.",
  example: './data --json',
  define(command, output) {
    command.argument('<dir>', 'the store', path).action(async (directory: string) => {
      const { stats, profile } = await withStore(directory, { readOnly: true }, async (store) => ({
        stats: await store.stats(),
        profile: await store.wearProfile(),
      }));
      await output.result(stats, `${summaryOf(stats)}\n\n${histogramOf(profile)}`);
    });
  },
};

function histogramOf(profile: WearProfile): string {
  const bins = wearHistogram(profile, HISTOGRAM_BINS);
  const most = Math.max(...bins.map(({ blocks }) => blocks));
  const width = Math.max('Erasures'.length, ...bins.map(({ label }) => label.length));
  const line = (erasures: string, blocks: string | number, bar = ''): string =>
    `${erasures.padStart(width)}  ${String(blocks).padStart(8)}  ${bar}`.trimEnd();
  const rows = bins.map(({ label, blocks }) =>
    line(label, blocks, '#'.repeat(Math.ceil((BAR_COLUMNS * blocks) / most))),
  );
  return [line('Erasures', 'Blocks'), ...rows].join('\n');
}

function summaryOf(stats: Stats): string {
  const { user, flash, array, catalog } = stats.bytesWritten;
  return formatFields({
    Keys: stats.keys,
    'Live data': formatBytes(stats.liveBytes),
    Stored: `${formatBytes(stats.storedBytes)}, in files of ${formatBytes(stats.diskBytes)}`,
    Free: formatBytes(stats.freeBytes),
    'Raw capacity': `${formatBytes(stats.capacityBytes)} (${formatGeometry(stats.nand)})`,
    'On the array': `${formatBytes(stats.array.liveBytes)} on ${formatCount(stats.array.disks.length, 'disk')}`,
    'Written by users': formatBytes(user),
    'Written to the host': `${formatBytes(flash)} flash, ${formatBytes(array)} array, ${formatBytes(catalog)} catalog`,
    'Write amplification': stats.writeAmplification.toFixed(2),
    Erasures: stats.erasures,
    Wear: `${formatWear(stats.wear)} (rated for ${stats.nand.ratedCycles})`,
    'Projected life': formatLife(stats.life),
  });
}
