import type { JobRecord, JobResult } from '../../engine/index.js';
import type {
  PermuteResult,
  SortResult,
  TransposeResult,
  VectorResult,
} from '../../engine/offline/internal.js';
import { formatBytes, formatCount, formatFields, formatLife, formatWear } from './format.js';
import { escapeControls } from './quoting.js';

type Fields = Record<string, string | number>;
type Moves = JobResult<'defrag'>['moves'];

/** What a job cost and what it gained, or in a dry run what it would. */
export function summaryOf(result: JobResult): string {
  const { id, type, dryRun } = result;
  // A reduction prints its value alone, as it does on files.
  if (result.type === 'vector' && result.value !== undefined) return String(result.value);
  return formatFields({
    Job: dryRun ? `${type}, dry run: the figures are predictions` : `${id} (${type})`,
    ...fieldsOf(result),
    Cost: formatCost(result),
  });
}

export function outcomeOf(job: JobRecord): string {
  const { state, error, progress } = job;
  if (state === 'done') return formatCount(erasuresOf(job), 'erasure');
  if (state === 'failed' && error) return escapeControls(error.message);
  return progress ? `${progress.phase}: ${progress.done} of ${progress.total}` : '';
}

export function erasuresOf({ result }: JobRecord): number {
  return typeof result?.erasures === 'number' ? result.erasures : 0;
}

function formatCost({ erasures, pagesProgrammed }: JobResult): string {
  return `${formatCount(erasures, 'erasure')}, ${formatCount(pagesProgrammed, 'page')} programmed`;
}

function fieldsOf(result: JobResult): Fields {
  switch (result.type) {
    case 'wear-level':
      return wearLevelFields(result);
    case 'defrag':
      return defragFields(result);
    case 'scrub':
      return {
        Read: formatCount(result.pagesRead, 'page'),
        Refreshed: formatCount(result.blocksRefreshed, 'block'),
        Unreadable: formatCount(result.unreadablePages, 'page'),
      };
    case 'gc':
      return gcFields(result);
    case 'vector':
      return vectorFields(result);
    case 'sort':
      return sortFields(result);
    case 'transpose':
      return transposeFields(result);
    case 'permute':
      return permuteFields(result, result.dryRun);
  }
}

export function sortFields(result: SortResult): Fields {
  return {
    Input: `${formatCount(result.records, 'record')}, ${formatBytes(result.bytes)}`,
    Algorithm: `${result.algorithm}, ${result.allocation} allocation`,
    Disks: `${result.disks}, with blocks of ${formatBytes(result.blockBytes)}`,
    Runs: result.runs,
    Passes: result.passes,
    'I/O steps': `${result.ioSteps} (lower bound ${result.ioLowerBound})`,
  };
}

export function vectorFields(result: VectorResult): Fields {
  const { form, dtype, shape, processors, bandRecords, trackRecords } = result;
  const bands = `${formatCount(processors, 'processor')}, bands of ${bandRecords}`;
  return {
    Vector: `${shape.join(' x ') || 1} of ${dtype}, ${form}`,
    Layout: form === 'banded' ? bands : 'plain',
    Disks: `${result.disks}, with tracks of ${formatCount(trackRecords, 'record')}`,
    ...(result.method && { Method: result.method }),
    'I/O steps': result.ioSteps,
  };
}

export function permuteFields(result: PermuteResult, showsRows = true): Fields {
  const factors = result.factors.map(({ rows, classes }, index): [string, string] => [
    `Factor ${index + 1}`,
    [classes.join(', ') || 'general', ...(showsRows ? rows : [])].join('\n    '),
  ]);
  return {
    Input: `${formatCount(result.records, 'record')}, ${formatBytes(result.bytes)}`,
    Factoring: result.factoring,
    ...Object.fromEntries(factors),
    Disks: `${result.disks}, with blocks of ${formatBytes(result.blockBytes)}`,
    Memoryload: formatBytes(result.memoryloadBytes),
    Passes: result.passes,
    'I/O steps': `${result.ioSteps} (lower bound ${result.ioLowerBound})`,
  };
}

export function transposeFields(result: TransposeResult): Fields {
  const phrases = result.plan.map(({ method, rows, sides }) => {
    if (method === 'copy') return 'a copy';
    if (method === 'tiles') return `tiles of ${sides.join(' × ')}`;
    return `a merge to ${sides.length > 2 ? sides.join(' × ') : `${rows} rows`}`;
  });
  return {
    Output: `${result.shape.join(' × ') || 'a scalar'}, ${formatBytes(result.bytes)}`,
    Disks: `${result.disks}, with blocks of ${formatBytes(result.blockBytes)}`,
    Passes: `${result.passes} (${phrases.join(', then ') || result.method})`,
    'I/O steps': `${result.ioSteps} (lower bound ${result.ioLowerBound})`,
    'If disks seek': `${result.modelSeconds} s`,
  };
}

function wearLevelFields(result: JobResult<'wear-level'>): Fields {
  const { before, after, threshold, isWithinThreshold } = result;
  const verdict = `${isWithinThreshold ? 'within' : 'still over'} the threshold of ${threshold}`;
  return {
    'Wear before': formatWear(before),
    'Wear after': formatWear(after),
    Spread: `${before.max - before.min} -> ${after.max - after.min}, ${verdict}`,
    'Cold pages moved': result.coldPagesMoved,
    Moves: formatMoves(result.moves),
    'Catching up': formatCount(result.catchUpErasures, 'erasure'),
    'Projected life': `${formatBytes(result.lifeBefore.remainingBytes)} -> ${formatLife(result.lifeAfter)}`,
    'Life spent': `${formatBytes(result.costBytes)} of writes`,
  };
}

function defragFields({ blobs, before, after, moves }: JobResult<'defrag'>): Fields {
  const millis = (micros: number): string => `${(micros / 1000).toFixed(1)} ms`;
  return {
    Blobs: blobs,
    Fragmented: `${before.fragmented} -> ${after.fragmented}`,
    'Blocks touched': `${before.blocksTouched} -> ${after.blocksTouched}`,
    'Simulated read': `${millis(before.readMicros)} -> ${millis(after.readMicros)}`,
    Moves: formatMoves(moves),
  };
}

function gcFields({ blocksReclaimed, before, after }: JobResult<'gc'>): Fields {
  return {
    Reclaimed: formatCount(blocksReclaimed, 'block'),
    'Ready to write': `${formatBytes(before.readyBytes)} -> ${formatBytes(after.readyBytes)}`,
  };
}

/** One phrase for each strategy, however many batches used it. */
function formatMoves(moves: Moves): string {
  const phrases = [...new Set(moves.map(({ strategy }) => strategy))].map((name) => {
    const batches = moves.filter(({ strategy }) => strategy === name);
    const blocks = batches.reduce((sum, move) => sum + move.blocks, 0);
    const erasures = batches.reduce((sum, move) => sum + move.erasures, 0);
    const spares = batches.reduce((most, move) => Math.max(most, move.spares), 0);
    const figures = [
      formatCount(blocks, 'block'),
      formatCount(spares, 'spare'),
      formatCount(erasures, 'erasure'),
    ];
    return `${batches.length} ${name} (${figures.join(', ')})`;
  });
  return phrases.join('; ') || 'none';
}
