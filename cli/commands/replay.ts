import { createReadStream, statSync } from 'node:fs';
import { Option } from 'commander';
import { attempt } from '../../devices/internal.js';
import {
  FORMAT_NAMES,
  type FormatName,
  logicalPagesOf,
  replay,
  type TraceSource,
} from '../../engine/lab/internal.js';
import { DEFAULT_POLICY, POLICY_NAMES, type PolicyName } from '../../ftl/internal.js';
import type { CommandDefinition } from '../command.js';
import { checkInput } from '../files/paths.js';
import { addGeometryFlags, type GeometryFlags, partFrom } from '../flags/geometry.js';
import { path, positiveSize, share, wholeNumberFrom } from '../flags/values.js';
import { blamingFlags, UsageError } from '../output/failure.js';
import type { Io } from '../output/output.js';
import { type OnProgress, withProgress } from '../output/progress.js';
import { replayReport, replayText } from '../output/replay-summary.js';
import { reportOption, writeReport } from '../report/index.js';

interface ReplayFlags extends GeometryFlags {
  readonly format?: FormatName;
  readonly lbaSize?: number;
  readonly repeat: number;
  readonly fill?: number;
  readonly policy: PolicyName;
  readonly compare?: boolean;
  readonly report?: string;
}

/** Even a trace of one line takes about an hour for so many. */
const MAX_PASSES = 1e7;

export const replayCommand: CommandDefinition = {
  name: 'replay',
  summary: 'Run a block trace through the FTL and project how long the part lasts.',
  example: 'server.csv.gz --nand tlc --capacity 8G --fill 0.8 --compare',
  define(command, output, io) {
    command
      .argument('<trace>', 'a file, gzipped or not, or - for standard input', path)
      .addOption(new Option('--format <name>', 'detected by default').choices(FORMAT_NAMES))
      .option('--lba-size <size>', 'the block of an SPC trace (default: 512)', positiveSize)
      .option('--repeat <n>', 'passes over the trace', wholeNumberFrom(1, MAX_PASSES), 1)
      .option('--fill <share>', 'first age the part, with this share of it live', share)
      .addOption(
        new Option('--policy <name>', 'collection').choices(POLICY_NAMES).default(DEFAULT_POLICY),
      )
      .option('--compare', 'also run every other policy, and table them')
      .addOption(reportOption());
    addGeometryFlags(command, '1GiB').action(async (trace: string, flags: ReplayFlags) => {
      const { policy, repeat, fill, compare } = flags;
      const part = partFrom(flags);
      blamingFlags(() => logicalPagesOf(part, fill));
      const policies = compare ? POLICY_NAMES : [policy];
      const { runs, ...overall } = await withProgress(
        io,
        { label: 'replay', unit: 'bytes' },
        (onProgress) =>
          replay(sourceOf(trace, flags, io, onProgress), { part, policies, repeat, fill }),
      );
      const run = runs[policies.indexOf(policy)];
      const comparison = compare ? runs.map(({ result }) => result) : undefined;
      const outcome = { ...overall, fill, ...run.result, comparison };
      if (flags.report) await writeReport(flags.report, replayReport(trace, outcome, part, run));
      output.warnAbout(outcome);
      await output.result(outcome, replayText(outcome, part));
    });
  },
};

function sourceOf(trace: string, flags: ReplayFlags, io: Io, onProgress: OnProgress): TraceSource {
  const { format, lbaSize: lbaBytes, repeat } = flags;
  const name = trace === '-' ? 'standard input' : trace;
  if (trace !== '-') checkInput(trace);
  const stats = trace === '-' ? undefined : attempt(`read ${name}`, () => statSync(trace));
  if (repeat > 1 && !stats?.isFile()) {
    throw new UsageError(`--repeat cannot read ${name} twice; save the trace to a file`);
  }
  let doneBytes = 0;
  async function* open(): AsyncGenerator<Buffer> {
    const chunks: AsyncIterable<Buffer> = stats ? createReadStream(trace) : io.stdin;
    for await (const chunk of chunks) {
      yield chunk;
      doneBytes += chunk.length;
      if (stats?.isFile()) onProgress(doneBytes, repeat * stats.size);
    }
  }
  return { name, open, format, lbaBytes };
}
