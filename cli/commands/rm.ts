import type { CommandDefinition } from '../command.js';
import { type KeyFlags, keyFrom, path, quotedOption } from '../flags/values.js';
import { keyFields, quote } from '../output/quoting.js';
import { withStore } from '../work/with-store.js';

interface RmFlags extends KeyFlags {
  readonly force?: boolean;
}

export const rmCommand: CommandDefinition = {
  name: 'rm',
  summary: 'Delete keys in one atomic batch.',
  example: './data photos/cat.jpg photos/dog.jpg',
  define(command, output) {
    command
      .argument('<dir>', 'the store', path)
      .argument('<key...>', 'the keys')
      .option('-f, --force', 'a missing key is no failure')
      .addOption(quotedOption())
      .action(async (directory: string, keyTexts: string[], flags: RmFlags) => {
        const keys = [...new Set(keyTexts)].map((text) => keyFrom(text, flags));
        const missing = await withStore(directory, { createIfMissing: false }, async (store) => {
          const isPresent = await Promise.all(keys.map((key) => store.has(key)));
          const absent = keys.filter((_, at) => !isPresent[at]);
          const present = keys.filter((_, at) => isPresent[at]);
          await store.batch(present.map((key) => ({ type: 'del', key })));
          return absent;
        });
        const removed = keys.length - missing.length;
        if (missing.length > 0 && !flags.force) {
          const others = removed > 0 ? ' (the rest were deleted)' : '';
          output.fail(
            `there is no key ${missing.map(quote).join(', ')}${others}; ls lists the keys`,
          );
        }
        await output.result({ removed, missing: missing.map(keyFields) });
      });
  },
};
