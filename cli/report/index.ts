// HTML reports. A command describes one as data (report.ts), and page.ts renders it.
import { InvalidArgumentError, Option } from 'commander';
import { writeOutputFile } from '../files/atomic-file.js';
import { checkFolderOf } from '../files/paths.js';
import { path } from '../flags/values.js';
import { pageOf } from './page.js';
import type { Report } from './report.js';

export type { Report, Section, Table } from './report.js';
export {
  amplificationSection,
  comparisonSection,
  figuresSection,
  tableSection,
  wearSection,
  type WriteTotals,
} from './sections.js';

export function reportOption(): Option {
  return new Option('--report <file>', 'also write an HTML report with charts').argParser(
    reportPath,
  );
}

/** Checked while parsing, so that a long run is not lost to a slip in its report's path. */
function reportPath(text: string): string {
  if (text === '-') throw new InvalidArgumentError('Give a file; standard output is taken.');
  checkFolderOf(path(text));
  return text;
}

/** One HTML file that needs no other, and no network. */
export function htmlOf(report: Report): Buffer {
  return Buffer.from(pageOf(report));
}

export async function writeReport(file: string, report: Report): Promise<void> {
  await writeOutputFile(file, [htmlOf(report)]);
}
