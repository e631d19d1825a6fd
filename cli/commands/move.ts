import { Option } from 'commander';
import { parseTargets } from '../../engine/internal.js';
import {
  checkMoveSize,
  type MoveCost,
  type MoveStudy,
  type Problem,
  problemFromGroups,
  randomProblem,
  type StepSummary,
  STRATEGY_NAMES,
  type StrategyName,
  studyMove,
} from '../../ftl/internal.js';
import type { CommandDefinition } from '../command.js';
import { readBounded } from '../files/bounded-file.js';
import { dryRunOption } from '../flags/job.js';
import { path, wholeNumberFrom } from '../flags/values.js';
import { blamingFlags, UsageError } from '../output/failure.js';
import { formatCount, formatFields } from '../output/format.js';
import { withProgress } from '../output/progress.js';
import { reportOption, writeReport } from '../report/index.js';
import { moveReport } from '../report/move-report.js';

interface MoveFlags {
  readonly blocks?: number;
  readonly pages?: number;
  readonly spares: number;
  readonly strategy: StrategyName;
  readonly seed: number;
  readonly targets?: string;
  readonly firstGroup?: string;
  readonly fixedLabels?: boolean;
  readonly compare?: boolean;
  readonly dryRun?: boolean;
  readonly report?: string;
}

type Setting = Pick<Problem, 'spareCount' | 'labels'>;

/** Room for the largest move, as indented JSON in UTF-16. */
const MAX_TARGETS_BYTES = 16 * 2 ** 20;

export const moveCommand: CommandDefinition = {
  name: 'move',
  summary: 'Regroup pages on a NAND in memory, and count what each strategy costs.',
  example: '--blocks 16 --pages 16 --spares 2 --compare',
  define(command, output, io) {
    command
      .option('--blocks <n>', 'blocks that hold data', wholeNumberFrom(1))
      .option('--pages <n>', 'pages in a block', wholeNumberFrom(1))
      .option('--spares <n>', 'erased blocks to work with', wholeNumberFrom(0), 1)
      .addOption(
        new Option('--strategy <name>', 'the planner').choices(STRATEGY_NAMES).default('auto'),
      )
      .option('--seed <n>', 'the same seed gives the same random move', wholeNumberFrom(0), 1)
      .option('--targets <file>', "each page's group, as JSON or a table of a block a line", path)
      .addOption(
        new Option('--first-group <n>', 'what the file counts groups from').choices(['0', '1']),
      )
      .option('--fixed-labels', 'each group must end in the block of its number')
      .option('--compare', 'table every strategy against the lower bound')
      .addOption(dryRunOption())
      .addOption(reportOption())
      .action(async (flags: MoveFlags) => {
        const labels = flags.fixedLabels ? 'fixed' : 'free';
        const setting: Setting = { spareCount: flags.spares, labels };
        const problem =
          flags.targets === undefined
            ? drawProblem(flags, setting)
            : readProblem(flags.targets, flags, setting);
        const study = await withProgress(io, { label: 'move', unit: 'pages' }, (onProgress) =>
          blamingFlags(() => studyMove(problem, { ...flags, onProgress })),
        );
        if (flags.report) await writeReport(flags.report, moveReport(study, fieldsOf(study)));
        const comparison = study.comparison?.map((row) => ('skipped' in row ? row : jsonOf(row)));
        const json = { ...jsonOf(study), comparison, dryRun: flags.dryRun ?? false };
        await output.result(json, summaryOf(study));
        for (const row of study.comparison ?? [study]) {
          if ('verified' in row && !row.verified) output.fail(`${row.strategy} misplaced pages`);
        }
      });
  },
};

function drawProblem(flags: MoveFlags, setting: Setting): Problem {
  const { blocks: blockCount, pages: pagesPerBlock, seed } = flags;
  if (blockCount === undefined || pagesPerBlock === undefined) {
    throw new UsageError('give --blocks and --pages for a random move, or --targets');
  }
  const shape = { blockCount, pagesPerBlock, ...setting };
  blamingFlags(() => checkMoveSize(shape));
  return randomProblem({ ...shape, seed });
}

function readProblem(file: string, flags: MoveFlags, setting: Setting): Problem {
  const firstGroup = flags.firstGroup === undefined ? undefined : Number(flags.firstGroup);
  const table = parseTargets(readBounded(file, MAX_TARGETS_BYTES), file, firstGroup);
  const [blocks, pages] = [table.length, table[0].length];
  if ((flags.blocks ?? blocks) !== blocks || (flags.pages ?? pages) !== pages) {
    throw new UsageError(
      `${file} has ${formatCount(blocks, 'block')} of ${formatCount(pages, 'page')}; leave out --blocks and --pages`,
    );
  }
  blamingFlags(() => checkMoveSize({ blockCount: blocks, pagesPerBlock: pages, ...setting }));
  return problemFromGroups(table, setting);
}

/** The counts, under the names that job results use for them. */
function jsonOf({ programs, reads, ...rest }: MoveCost): object {
  return { ...rest, pagesProgrammed: programs, pagesRead: reads };
}

function fieldsOf(study: MoveStudy): Record<string, string | number> {
  const { lowerBound, uncodedLowerBound, reads, verified } = study;
  const blocks = `${formatCount(study.blockCount, 'block')} of ${formatCount(study.pagesPerBlock, 'page')}`;
  const uncoded = uncodedLowerBound > lowerBound ? `, or ${uncodedLowerBound} without coding` : '';
  return {
    Move: `${blocks}, ${formatCount(study.spareCount, 'spare')}, ${study.labels} labels`,
    Strategy: study.strategy,
    Erasures: study.erasures,
    'Lower bound': `${lowerBound}${uncoded}`,
    Programs: study.programs,
    ...(reads === undefined ? {} : { Reads: reads, Verified: verified ? 'every page' : 'FAILED' }),
  };
}

function summaryOf(study: MoveStudy): string {
  const fields = formatFields(fieldsOf(study));
  const steps = study.steps?.map(formatStep).join('\n');
  return [steps, fields, formatComparison(study)].filter(Boolean).join('\n\n');
}

function formatStep(step: StepSummary): string {
  if (step.kind === 'erase') return `erase block ${step.block}`;
  const coded = step.codedPages > 0 ? `, ${step.codedPages} coded` : '';
  return `write block ${step.block}: ${formatCount(step.pages, 'page')}${coded}`;
}

function formatComparison({ comparison, lowerBound }: MoveStudy): string | undefined {
  if (!comparison) return undefined;
  const line = (name: string, ...cells: (string | number)[]): string =>
    name.padEnd(12) + cells.map((cell) => `  ${String(cell).padStart(8)}`).join('');
  const rows = comparison.map((row) => {
    if (!('skipped' in row)) {
      const ratio = lowerBound > 0 ? (row.erasures / lowerBound).toFixed(2) : '-';
      return line(row.strategy, row.erasures, ratio, row.programs, row.reads ?? '-');
    }
    const needs = `needs ${formatCount(row.sparesNeeded, 'spare')}`;
    return line(row.strategy, row.skipped === 'too large' ? 'too large to run' : needs);
  });
  return [line('Strategy', 'Erasures', '× bound', 'Programs', 'Reads'), ...rows].join('\n');
}
