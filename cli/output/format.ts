import { formatBytes, type Geometry } from '../../devices/internal.js';
import type { Wear } from '../../ftl/internal.js';

export { formatBytes };

export function formatCount(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatGeometry({ blockCount, pagesPerBlock, pageSizeBytes }: Geometry): string {
  return `${blockCount} blocks of ${pagesPerBlock} pages of ${formatBytes(pageSizeBytes)}`;
}

export function formatWear({ min, max, mean }: Wear): string {
  return `${min} to ${max} erasures a block, mean ${mean.toFixed(2)}`;
}

/** One labelled figure to a line, with the figures aligned. */
export function formatFields(fields: Record<string, string | number>): string {
  const width = Math.max(...Object.keys(fields).map((label) => label.length));
  return Object.entries(fields)
    .map(([label, value]) => `${label.padEnd(width)}  ${value}`)
    .join('\n');
}

/** Aligns the columns. The first row is the headings. */
export function formatTable(rows: readonly (readonly (string | number)[])[]): string {
  const texts = rows.map((row) => row.map(String));
  const widths = texts[0].map((_, column) => Math.max(...texts.map((row) => row[column].length)));
  const padded = texts.map((row) => row.map((cell, column) => cell.padEnd(widths[column])));
  return padded.map((row) => row.join('  ').trimEnd()).join('\n');
}

export function formatLife({ remainingBytes }: { readonly remainingBytes: number }): string {
  return `${formatBytes(remainingBytes)} more of writes (the emulated part's, not the disk's)`;
}
