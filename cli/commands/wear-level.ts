import type { CommandDefinition } from '../command.js';
import { addMovementFlags, dryRunOption, type MovementFlags } from '../flags/job.js';
import { path, wholeNumberFrom } from '../flags/values.js';
import { runJob } from '../work/job.js';

interface WearLevelFlags extends MovementFlags {
  readonly threshold?: number;
  readonly catchUp: boolean;
}

export const wearLevelCommand: CommandDefinition = {
  name: 'wear-level',
  summary: "Put cold data on worn blocks, where that lengthens the flash's life.",
  example: './data --dry-run',
  define(command, output, io) {
    command
      .argument('<dir>', 'the store', path)
      .option(
        '--threshold <n>',
        'get within this spread of erase counts, at any cost',
        wholeNumberFrom(1),
      )
      .option('--no-catch-up', 'only move data; spend no erasures on blocks that lag');
    addMovementFlags(command)
      .addOption(dryRunOption())
      .action((directory: string, flags: WearLevelFlags) => {
        const { threshold, catchUp, strategy, spares, dryRun } = flags;
        // Commander's `true` means only that the flag is absent.
        const choices = {
          threshold,
          catchUp: catchUp ? undefined : false,
          strategy,
          spares,
          dryRun,
        };
        return runJob(directory, { type: 'wear-level', ...choices }, output, io);
      });
  },
};
