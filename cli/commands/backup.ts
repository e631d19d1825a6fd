import type { CommandDefinition } from '../command.js';
import { path } from '../flags/values.js';
import { formatBytes, formatCount } from '../output/format.js';
import { interruptible } from '../work/signals.js';
import { withStore } from '../work/with-store.js';

export const backupCommand: CommandDefinition = {
  name: 'backup',
  summary: 'Copy a store, with both its tiers, into a new or empty folder.',
  example: './data ./data-copy',
  define(command, output) {
    command
      .argument('<dir>', 'the store', path)
      .argument('<dest>', 'the folder for the copy', path)
      .action(async (directory: string, destination: string) => {
        const { keys, bytes } = await withStore(directory, { readOnly: true }, (store) =>
          interruptible((signal) => {
            // Closing the store stops the backup and removes its files. `withStore` reports a failed close.
            signal.addEventListener('abort', () => void store.close().catch(() => {}));
            return store.backup(destination);
          }),
        );
        await output.result(
          { ok: true, keys, bytes },
          `Copied ${formatCount(keys, 'key')} (${formatBytes(bytes)}) to ${destination}`,
        );
      });
  },
};
