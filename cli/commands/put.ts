import fs from 'node:fs';
import type { Readable } from 'node:stream';
import { Option } from 'commander';
import { attempt } from '../../devices/internal.js';
import { type Tier, TIERS } from '../../engine/internal.js';
import type { CommandDefinition } from '../command.js';
import { knownSizeOf } from '../files/known-size.js';
import { checkInput } from '../files/paths.js';
import { StoreFootprint } from '../files/store-footprint.js';
import { ttlOption } from '../flags/duration.js';
import { type KeyFlags, keyFrom, path, quotedOption } from '../flags/values.js';
import { keyFields } from '../output/quoting.js';
import { checkFileFits } from '../work/fit.js';
import { withStore } from '../work/with-store.js';

interface PutFlags extends KeyFlags {
  readonly tier: Tier;
  readonly ttl?: number;
}

export const putCommand: CommandDefinition = {
  name: 'put',
  summary: 'Store a file or standard input under a key, creating the store if need be.',
  example: './data photos/cat.jpg cat.jpg',
  define(command, output, io) {
    command
      .argument('<dir>', 'the store', path)
      .argument('<key>', 'the key')
      .argument('[file]', 'the value; - is standard input', path, '-')
      .addOption(new Option('--tier <tier>', 'where it goes').choices(TIERS).default('flash'))
      .addOption(ttlOption())
      .addOption(quotedOption())
      .action(async (directory: string, keyText: string, file: string, flags: PutFlags) => {
        const key = keyFrom(keyText, flags);
        // The input is opened first, so that a mistyped name creates no store.
        const source = file === '-' ? io.stdin : openInput(file, directory);
        try {
          const stat = await withStore(directory, {}, async (store) => {
            const sizeBytes = knownSizeOf(source, file === '-');
            // Only the flash has a fixed size: the disk array grows until the host's disk is full.
            if (sizeBytes !== undefined && flags.tier === 'flash') {
              const name = file === '-' ? 'standard input' : file;
              await checkFileFits(
                store,
                directory,
                { name, key, sizeBytes },
                { useArray: 'use --tier array' },
              );
            }
            await store.putStream(key, source, { tier: flags.tier, ttl: flags.ttl });
            return store.stat(key);
          });
          await output.result({ ...keyFields(key), ...stat });
        } finally {
          source.destroy();
        }
      });
  },
};

function openInput(file: string, directory: string): Readable {
  checkInput(file, 'use wearwell import');
  new StoreFootprint(directory).checkOutside(file);
  return fs.createReadStream(file, { fd: attempt(`read ${file}`, () => fs.openSync(file, 'r')) });
}
