import { type Command, Option } from 'commander';
import { ALLOCATION_NAMES } from '../../engine/internal.js';
import {
  formatOf,
  KEY_TYPES,
  sortOperation,
  type SortSpec,
  tableKeysOf,
} from '../../engine/offline/internal.js';
import type { CommandDefinition } from '../command.js';
import { namesIn } from '../flags/file-list.js';
import { addGnuFlags, offlineFlagsOf, single } from '../flags/gnu-sort.js';
import { addOfflineFlags, type OfflineFlags } from '../flags/offline.js';
import { addTextOrderFlags, type TextOrderFlags, textOrderOf } from '../flags/text-order.js';
import { path, positiveSize, repeated, size, wholeNumberFrom } from '../flags/values.js';
import { blamingFlags, UsageError } from '../output/failure.js';
import { sortFields } from '../output/job-summary.js';
import type { Io } from '../output/output.js';
import { runOffline } from '../work/offline.js';
import { runCheck } from '../work/sort-check.js';

type Order = Omit<SortSpec, 'input' | 'output'>;

interface SortFlags extends OfflineFlags, TextOrderFlags, Order {
  readonly output?: string;
  readonly check?: boolean;
  readonly checkQuietly?: boolean;
}

export const sortCommand: CommandDefinition = {
  name: 'sort',
  summary: 'Sort lines as LC_ALL=C sort does, or CSV, JSON Lines or records, of any size.',
  example: '--csv --by amount:n -S 64M sales.csv -o sorted.csv',
  define(command, output, io) {
    command
      .argument('[file...]', 'the inputs; - or none is standard input', repeated(path))
      .option('-o, --output <file>', 'the file to write, which may be an input', single(path));
    for (const add of [addOrderFlags, addTableFlags, addMethodFlags, addOfflineFlags, addGnuFlags])
      add(command);
    command.action(async (files: string[], flags: SortFlags) => {
      const inputs = await inputsOf(files, flags, io);
      const order = orderOf(flags);
      const shared = offlineFlagsOf(flags);
      if (flags.compressProgram) output.note('warning: scratch files are never compressed');
      blamingFlags(() => formatOf(order));
      if (order.csv || order.jsonl) blamingFlags(() => tableKeysOf(order));
      if (flags.check || flags.checkQuietly) {
        if (inputs.length > 1) throw new UsageError('a check takes one input');
        return runCheck({ ...order, input: inputs[0], memory: shared.memory }, flags, output, io);
      }
      const job = { type: 'sort' as const, ...order, input: inputs, output: flags.output ?? '-' };
      const work = {
        operation: sortOperation,
        job,
        inputs,
        output: job.output,
        fieldsOf: sortFields,
      };
      return runOffline(work, shared, output, io);
    });
  },
};

async function inputsOf(files: string[], { files0From }: SortFlags, io: Io): Promise<string[]> {
  if (files0From === undefined) return files.length > 0 ? files : ['-'];
  if (files.length > 0) throw new UsageError('name files or give --files0-from, not both');
  return namesIn(files0From, io.stdin);
}

function addOrderFlags(command: Command): Command {
  const keyType = new Option('--key-type <type>', "how to read a record's key");
  return addTextOrderFlags(command)
    .option('-r, --reverse', 'sort in descending order')
    .option('-s, --stable', 'keep the order of lines with equal keys')
    .option('-u, --unique', 'keep only the first of those with equal keys')
    .option('-z, --zero-terminated', 'lines end with NUL')
    .option('--header', 'keep the first line first')
    .option('--record-size <size>', 'sort binary records of this size', positiveSize)
    .option('--key-offset <size>', "where a record's key starts (default: 0)", size)
    .option('--key-size <size>', "the length of a record's key (default: the rest)", size)
    .addOption(keyType.choices(KEY_TYPES));
}

function addTableFlags(command: Command): Command {
  return command
    .option('--csv', 'the input is CSV, in any dialect that a spreadsheet saves')
    .option('--jsonl', 'the input has a JSON value on each line')
    .option('--by <column>', 'NAME[:n][:r], a column or a field; may be repeated', repeated(String))
    .option('--no-header', 'the first row of the CSV is data')
    .option('--decimal <mark>', '. or , where the numbers of the CSV do not show it')
    .option('--encoding <name>', "a table's code page, such as windows-1251");
}

function addMethodFlags(command: Command): Command {
  const writing = ['output', 'dryRun'];
  const check = new Option('-c, --check', 'only report the first disorder, and exit 1 on one');
  const checkQuietly = new Option('-C, --check-quietly', 'as -c, without the report');
  const allocation = new Option('--allocation <name>', 'how blocks go to disks (default: rc)');
  return command
    .option('-m, --merge', 'merge inputs that are already sorted')
    .addOption(check.conflicts(writing))
    .addOption(checkQuietly.conflicts(writing))
    .option('--algorithm <name>', 'rcm (merge, the default), rcd (distribution) or striping')
    .addOption(allocation.choices(ALLOCATION_NAMES))
    .option('--seed <n>', 'seeds the allocation', wholeNumberFrom(0));
}

function orderOf(flags: SortFlags): Order {
  const { reverse, stable, unique, merge, header, zeroTerminated } = flags;
  const { recordSize, keyOffset, keySize, keyType, algorithm, allocation, seed } = flags;
  const { csv, jsonl, by, decimal, encoding } = flags;
  return {
    ...{ csv, jsonl, by, decimal, encoding },
    ...{ reverse, stable, unique, merge, header, zeroTerminated },
    ...{ recordSize, keyOffset, keySize, keyType, algorithm, allocation, seed },
    ...textOrderOf(flags),
  };
}
