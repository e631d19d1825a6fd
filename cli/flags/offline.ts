import { type Command, Option } from 'commander';
import { MAX_DISK_COUNT } from '../../devices/internal.js';
import { type Tier, TIERS } from '../../engine/internal.js';
import type { ResourceOptions } from '../../engine/offline/internal.js';
import { UsageError } from '../output/failure.js';
import { dryRunOption, type JobFlags } from './job.js';
import { budget, path, positiveSize, repeated, wholeNumberFrom } from './values.js';

export interface OfflineFlags extends JobFlags, ResourceOptions {
  readonly disks?: number;
  readonly disk?: readonly string[];
  readonly store?: string;
  readonly tier?: Tier;
}

export function addOfflineFlags(command: Command): Command {
  return command
    .option('-S, --memory <size>', 'the budget, such as 64M or 50% (default: 256M)', budget)
    .option(
      '--block-size <size>',
      'the unit of transfer (default: to suit the budget)',
      positiveSize,
    )
    .option(
      '--disks <n>',
      'scratch disks (default: 4, or one for each -T)',
      wholeNumberFrom(1, MAX_DISK_COUNT),
    )
    .option('-T, --disk <dir>', 'a folder for scratch disks; may be repeated', repeated(path))
    .option('--threads <n>', 'threads (default: one for each core, up to 8)', wholeNumberFrom(1))
    .option('--store <dir>', 'names are keys of this store, and the work is a job', path)
    .addOption(
      new Option(
        '--tier <tier>',
        "with --store, where the output goes (default: the input's)",
      ).choices(TIERS),
    )
    .addOption(dryRunOption());
}

export function outputOption(): Option {
  const description = 'the file to write, which may be an input; - is standard output';
  return new Option('-o, --output <file>', description).argParser(path);
}

/** Binary data goes to standard output only when asked, and a dry run needs no output. */
export function outputOf({ output, dryRun }: JobFlags & { readonly output?: string }): string {
  if (output !== undefined || dryRun) return output ?? '-';
  throw new UsageError('name the output with -o FILE, or -o - for standard output');
}
