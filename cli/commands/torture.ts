import { wholeNumberFrom } from '../arguments.js';
import type { CommandDefinition } from '../command.js';
import { addGeometryFlags, type GeometryFlags, partFrom } from '../geometry.js';

interface TortureFlags extends GeometryFlags {
  readonly seed: number;
  readonly crashes: number;
  readonly duration?: number;
}

export const tortureCommand: CommandDefinition = {
  name: 'torture',
  summary: 'Crash a temporary store many times, and verify what survives.',
  example: '--seed 7 --crashes 500',
  define(command, output) {
    addGeometryFlags(command, '64 blocks')
      .option('--seed <n>', 'chooses the workload and the crashes', wholeNumberFrom(0), 1)
      .option('--crashes <n>', 'stop after this many crashes', wholeNumberFrom(1), 1000)
      .option('--duration <seconds>', 'or after this long', wholeNumberFrom(1))
      .action(async (flags: TortureFlags) => {
        const { torture } = await import('../../engine/torture/index.js');
        const durationMs = (flags.duration ?? Infinity) * 1000;
        const report = await torture(partFrom(flags, 64), flags.seed, flags.crashes, durationMs);
        if (report.failure) output.fail(report.failure);
        await output.result(report, `${report.crashes} crashes: ${report.ok ? 'ok' : 'failed'}`);
      });
  },
};
