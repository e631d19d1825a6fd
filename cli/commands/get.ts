import { WearwellError } from '../../devices/internal.js';
import type { ByteRange } from '../../engine/index.js';
import type { CommandDefinition } from '../command.js';
import { writeOutputFile } from '../files/atomic-file.js';
import { checkFolderOf } from '../files/paths.js';
import { StoreFootprint } from '../files/store-footprint.js';
import { byteRange, type KeyFlags, keyFrom, path, quotedOption } from '../flags/values.js';
import { checkNotJson } from '../output/failure.js';
import { keyFields, quote } from '../output/quoting.js';
import { withStore } from '../work/with-store.js';

interface GetFlags extends KeyFlags {
  readonly output: string;
  readonly range?: ByteRange;
}

export const getCommand: CommandDefinition = {
  name: 'get',
  summary: 'Write a value to standard output or a file.',
  example: './data photos/cat.jpg --range 0-1023 -o head.bin',
  define(command, output) {
    command
      .argument('<dir>', 'the store', path)
      .argument('<key>', 'the key')
      .option('-o, --output <file>', 'the file to write; - is standard output', path, '-')
      .option('--range <a-b>', 'only bytes A to B inclusive, from 0; A- runs to the end', byteRange)
      .addOption(quotedOption())
      .action(async (directory: string, keyText: string, flags: GetFlags) => {
        const { output: file, range } = flags;
        const key = keyFrom(keyText, flags);
        if (file === '-') checkNotJson(output);
        else checkFolderOf(file);
        await withStore(directory, { readOnly: true }, async (store) => {
          const stat = await store.stat(key);
          if (!stat) {
            throw new WearwellError(
              'NOT_FOUND',
              `there is no key ${quote(key)}; ls lists the keys`,
            );
          }
          const chunks: AsyncIterable<Buffer> = await store.getStream(key, range);
          if (file === '-') {
            for await (const chunk of chunks) await output.write(chunk);
          } else {
            new StoreFootprint(directory).checkOutside(file);
            await writeOutputFile(file, chunks);
          }
          await output.result({ ...keyFields(key), ...stat, bytes: bytesIn(stat.size, range) });
        });
      });
  },
};

function bytesIn(sizeBytes: number, { start = 0, end = Infinity }: ByteRange = {}): number {
  return Math.max(0, Math.min(end + 1, sizeBytes) - start);
}
