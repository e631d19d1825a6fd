import { Option } from 'commander';
import type { Store } from '../../engine/index.js';
import type { CommandDefinition } from '../command.js';
import { type KeyFlags, keyFrom, path, quotedOption } from '../flags/values.js';
import type { Output } from '../output/output.js';
import { keyFields, showKey } from '../output/quoting.js';
import { withStore } from '../work/with-store.js';

interface LsFlags extends KeyFlags {
  readonly long?: boolean;
  readonly null?: boolean;
}

const PIECES_PER_WRITE = 1024;
const SIZE_COLUMNS = 12;
const NUL = Buffer.of(0);

export const lsCommand: CommandDefinition = {
  name: 'ls',
  summary: 'List keys in bytewise order, quoting those that are not plain text.',
  example: './data photos/ --long',
  define(command, output) {
    command
      .argument('<dir>', 'the store', path)
      .argument('[prefix]', 'only keys that start with this')
      .option('-l, --long', 'show the size of each value in bytes')
      .addOption(
        new Option('-0, --null', 'raw keys, each ended by NUL').conflicts(['long', 'json']),
      )
      .addOption(quotedOption())
      .action(async (directory: string, prefixText: string | undefined, flags: LsFlags) => {
        const prefix = keyFrom(prefixText ?? '', flags);
        await withStore(directory, { readOnly: true }, (store) => {
          const keys = store.keys({ prefix });
          return print(output.isJson ? asJson(store, keys) : asLines(store, keys, flags), output);
        });
      });
  },
};

function* asLines(store: Store, keys: Iterable<Buffer>, flags: LsFlags): Iterable<Buffer> {
  for (const key of keys) {
    const size = flags.long ? `${String(store.stat(key)?.size).padStart(SIZE_COLUMNS)}  ` : '';
    yield flags.null ? Buffer.concat([key, NUL]) : Buffer.from(`${size}${showKey(key)}\n`);
  }
}

/** Yields pieces, since a whole listing may not fit in one JavaScript string. */
function* asJson(store: Store, keys: Iterable<Buffer>): Iterable<Buffer> {
  yield Buffer.from('{"keys":[');
  let separator = '';
  for (const key of keys) {
    yield Buffer.from(separator + JSON.stringify({ ...keyFields(key), ...store.stat(key) }));
    separator = ',';
  }
  yield Buffer.from(']}\n');
}

async function print(pieces: Iterable<Buffer>, output: Output): Promise<void> {
  const pending: Buffer[] = [];
  for (const piece of pieces) {
    if (pending.push(piece) < PIECES_PER_WRITE) continue;
    await output.write(Buffer.concat(pending.splice(0)));
  }
  await output.write(Buffer.concat(pending));
}
