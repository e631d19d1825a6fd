// Finds a CSV file's separator and header from its first rows.
import { isUtf8 } from 'node:buffer';
import { invalidArgument } from '../../../../devices/error.js';
import { CellDecoder, CODE_PAGES, foldName, shown } from './encodings.js';
import { readShownNumber } from './numbers.js';
import type { TableKey } from './options.js';

export interface LayoutHints {
  /** The columns asked for. The header is the row that holds them, but for those given by number. */
  readonly names: readonly string[];
  readonly separator: string | undefined;
  readonly hasHeader: boolean;
  /** The code page, if it is known. */
  readonly encoding: string | undefined;
}

export interface CsvLayout {
  readonly separator: string;
  readonly columnCount: number;
  /** Empty if there is no header. */
  readonly columns: readonly string[];
  readonly decoder: CellDecoder;
  /** The header and all above it. */
  readonly headBytes: number;
  readonly headRows: number;
  /** The filled cells above the header. */
  readonly title: string;
  /** The first records. Each character of a cell stands for one byte. */
  readonly records: readonly (readonly string[])[];
}

interface Row {
  readonly cells: readonly string[];
  readonly filledCount: number;
  readonly end: number;
}

/** In the order in which they win a tie: a comma is the likeliest to be part of a cell. */
const SEPARATORS = ['\t', ';', ',', '|'];
const MAX_HEAD_ROWS = 50;
const MAX_SAMPLE_ROWS = 500;
/** Excel reads the separator from such a first line. */
const DECLARATION = /^"?sep=([^\r\n])"?[,;\t]*(?:\r?\r\n|\n|\r)/i;

/** Undefined if the sample has nothing but blank lines. */
export function findLayout(
  sample: Buffer,
  file: string,
  hints: LayoutHints,
): CsvLayout | undefined {
  const text = sample.toString('latin1');
  if (!/[^\r\n]/.test(text)) return undefined;
  const [declaration = '', declared] = DECLARATION.exec(text) ?? [];
  const given = hints.separator ?? declared;
  const readings = (given === undefined ? SEPARATORS : [given]).map((separator) => ({
    separator,
    rows: rowsOf(text, declaration.length, separator),
  }));
  const bestLayout = (names: readonly string[], codePage?: string): CsvLayout | undefined => {
    const decoder = new CellDecoder(hints.encoding, codePage);
    const layouts = readings.flatMap(({ separator, rows }) => {
      const headerAt = hints.hasHeader ? findHeader(rows, names, decoder) : -1;
      if (headerAt === undefined) return [];
      const columns = headerAt < 0 ? [] : namesIn(rows[headerAt], decoder);
      const above = rows.slice(0, Math.max(0, headerAt));
      const records = rows.slice(headerAt + 1).map(({ cells }) => cells);
      return {
        ...{ separator, columns, records, decoder },
        columnCount: columns.length || Math.max(1, ...records.map(({ length }) => length)),
        headBytes: headerAt < 0 ? declaration.length : rows[headerAt].end,
        headRows: headerAt + 1 + (declaration ? 1 : 0),
        title: above.map(({ cells }) => cells.join('')).join(''),
      };
    });
    return layouts.sort(
      (a, b) => regularity(b) - regularity(a) || b.columnCount - a.columnCount,
    )[0];
  };
  const names = hints.names.filter((name) => !isColumnNumber(name));
  const isDecided = hints.encoding !== undefined || isUtf8(sample);
  for (const codePage of isDecided ? [undefined] : CODE_PAGES) {
    const layout = bestLayout(names, codePage);
    if (layout) return layout;
  }
  // Looking the columns up in the likeliest header then names the one that is missing.
  const likeliest = bestLayout([]);
  if (likeliest) return likeliest;
  throw invalidArgument(`${file} has no header in its first ${MAX_HEAD_ROWS} rows`);
}

