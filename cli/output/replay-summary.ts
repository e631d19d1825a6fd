import type { NandPart } from '../../devices/internal.js';
import type {
  FoldingSummary,
  LatencyPercentiles,
  Lifetime,
  PolicyResult,
  PolicyRun,
  Replay,
} from '../../engine/lab/internal.js';
import {
  amplificationSection,
  comparisonSection,
  figuresSection,
  type Report,
  type Table,
  tableSection,
  wearSection,
} from '../report/index.js';
import {
  formatBytes,
  formatCount,
  formatFields,
  formatGeometry,
  formatTable,
  formatWear,
} from './format.js';

/** What `--json` prints. */
interface Outcome extends Omit<Replay, 'runs'>, PolicyResult {
  readonly fill?: number;
  readonly comparison?: readonly PolicyResult[];
}

const MIB = 2 ** 20;
const TIB = 2 ** 40;
const DAYS_PER_YEAR = 365.25;
const NONE = '-';

export function replayText(outcome: Outcome, part: NandPart): string {
  const paragraphs = [formatFields(fieldsOf(outcome, part))];
  if (outcome.comparison) {
    const { headings, rows } = tableOf(outcome.comparison);
    paragraphs.push(formatTable([headings, ...rows]));
  }
  const notes = assumptionsOf(outcome).map((assumption) => `- ${assumption}`);
  return [...paragraphs, ['Assumptions', ...notes].join('\n')].join('\n\n');
}

export function replayReport(
  trace: string,
  outcome: Outcome,
  part: NandPart,
  { eraseCounts, series }: PolicyRun,
): Report {
  const rows = assumptionsOf(outcome).map((assumption) => [assumption]);
  const sections = [
    figuresSection('Summary', fieldsOf(outcome, part)),
    tableSection('Assumptions', { headings: ['Behind these figures'], rows }),
    wearSection({ eraseCounts, dieCount: part.dieCount }),
    amplificationSection(
      series.map(([written, programmed]) => [written / MIB, programmed / MIB]),
      'MiB written',
    ),
  ];
  if (outcome.comparison) sections.push(comparisonSection('Policies', tableOf(outcome.comparison)));
  return { title: 'Wearwell replay', subtitle: trace, sections };
}

function fieldsOf(outcome: Outcome, part: NandPart): Record<string, string | number> {
  const { trace, traceSeconds, repeat, fill, latency } = outcome;
  const span = traceSeconds > 0 ? `, spanning ${rounded(traceSeconds)} s` : '';
  return {
    Trace: `${outcome.format}${span}, replayed ${formatCount(repeat, 'time')}`,
    Reads: `${trace.reads} (${formatBytes(trace.readBytes)})`,
    Writes: `${trace.writes} (${formatBytes(trace.writeBytes)})`,
    Discards: `${trace.discards} (${formatBytes(trace.discardBytes)})`,
    Flushes: trace.flushes,
    Device: `${formatGeometry(part)}, ${fill ? `aged at a fill of ${fill}` : 'blank at the start'}`,
    Folding: formatFolding(outcome.folding),
    Policy: outcome.policy,
    'Write amplification': formatAmplification(outcome),
    Erasures: outcome.erasures,
    Wear: formatWear(outcome.wear),
    'Read latency': formatLatency(latency.read),
    'Write latency': formatLatency(latency.write),
    Lifetime: formatLifetime(outcome.lifetime),
  };
}

function assumptionsOf({ lifetime, folding, warnings = [] }: Outcome): string[] {
  const assumptions = [
    'latency is simulated for one request at a time, with collection in the foreground',
    ...(lifetime?.assumptions ?? []),
    ...warnings,
  ];
  if (lifetime?.isOptimistic) assumptions.push('to measure a part in use, age it with --fill 0.8');
  if (folding.sharedWrites > 0) {
    assumptions.push('the trace writes more data than the part holds; raise --capacity to fit it');
  }
  return assumptions;
}

function tableOf(comparison: readonly PolicyResult[]): Table {
  return {
    headings: ['Policy', 'Write amplification', 'Erasures', 'Write p99 (µs)', 'Lifetime (TiB)'],
    rows: comparison.map(({ policy, writeAmplification, erasures, latency, lifetime }) => [
      policy,
      writeAmplification === null ? NONE : rounded(writeAmplification),
      erasures,
      latency.write?.p99Micros ?? NONE,
      lifetime ? rounded(lifetime.writtenBytes / TIB) : NONE,
    ]),
  };
}

function formatFolding({
  devices,
  logicalPages,
  pagesTaken,
  sharedWrites,
}: FoldingSummary): string {
  const packed = `${formatCount(devices, 'device')} packed in order of first write onto ${pagesTaken} of ${logicalPages} pages`;
  if (sharedWrites === 0) return packed;
  return `${packed}; ${formatCount(sharedWrites, 'page write')} wrapped round onto those`;
}

function formatAmplification({
  writeAmplification,
  collectionAmplification,
}: PolicyResult): string {
  if (writeAmplification === null || collectionAmplification === null) return NONE;
  const padding = writeAmplification / collectionAmplification;
  return `${writeAmplification.toFixed(2)} (${padding.toFixed(2)} from partial pages × ${collectionAmplification.toFixed(2)} from collection)`;
}

function formatLatency(latency: LatencyPercentiles | null): string {
  if (!latency) return NONE;
  const { p50Micros, p99Micros, p999Micros, maxMicros } = latency;
  return `p50 ${p50Micros} µs, p99 ${p99Micros} µs, p99.9 ${p999Micros} µs, max ${maxMicros} µs`;
}

function formatLifetime(lifetime: Lifetime | null): string {
  if (!lifetime) return 'not projected, since the trace writes nothing';
  const { writtenBytes, days, isOptimistic } = lifetime;
  const time = days === null ? '' : `, or ${formatDays(days)} at the trace's rate`;
  return `${formatBytes(writtenBytes)} written${time}${isOptimistic ? ' (optimistic)' : ''}`;
}

function formatDays(days: number): string {
  if (days >= DAYS_PER_YEAR) return formatCount(rounded(days / DAYS_PER_YEAR), 'year');
  return days >= 1 ? formatCount(rounded(days), 'day') : formatCount(rounded(24 * days), 'hour');
}

function rounded(value: number): number {
  return Number(value.toPrecision(3));
}
