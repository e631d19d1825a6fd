// Looks in a CSV file's first and last rows for signs that its sort is not the one that was meant.
import { type CsvLayout, isColumnNumber } from './csv-layout.js';
import { shown } from './encodings.js';
import { readShownNumber } from './numbers.js';
import type { TableKey } from './options.js';

const PLAIN_NUMBER = /^-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?$/i;
const DATE_WITH_YEAR_LAST = /^\d\d?([./-])\d\d?\1\d{4}\b|^\d\d?\/\d\d?\/\d\d\b/;
/** A last row whose first filled cell is a spreadsheet's label for a sum. */
const TOTAL_ROW = /[\r\n][,;\t|" ]*(?:grand )?totals?:?"?[,;\t|][^\r\n]*[\r\n]+$/i;
const MAX_TOTAL_ROW_BYTES = 4096;

/** A named column shows where the header is. Without one, the header is a guess. */
export function doubtAboutHeader(
  { columns, columnCount, headRows, title }: CsvLayout,
  keys: readonly TableKey[],
  file: string,
  isPromised: boolean,
): string | undefined {
  if (!keys.every(({ name }) => isPosition(name, columnCount))) return undefined;
  const where = `row ${headRows} of ${file}`;
  if (title.trim() !== '') {
    return `${where} was taken for the header, and the rows above it for a title`;
  }
  // A blank first name is that of pandas' index, whose other columns may be named by numbers.
  if (isPromised || columns.at(0) === '' || !columns.some(readShownNumber)) return undefined;
  return `${where} was kept as the header; give --no-header if it is data`;
}

export function doubtAboutKey(
  layout: CsvLayout,
  key: TableKey & { column: number },
): string | undefined {
  const { name, column, isNumeric } = key;
  if (isPosition(name, layout.columnCount) && Number(name) !== column + 1) {
    const remedy = `give -k${name},${name} for column ${name}`;
    return `${shown(name)} was taken for the name of column ${column + 1}; ${remedy}`;
  }
  const cells = layout.records.flatMap((record) => record.at(column)?.trim() || []);
  if (isNumeric || cells.length < 2) return undefined;
  if (cells.every((cell) => DATE_WITH_YEAR_LAST.test(cell))) {
    return `column ${shown(name)} holds dates, which sort as text unless written as 2024-12-31`;
  }
  if (!cells.every((cell) => PLAIN_NUMBER.test(cell))) return undefined;
  const values = cells.sort().map((cell) => Number(cell.replace(',', '.')));
  if (values.every((value, at) => at === 0 || values[at - 1] <= value)) return undefined;
  return `column ${shown(name)} holds numbers, which sort as text without :n`;
}

/** `text` is the end of a file. */
export function endsWithTotal(text: Uint8Array): boolean {
  return TOTAL_ROW.test(`\n${Buffer.from(text.subarray(-MAX_TOTAL_ROW_BYTES)).toString('latin1')}`);
}

function isPosition(name: string, columnCount: number): boolean {
  return isColumnNumber(name) && Number(name) >= 1 && Number(name) <= columnCount;
}
