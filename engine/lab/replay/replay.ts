// Replays a recorded block trace to compare collection policies. folding.ts maps the trace's
// addresses onto the part, drive.ts runs and times each request, and lifetime.ts projects the wear.
import { invalidArgument } from '../../../devices/error.js';
import type { NandPart } from '../../../devices/nand/part.js';
import { budgetFor } from '../../../ftl/budget.js';
import {
  DEFAULT_POLICY,
  POLICIES,
  POLICY_NAMES,
  type PolicyName,
} from '../../../ftl/policies/index.js';
import { checkMemory, checkPageWrites } from '../../../ftl/simulation/limits.js';
import { totalErasures, type Wear, wearOf } from '../../../ftl/wear.js';
import type { FormatName } from '../traces/detection.js';
import type { TraceSummary } from '../traces/parser.js';
import { readTrace, type TraceSource } from '../traces/reader.js';
import type { TraceTotals } from '../traces/totals.js';
import { AGEING_WRITES_PER_PAGE, Drive } from './drive.js';
import type { FoldingSummary } from './folding.js';
import type { LatencyPercentiles } from './latency.js';
import { type Lifetime, projectLifetime } from './lifetime.js';
import type { WriteSample } from './series.js';

export interface ReplayOptions {
  readonly part: NandPart;
  /** Each runs on a part of its own, in the same reading of the trace. */
  readonly policies?: readonly PolicyName[];
  readonly repeat?: number;
  /** The share of raw capacity that holds data before the trace starts. By default, none. */
  readonly fill?: number;
}

/** Over all passes. A figure is null if the trace has no request that would give it. */
export interface PolicyResult {
  readonly policy: PolicyName;
  /** Bytes programmed for each byte written: padding to whole pages, times collection. */
  readonly writeAmplification: number | null;
  /** Pages programmed for each page written. */
  readonly collectionAmplification: number | null;
  readonly pagesWritten: number;
  readonly partialPages: number;
  readonly erasures: number;
  readonly wear: Wear;
  readonly latency: Readonly<Record<'read' | 'write', LatencyPercentiles | null>>;
  readonly lifetime: Lifetime | null;
}

export interface PolicyRun {
  readonly result: PolicyResult;
  readonly eraseCounts: Uint32Array;
  readonly series: readonly WriteSample[];
}

export interface Replay {
  readonly format: FormatName;
  /** This and the next field describe a single pass over the trace. */
  readonly trace: TraceTotals;
  readonly traceSeconds: number;
  readonly repeat: number;
  readonly folding: FoldingSummary;
  readonly runs: readonly PolicyRun[];
  /** Such as that a timestamp was left out. Absent if there are none. */
  readonly warnings?: string[];
}

/** Streams a block trace through the FTL, on a NAND in memory. */
export async function replay(source: TraceSource, options: ReplayOptions): Promise<Replay> {
  const { part, policies = [DEFAULT_POLICY], repeat = 1, fill } = options;
  const logicalPages = logicalPagesOf(part, fill);
  if (fill !== undefined) checkMemory(part, AGEING_WRITES_PER_PAGE * logicalPages, policies.length);
  const drives = policies.map((policy) => new Drive(part, policy, logicalPages));
  const isPreconditioned = fill !== undefined;
  if (isPreconditioned) for (const drive of drives) drive.precondition();

  const pass = (): Promise<TraceSummary> =>
    readTrace(source, (requests) => {
      for (const drive of drives) drive.serve(requests);
    });
  const { format, totals, deviceCount, seconds, strayBytes, warnings } = await pass();
  if (repeat > 1) checkPageWrites(repeat * drives[0].pagesWritten, 'use fewer passes', ['repeat']);
  for (let passes = 1; passes < repeat; passes++) await pass();

  // If only strays write, their bytes are all that a rate can be had from.
  const timedBytes = totals.writeBytes - strayBytes || totals.writeBytes;
  const runs = drives.map((drive) => runOf(drive, timedBytes / seconds, isPreconditioned));
  return {
    format,
    trace: totals,
    traceSeconds: seconds,
    repeat,
    folding: { devices: deviceCount, ...drives[0].folding.summary },
    runs,
    ...(warnings.length > 0 && { warnings }),
  };
}

/** The same under every policy, so that they can be compared. Throws if the part cannot run. */
export function logicalPagesOf(part: NandPart, fill?: number): number {
  const usablePages = Math.min(
    ...POLICY_NAMES.map((policy) => budgetFor(part, POLICIES[policy](0).streamCount).usablePages),
  );
  if (fill === undefined) return usablePages;
  const rawPages = part.blockCount * part.pagesPerBlock;
  const pages = Math.ceil(fill * rawPages);
  if (pages >= 1 && pages <= usablePages) return pages;
  const most = Math.floor((100 * usablePages) / rawPages) / 100;
  throw invalidArgument(`this part takes a fill above 0 and up to ${most}, not ${fill}`, {
    options: ['fill'],
  });
}

function runOf(drive: Drive, bytesPerSecond: number, isPreconditioned: boolean): PolicyRun {
  const { part, policy, writtenBytes, programmedBytes, pagesWritten, partialPages, eraseCounts } =
    drive;
  const hasWrites = writtenBytes > 0;
  const writeAmplification = programmedBytes / writtenBytes;
  const measured = { writeAmplification, bytesPerSecond, programmedBytes, isPreconditioned };
  const result = {
    policy,
    writeAmplification: hasWrites ? writeAmplification : null,
    collectionAmplification: hasWrites ? programmedBytes / part.pageSizeBytes / pagesWritten : null,
    pagesWritten,
    partialPages,
    erasures: totalErasures({ eraseCounts }),
    wear: wearOf({ eraseCounts }),
    latency: { read: drive.readLatency.percentiles(), write: drive.writeLatency.percentiles() },
    lifetime: hasWrites ? projectLifetime(part, measured) : null,
  };
  return {
    result,
    eraseCounts,
    series: [...drive.series.samples, [writtenBytes, programmedBytes]],
  };
}