/** The index of a column. A name comes before a number, and an exact name before a like one. */
export function columnOf({ name, isPosition }: TableKey, layout: CsvLayout, file: string): number {
  const { columns, columnCount } = layout;
  const where = (isMatch: (column: string) => boolean): number[] =>
    columns.flatMap((column, index) => (isMatch(column) ? index : []));
  const exact = where((column) => column === name);
  const found = exact.length > 0 ? exact : where((column) => foldName(column) === foldName(name));
  if (found.length === 1 && !isPosition) return found[0];
  const number = isColumnNumber(name) ? Number(name) : 0;
  if (number >= 1 && number <= columnCount) return number - 1;
  if (found.length > 1) {
    const remedy = `give its number, ${found[0] + 1} or ${found[1] + 1}`;
    throw invalidArgument(`${file} has several columns ${shown(name)}`, { remedy });
  }
  const known = columns.length > 0 ? shown(columns.join(', '), 100) : `1 to ${columnCount}`;
  throw invalidArgument(`${file} has no column ${shown(name)}, only ${known}`, { options: ['by'] });
}

export function isColumnNumber(name: string): boolean {
  return /^\d+$/.test(name);
}

/** How many rows have as many cells as the header, if it has several. */
function regularity({ records, columnCount, title }: CsvLayout): number {
  if (columnCount === 1) return 0;
  const count = records.filter(({ length }) => length === columnCount).length;
  // In a single column, a stray separator makes its row look like a header under a title.
  const loneCount = records.filter(([first, ...rest]) => first && rest.length === 0).length;
  return title.trim() !== '' && loneCount > count ? -1 : 1 + count;
}

/** The first row that holds the names and is no title. Each row above it must fill fewer cells. */
function findHeader(
  rows: readonly Row[],
  names: readonly string[],
  decoder: CellDecoder,
): number | undefined {
  const head = rows.slice(0, MAX_HEAD_ROWS);
  const candidates = head.filter((row, index) => {
    if (head.slice(0, index).some((above) => above.filledCount >= row.filledCount)) return false;
    const columns = namesIn(row, decoder).map(foldName);
    return row.filledCount > 0 && names.every((name) => columns.includes(foldName(name)));
  });
  const widths = head.map(({ cells }) => cells.length).sort((a, b) => a - b);
  const isTitle = ({ cells, filledCount }: Row): boolean =>
    (cells[0] !== '' && (filledCount === 1 || 2 * filledCount <= cells.length)) ||
    cells.length < widths[widths.length >> 1] - 1;
  const numbersIn = (row?: Row): boolean[] =>
    row ? namesIn(row, decoder).map((cell) => readShownNumber(cell) !== undefined) : [];
  const headsNumbers = (row: Row): boolean =>
    !numbersIn(row).includes(true) && numbersIn(head[head.indexOf(row) + 1]).includes(true);
  // A title may fill most cells. It shows by a fuller row below, of words with numbers under them.
  const isOutranked = (row: Row, rank: number): boolean =>
    row.cells[0] !== '' && candidates.slice(rank + 1).some(headsNumbers);
  // One column of decimal commas would otherwise pass for a title, a header and two columns.
  const isData = (row: Row, rank: number): boolean =>
    rank > 0 && names.length === 0 && !numbersIn(row).includes(false);
  const header =
    candidates.find(
      (row, rank) => !isTitle(row) && !isOutranked(row, rank) && !isData(row, rank),
    ) ?? candidates.at(0);
  return header && head.indexOf(header);
}

function namesIn({ cells }: Row, decoder: CellDecoder): string[] {
  return cells.map((cell) => decoder.decode(Buffer.from(cell, 'latin1')).trim());
}

/** Splits rows as the kernel does, except that a cell with misplaced quotes is taken as it is. */
function rowsOf(text: string, start: number, separator: string): Row[] {
  const escaped = `\\x${separator.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const padding = separator === ' ' ? '' : ' *';
  const quoted = `${padding}"([^"]*(?:""[^"]*)*)"${padding}`;
  const ending = `(${escaped})|\\r?\\r\\n|\\n|\\r`;
  const cell = new RegExp(`(?:${quoted}|([^${escaped}\\r\\n]*))(?:${ending})`, 'y');
  cell.lastIndex = start;
  const rows: Row[] = [];
  let cells: string[] = [];
  for (let match; rows.length < MAX_SAMPLE_ROWS && (match = cell.exec(text));) {
    const [, inQuotes, bare, next]: (string | undefined)[] = match;
    cells.push(inQuotes?.replaceAll('""', '"') ?? bare ?? '');
    if (next !== undefined) continue;
    const filledCount = cells.filter((filling) => /[^ \t]/.test(filling)).length;
    rows.push({ cells, filledCount, end: cell.lastIndex });
    cells = [];
  }
  return rows;
}
