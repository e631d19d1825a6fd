import type { BarChart, Cell, Section, Table } from './report.js';
import { type BlockWear, heatMap, wearHistogram } from './wear-bins.js';

/** Totals since the start, both in one unit: what was asked for, and what that cost. */
export type WriteTotals = readonly [asked: number, written: number];

const HISTOGRAM_BINS = 32;

export function figuresSection(title: string, figures: Readonly<Record<string, Cell>>): Section {
  return { title, figures };
}

export function tableSection(title: string, table: Table): Section {
  return { title, table };
}

export function wearSection(wear: BlockWear): Section {
  const bins = wearHistogram(wear, HISTOGRAM_BINS);
  const histogram: BarChart = {
    kind: 'histogram',
    caption: 'Good blocks by erase count',
    xTitle: 'Erasures',
    yTitle: 'Blocks',
    labels: bins.map(({ label }) => label),
    values: bins.map(({ blocks }) => blocks),
  };
  return { title: 'Wear', charts: [heatMap(wear), histogram] };
}

/** Charts amplification against the amount written, which `xTitle` names with its unit. */
export function amplificationSection(samples: readonly WriteTotals[], xTitle: string): Section {
  const title = 'Write amplification over time';
  const rising = samples.filter(([asked], at) => asked > (samples[at - 1]?.[0] ?? 0));
  if (rising.length === 0) return { title, note: 'Nothing has been written.' };
  const overall = rising.map(([asked, written]) => ({ x: asked, y: written / asked }));
  const recent = rising.map(([asked, written], at) => {
    const [askedBefore, writtenBefore] = rising[at - 1] ?? [0, 0];
    return { x: asked, y: (written - writtenBefore) / (asked - askedBefore) };
  });
  const lines = [
    { name: 'Since the start', points: overall },
    { name: 'Since the sample before', points: recent },
  ];
  const caption = 'What was written, for each unit asked for';
  return { title, charts: [{ kind: 'lines', caption, xTitle, lines }] };
}

/** The first column names what is compared. Each column of numbers becomes a chart above the table. */
export function comparisonSection(title: string, table: Table): Section {
  const charts = table.headings.flatMap((caption, column): BarChart[] => {
    const rows = table.rows.filter((row) => typeof row[column] === 'number');
    if (column === 0 || rows.length === 0) return [];
    const labels = rows.map(([name]) => String(name));
    return [{ kind: 'bars', caption, labels, values: rows.map((row) => Number(row[column])) }];
  });
  return { title, charts, table };
}
