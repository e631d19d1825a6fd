import { Option } from 'commander';
import type { NandPart } from '../../devices/nand/part.js';
import { DEFAULT_POLICY, POLICY_NAMES, type PolicyName } from '../../ftl/policies/index.js';
import type { SimulationResult } from '../../ftl/simulation/simulate.js';
import { WORKLOAD_NAMES, type WorkloadName } from '../../ftl/simulation/workloads.js';
import { DEFAULT_WEAR_THRESHOLD } from '../../ftl/wear.js';
import { share, wholeNumberFrom } from '../arguments.js';
import type { CommandDefinition } from '../command.js';
import { blamingFlags } from '../failure.js';
import { formatFields, formatGeometry, formatWear } from '../format.js';
import { addGeometryFlags, type GeometryFlags, partFrom } from '../geometry.js';
import { withProgress } from '../progress.js';

interface SimulateFlags extends GeometryFlags {
  readonly workload: WorkloadName;
  readonly fill: number;
  readonly policy: PolicyName;
  readonly seed: number;
  readonly threshold: number;
  readonly rounds?: number;
}

const DEFAULT_BLOCK_COUNT = 512;

export const simulateCommand: CommandDefinition = {
  name: 'simulate',
  summary: 'Run a synthetic workload through the FTL and measure its steady state.',
  example: '--workload zipf --fill 0.8 --policy greedy',
  define(command, output, io) {
    command
      .addOption(
        new Option('--workload <name>', 'the writes').choices(WORKLOAD_NAMES).default('uniform'),
      )
      .option('--fill <share>', 'the live share of raw capacity', share, 0.8)
      .addOption(
        new Option('--policy <name>', 'collection').choices(POLICY_NAMES).default(DEFAULT_POLICY),
      )
      .option('--seed <n>', 'the same seed gives the same run', wholeNumberFrom(0), 1)
      .option(
        '--threshold <n>',
        'the erase lead that starts levelling',
        wholeNumberFrom(1),
        DEFAULT_WEAR_THRESHOLD,
      )
      .option(
        '--rounds <n>',
        'overwrites of the data to warm up, and to measure',
        wholeNumberFrom(1),
      );
    addGeometryFlags(command, `${DEFAULT_BLOCK_COUNT} blocks`).action(
      async (flags: SimulateFlags) => {
        const { workload, fill, policy, seed, threshold: wearThreshold, rounds } = flags;
        const part = partFrom(flags, DEFAULT_BLOCK_COUNT);
        const options = { part, workload, fill, policy, seed, wearThreshold, rounds };
        const { simulate } = await import('../../ftl/simulation/simulate.js');
        const result = await withProgress(io, 'simulating', (onProgress) =>
          blamingFlags(() => simulate({ ...options, onProgress })),
        );
        await output.result(result, summaryOf(result, part));
      },
    );
  },
};

function summaryOf(result: SimulationResult, part: NandPart): string {
  return formatFields({
    Device: formatGeometry(part),
    Workload: `${result.workload} at a fill of ${result.fill}`,
    Policy: result.policy,
    'Steady state': `${result.pagesWritten} pages in ${result.simulatedSeconds.toFixed(1)} simulated s`,
    'Write amplification': result.writeAmplification.toFixed(2),
    Erasures: result.erasures,
    Wear: formatWear(result.wear),
  });
}
