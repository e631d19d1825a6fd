import { torture, type TortureOptions } from '../../engine/lab/internal.js';
import type { CommandDefinition } from '../command.js';
import { addGeometryFlags, type GeometryFlags, partFrom } from '../flags/geometry.js';
import { shareOrZero, wholeNumberFrom } from '../flags/values.js';
import { blameFlags } from '../output/failure.js';
import { withProgress } from '../output/progress.js';
import { interruptible } from '../work/signals.js';

interface TortureFlags extends GeometryFlags {
  readonly seed: number;
  readonly crashes: number;
  readonly from?: string;
  readonly duration?: number;
  readonly badBlocks?: number;
  readonly programFailures?: number;
  readonly eraseFailures?: number;
}

const DEFAULT_BLOCK_COUNT = 64;

export const tortureCommand: CommandDefinition = {
  name: 'torture',
  summary: 'Crash a temporary store many times, and verify what survives.',
  example: '--seed 7 --crashes 500',
  define(command, output, io) {
    addGeometryFlags(command, `${DEFAULT_BLOCK_COUNT} blocks`)
      .option(
        '--seed <n>',
        'chooses the workload and the faults; an even one begins with an aged store',
        wholeNumberFrom(0),
        1,
      )
      .option('--crashes <n>', 'stop after this many crashes', wholeNumberFrom(1), 1000)
      .option('--duration <seconds>', 'or after this long', wholeNumberFrom(1))
      .option(
        '--from <store>',
        'crash copies of this store, and so its upgrade, in place of new ones',
      )
      .option('--bad-blocks <n>', 'blocks that are bad from the factory', wholeNumberFrom(0))
      .option('--program-failures <share>', 'the chance that a program fails', shareOrZero)
      .option('--erase-failures <share>', 'the chance that an erase fails', shareOrZero)
      .action(async (flags: TortureFlags) => {
        const report = await interruptible((signal) =>
          withProgress(io, { label: 'torture', unit: 'crashes' }, (onProgress) =>
            torture({ ...optionsFrom(flags), signal, onProgress }),
          ),
        ).catch(blameFlags);
        if (report.failure) {
          const { seed, trial, message } = report.failure;
          const replay = `run the same command with --seed ${seed} to replay it`;
          output.fail(`trial ${trial}, ${message}; ${replay}`);
        }
        const faults = `${report.crashes} crashes, ${report.hostErrors} host errors`;
        await output.result(report, `${faults}: ${report.ok ? 'ok' : 'failed'}`);
      });
  },
};

function optionsFrom(flags: TortureFlags): TortureOptions {
  return {
    nand: partFrom(flags, DEFAULT_BLOCK_COUNT),
    faults: {
      factoryBadBlocks: flags.badBlocks,
      programFailureRate: flags.programFailures,
      eraseFailureRate: flags.eraseFailures,
    },
    from: flags.from,
    seed: flags.seed,
    crashes: flags.crashes,
    durationMillis: (flags.duration ?? Infinity) * 1000,
  };
}
