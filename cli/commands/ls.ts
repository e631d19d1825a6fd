import { Option } from 'commander';
import type { ValueStat } from '../../engine/index.js';
import { collectionKeyOf } from '../../engine/internal.js';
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
      .option('-l, --long', 'show the size of each value in bytes, and when it expires')
      .addOption(
        new Option('-0, --null', 'raw keys, each ended by NUL').conflicts(['long', 'json']),
      )
      .addOption(quotedOption())
      .action(async (directory: string, prefixText: string | undefined, flags: LsFlags) => {
        const prefix = keyFrom(prefixText ?? '', flags);
        await withStore(directory, { readOnly: true }, (store) => {
          const listed = store.keyStats({ prefix });
          return print(output.isJson ? asJson(listed) : asLines(listed, flags), output);
        });
      });
  },
};

type Listed = AsyncIterable<[key: Buffer, stat: ValueStat]>;

async function* asLines(listed: Listed, flags: LsFlags): AsyncIterable<Buffer> {
  for await (const [key, stat] of listed) {
    if (flags.null) yield Buffer.concat([key, NUL]);
    else yield Buffer.from(flags.long ? longLine(key, stat) : `${showKey(key)}\n`);
  }
}

/** A key is never shown with a tab in it, so one sets the expiry apart. */
function longLine(key: Buffer, stat: ValueStat): string {
  const expiry = stat.expiresAt ? `\texpires ${new Date(stat.expiresAt).toISOString()}` : '';
  return `${String(stat.size).padStart(SIZE_COLUMNS)}  ${showKey(key)}${expiry}\n`;
}

/** Yields pieces, since a whole listing may not fit in one JavaScript string. */
async function* asJson(listed: Listed): AsyncIterable<Buffer> {
  yield Buffer.from('{"keys":[');
  let separator = '';
  for await (const [key, stat] of listed) {
    yield Buffer.from(
      separator + JSON.stringify({ ...keyFields(key), ...collectionFields(key), ...stat }),
    );
    separator = ',';
  }
  yield Buffer.from(']}\n');
}

function collectionFields(key: Buffer): object {
  const found = collectionKeyOf(key);
  return found ? { collection: found.name, collectionKey: found.key } : {};
}

async function print(pieces: AsyncIterable<Buffer>, output: Output): Promise<void> {
  const pending: Buffer[] = [];
  for await (const piece of pieces) {
    if (pending.push(piece) < PIECES_PER_WRITE) continue;
    await output.write(Buffer.concat(pending.splice(0)));
  }
  await output.write(Buffer.concat(pending));
}
