import type { JobRecord, Stats, WearProfile } from '../../engine/index.js';
import { formatBytes, formatGeometry } from '../output/format.js';
import { outcomeOf } from '../output/job-summary.js';
import type { Report, Section } from './report.js';
import {
  amplificationSection,
  figuresSection,
  tableSection,
  wearSection,
  type WriteTotals,
} from './sections.js';

export interface StoreFacts {
  readonly stats: Stats;
  readonly profile: WearProfile;
  readonly jobs: readonly JobRecord[];
}

const MIB = 2 ** 20;
const MAX_SPEC_CHARACTERS = 400;

export function storeReport(name: string, { stats, profile, jobs }: StoreFacts): Report {
  return {
    title: `Wearwell store: ${name}`,
    subtitle: `${formatBytes(stats.capacityBytes)} of flash in ${formatGeometry(stats.nand)}`,
    sections: [
      summarySection(stats),
      wearSection(profile),
      amplificationSection(totalsInMib(stats, profile), 'MiB written by users'),
      spaceSection(stats),
      diskSection(stats.array),
      jobSection(jobs),
    ],
  };
}

/**
 * Ends with the totals of the summary. The history gains a sample only when users have written,
 * so its last one lacks what jobs and closing have cost since.
 */
function totalsInMib({ bytesWritten }: Stats, { history }: WearProfile): WriteTotals[] {
  const { user, flash, array, catalog } = bytesWritten;
  const samples = [...history.filter(([asked]) => asked < user), [user, flash + array + catalog]];
  return samples.map(([asked, written]) => [inMib(asked), inMib(written)]);
}

function summarySection(stats: Stats): Section {
  const { wear, health, nand } = stats;
  return figuresSection('Summary', {
    Keys: stats.keys,
    'Live data': formatBytes(stats.liveBytes),
    'Written by users': formatBytes(stats.bytesWritten.user),
    'Write amplification': stats.writeAmplification.toFixed(2),
    Erasures: stats.erasures,
    'Erasures a block': `${wear.min} to ${wear.max}`,
    'Rated life used': `${((100 * wear.mean) / nand.ratedCycles).toFixed(2)}%`,
    'Projected life of the emulated part': `${formatBytes(stats.life.remainingBytes)} more`,
    'Bad blocks': health.isWornOut ? `${health.badBlocks}: worn out` : health.badBlocks,
  });
}

function spaceSection({ capacityBytes, storedBytes, freeBytes, array }: Stats): Section {
  const flashBytes = storedBytes - array.liveBytes;
  const overheadBytes = capacityBytes - flashBytes - freeBytes;
  const labels = ['Live on flash', 'Free on flash', 'Reserve, overhead', 'Live on the array'];
  const values = [flashBytes, freeBytes, overheadBytes, array.liveBytes].map(inMib);
  const caption = 'The first three make up the raw flash';
  return {
    title: 'Space in use',
    charts: [{ kind: 'bars', caption, xTitle: 'MiB', labels, values }],
  };
}

function diskSection({ disks }: Stats['array']): Section {
  const title = 'Disk balance';
  if (disks.length === 0) return { title, note: 'This store has put nothing on a disk array.' };
  const labels = disks.map((_, disk) => `Disk ${disk}`);
  const values = disks.map(({ allocatedBytes }) => inMib(allocatedBytes));
  const caption = 'Space allocated on each disk of the array';
  return { title, charts: [{ kind: 'bars', caption, xTitle: 'MiB', labels, values }] };
}

function jobSection(jobs: readonly JobRecord[]): Section {
  const title = 'Job history';
  if (jobs.length === 0) return { title, note: 'No jobs have run.' };
  const headings = ['Job', 'Type', 'State', 'By', 'Started (UTC)', 'Outcome', 'Spec'];
  const rows = jobs.map((job) => [
    job.id,
    job.type,
    job.state,
    job.background ? 'store' : 'user',
    job.startedAt?.replace(/T([\d:]+).*/, ' $1') ?? '-',
    outcomeOf(job),
    formatSpec(job.spec),
  ]);
  return tableSection(title, { headings, rows });
}

function formatSpec(spec: JobRecord['spec']): string {
  const text = Object.entries(spec)
    .filter(([name]) => name !== 'type')
    .map(([name, value]) => `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`)
    .join(', ');
  return text.length > MAX_SPEC_CHARACTERS ? `${text.slice(0, MAX_SPEC_CHARACTERS)}…` : text;
}

function inMib(bytes: number): number {
  return bytes / MIB;
}
