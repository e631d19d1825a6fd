import { Option } from 'commander';
import type { NandPart } from '../../devices/internal.js';
import {
  DEFAULT_POLICY,
  POLICY_NAMES,
  type PolicyName,
  simulate,
  type SimulationOptions,
  type SimulationResult,
  WORKLOAD_NAMES,
  type WorkloadName,
} from '../../ftl/internal.js';
import type { CommandDefinition } from '../command.js';
import { addGeometryFlags, type GeometryFlags, partFrom } from '../flags/geometry.js';
import { share, wholeNumberFrom } from '../flags/values.js';
import { blamingFlags } from '../output/failure.js';
import { formatFields, formatGeometry, formatTable, formatWear } from '../output/format.js';
import type { Io } from '../output/output.js';
import { withProgress } from '../output/progress.js';
import {
  amplificationSection,
  comparisonSection,
  figuresSection,
  type Report,
  reportOption,
  wearSection,
  writeReport,
  type WriteTotals,
} from '../report/index.js';

interface SimulateFlags extends GeometryFlags {
  readonly workload: WorkloadName;
  readonly fill: number;
  readonly policy: PolicyName;
  readonly seed: number;
  readonly threshold?: number;
  readonly rounds?: number;
  readonly compare?: boolean;
  readonly report?: string;
}

interface Run {
  readonly result: SimulationResult;
  readonly eraseCounts: ArrayLike<number>;
  /** Pages written and pages programmed, after each round. */
  readonly samples: readonly WriteTotals[];
}

const DEFAULT_BLOCK_COUNT = 512;
const HEADINGS = ['Policy', 'Write amplification', 'Erasures', 'Most on a block'];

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
        'the erase lead that starts levelling; by default the policy decides',
        wholeNumberFrom(1),
      )
      .option(
        '--rounds <n>',
        'overwrites of the data to warm up, and to measure',
        wholeNumberFrom(1),
      )
      .option('--compare', 'also run every other policy, and table them')
      .addOption(reportOption());
    addGeometryFlags(command, `${DEFAULT_BLOCK_COUNT} blocks`).action(
      async (flags: SimulateFlags) => {
        const { workload, fill, policy, seed, threshold: wearThreshold, rounds } = flags;
        const part = partFrom(flags, DEFAULT_BLOCK_COUNT);
        const options = { part, workload, fill, seed, wearThreshold, rounds };
        const policies = flags.compare ? POLICY_NAMES : [policy];
        const runs: Run[] = [];
        for (const name of policies) runs.push(await runOnce({ ...options, policy: name }, io));
        const run = runs[policies.indexOf(policy)];
        const comparison = flags.compare ? runs.map(({ result }) => result) : undefined;
        if (flags.report) await writeReport(flags.report, reportOf(run, part, comparison));
        const text = [formatFields(fieldsOf(run.result, part))];
        if (comparison) text.push(formatComparison(comparison));
        const json = { ...jsonOf(run.result), comparison: comparison?.map(jsonOf) };
        await output.result(json, text.join('\n\n'));
      },
    );
  },
};

async function runOnce(options: SimulationOptions, io: Io): Promise<Run> {
  const samples: WriteTotals[] = [];
  let eraseCounts: ArrayLike<number> = [];
  const onRound: SimulationOptions['onRound'] = (pagesWritten, nand) => {
    samples.push([pagesWritten, nand.counts.programs]);
    eraseCounts = nand.eraseCounts;
  };
  const result = await withProgress(io, { label: 'simulate', unit: 'rounds' }, (onProgress) =>
    blamingFlags(() => simulate({ ...options, onProgress, onRound })),
  );
  return { result, eraseCounts, samples };
}

/** Simulated time is in microseconds, as in `stats`. */
function jsonOf({ simulatedSeconds, ...rest }: SimulationResult): object {
  return { ...rest, simulatedMicros: Math.round(simulatedSeconds * 1e6) };
}

function reportOf(run: Run, part: NandPart, comparison?: readonly SimulationResult[]): Report {
  const sections = [
    figuresSection('Summary', fieldsOf(run.result, part)),
    wearSection({ eraseCounts: run.eraseCounts, dieCount: part.dieCount }),
    amplificationSection(run.samples, 'Pages written'),
  ];
  if (comparison) {
    const rows = comparison.map((row) => [
      row.policy,
      row.writeAmplification,
      row.erasures,
      row.wear.max,
    ]);
    sections.push(comparisonSection('Policies', { headings: HEADINGS, rows }));
  }
  return { title: 'Wearwell simulation', sections };
}

function formatComparison(comparison: readonly SimulationResult[]): string {
  const rows = comparison.map((row) => [
    row.policy,
    row.writeAmplification.toFixed(2),
    row.erasures,
    row.wear.max,
  ]);
  return formatTable([HEADINGS, ...rows]);
}

function fieldsOf(result: SimulationResult, part: NandPart): Record<string, string | number> {
  return {
    Device: formatGeometry(part),
    Workload: `${result.workload} at a fill of ${result.fill}`,
    Policy: result.policy,
    'Steady state': `${result.pagesWritten} pages in ${result.simulatedSeconds.toFixed(1)} simulated s`,
    'Write amplification': result.writeAmplification.toFixed(2),
    Erasures: result.erasures,
    Wear: formatWear(result.wear),
  };
}
