import { invalidArgument, type WearwellError } from '../../../../devices/error.js';
import { separatorOf } from '../text/key-definition.js';
import { doubtAboutHeader, doubtAboutKey, endsWithTotal } from './csv-doubts.js';
import { columnOf, type CsvLayout, findLayout } from './csv-layout.js';
import { CellDecoder, foldName, shown } from './encodings.js';
import type { Framed, Framer, Place, Warn } from './framer.js';
import { type CellEncoder, type ColumnKey, MAX_COLUMNS, type TableKernel } from './kernel.js';
import { evidentMark, readShownNumber, type ShownNumber } from './numbers.js';
import { type DecimalMark, type TableKey, tableKeyOf, type TableOrder } from './options.js';
import { LEGACY, type TextWindow } from './text-window.js';

/** Sets the kernel up from the first input's layout, and encodes the cells that it cannot. */
export class CsvFramer implements Framer {
  readonly unit = 'row';
  readonly #kernel: TableKernel;
  readonly #order: TableOrder;
  readonly #wanted: readonly TableKey[];
  readonly #warn: Warn;
  #first: { file: string; layout: CsvLayout } | undefined;
  #keys: readonly ColumnKey[] = [];
  readonly #currencies = new Map<ColumnKey, string>();
  /** Of the first record in the kernel's input. */
  #place: Place = { file: '', row: 1 };

  constructor(kernel: TableKernel, order: TableOrder, keys: readonly TableKey[], warn: Warn) {
    this.#kernel = kernel;
    this.#order = order;
    this.#wanted = keys;
    this.#warn = warn;
  }

  begin(window: TextWindow): ReturnType<Framer['begin']> {
    const { bytes, name: file, utf16, hasMark, isAtEnd } = window;
    const order = this.#order;
    const named = order.encoding && new TextDecoder(order.encoding).encoding;
    const layout = findLayout(bytes, file, {
      names: this.#wanted.map(({ name }) => name),
      separator: order.separator && String.fromCharCode(separatorOf(order)),
      hasHeader: order.header !== false,
      encoding: (utf16 ?? hasMark) || named === 'utf-8' ? undefined : named,
    });
    if (!layout && !isAtEnd) throw invalidArgument(`${file} starts with too many blank lines`);
    if (!layout) return { headBytes: 0, headRows: 0 };
    if (this.#first) this.#checkAlike(this.#first, file, layout);
    else this.#configure(file, layout, window.evidentEncoding === LEGACY);
    this.#first ??= { file, layout };
    return layout;
  }

  frame(text: Uint8Array, isLast: boolean, place: Place): Framed {
    const { exports, inputAt, outputAt, outputLimit } = this.#kernel;
    this.#place = place;
    const end = exports.frameCsv(inputAt, this.#kernel.load(text), isLast, outputAt, outputLimit);
    if (exports.fault()) {
      throw this.#refusal('has text after a closing quote; a quote in a cell must be doubled');
    }
    if (isLast && end === inputAt) throw this.#refusal('opens a quote that is never closed');
    if (exports.firstRaggedRow() >= 0) {
      const where = `row ${place.row + exports.firstRaggedRow()} of ${place.file}`;
      this.#warn('ragged', `${where} does not have ${this.#first?.layout.columnCount} cells`);
    }
    if (exports.firstLongRow() >= 0 && this.#order.unique && this.#wanted.length === 0) {
      const where = `row ${place.row + exports.firstLongRow()} of ${place.file}`;
      const problem = `${where} has extra cells, so it may be taken for a repeat`;
      throw invalidArgument(problem, { options: ['by'], remedy: 'name the columns to compare' });
    }
    if (isLast && end - inputAt === text.length && endsWithTotal(text)) {
      this.#warn('total', `the last row of ${place.file} looks like a total, but counts as data`);
    }
    const frames = this.#kernel.outputTo(exports.framedEnd());
    return { frames, textBytes: end - inputAt, rowCount: exports.rowCount() };
  }

  finish(): void {}

  #configure(file: string, layout: CsvLayout, isLegacy: boolean): void {
    const { columnCount } = layout;
    const decoder = new CellDecoder(layout.decoder.named, layout.decoder.guess, isLegacy);
    if (columnCount > MAX_COLUMNS) throw invalidArgument(`${file} has over ${MAX_COLUMNS} columns`);
    const everyColumn = Array.from({ length: columnCount }, (_, column) => ({
      ...tableKeyOf(String(column + 1), this.#order),
      column,
    }));
    const named = this.#wanted.map((key) => ({ ...key, column: columnOf(key, layout, file) }));
    this.#keys = (named.length > 0 ? named : everyColumn).map((key) => ({
      ...key,
      mark: this.#order.decimal ?? (key.isNumeric ? sampledMark(layout, key.column) : undefined),
    }));
    const text = { folds: this.#order.foldCase === true, isUtf8: decoder.triesUtf8 };
    this.#kernel.configure(layout, this.#keys, text);
    this.#kernel.encodeCell = this.#cellEncoder(decoder, layout.separator);
    const doubt = doubtAboutHeader(layout, this.#wanted, file, this.#order.header === true);
    if (doubt) this.#warn('header', doubt);
    const [keyDoubt] = named.flatMap((key) => doubtAboutKey(layout, key) ?? []);
    if (keyDoubt) this.#warn('key', keyDoubt);
  }

  #checkAlike(first: { file: string; layout: CsvLayout }, file: string, layout: CsvLayout): void {
    const [ours, theirs] = [layout, first.layout];
    const differ = (what: string, describe: (layout: CsvLayout) => string): WearwellError =>
      invalidArgument(
        `${file} has the ${what} ${shown(describe(ours))}, ` +
          `but ${first.file} has ${shown(describe(theirs))}`,
      );
    const namesOf = ({ columns }: CsvLayout): string =>
      columns.map(foldName).join('\n').replace(/\n+$/, '');
    if (ours.separator !== theirs.separator) throw differ('separator', (one) => one.separator);
    if (namesOf(ours) !== namesOf(theirs)) throw differ('columns', (one) => one.columns.join(', '));
    if (ours.title.trim() !== '' && ours.title !== theirs.title) {
      this.#warn('title', `the title above the header of ${file} is left out`);
    }
  }

  #cellEncoder(decoder: CellDecoder, separator: string): CellEncoder {
    const kernel = this.#kernel;
    return (index, start, end, isQuoted, at) => {
      const key = this.#keys[index];
      // Some decoders refuse shared memory.
      const written = decoder.decode(Buffer.from(kernel.bytes.subarray(start, end)));
      const cell = isQuoted ? written.replaceAll('""', '"') : written;
      if (key.isNumeric) {
        if (cell.trim() === '') return kernel.exports.encodeEmpty(at);
        return kernel.encodeNumber(this.#valueOf(cell, key, separator), at, key);
      }
      if (decoder.hasGuessed) {
        const guess = `is not UTF-8, so it was ordered as ${decoder.guess}`;
        this.#warn('encoding', `${this.#place.file} ${guess}; give --encoding if it is not that`);
      }
      return kernel.encodeText(this.#order.foldCase ? cell.toUpperCase() : cell, at, key);
    };
  }

  /** The number in a cell, in the plain form that the kernel reads. */
  #valueOf(cell: string, key: ColumnKey, separator: string): string {
    const refusal = (problem: string, options?: string[]): WearwellError =>
      this.#refusal(`has ${shown(cell)} in column ${shown(key.name)}, ${problem}`, options);
    const number = readShownNumber(cell);
    if (!number) throw refusal('which is not a number');
    const { readings, currency } = number;
    if (currency !== undefined) {
      const earlier = this.#currencies.get(key) ?? currency;
      if (earlier !== currency) throw refusal(`after amounts in ${earlier}`);
      this.#currencies.set(key, currency);
    }
    if (!key.mark && readings['.'] !== readings[',']) {
      key.mark = evidentMark(number) ?? conventionalMark(cell, separator);
      if (!key.mark) throw refusal('which may be thousands or a fraction', ['decimal']);
      this.#kernel.setKeys(this.#keys);
    }
    const value = readings[key.mark ?? '.'];
    if (!value) throw refusal(`where the decimal mark is "${key.mark}"`, ['decimal']);
    return value;
  }

  /** About the record at which the kernel stands. */
  #refusal(problem: string, options?: string[]): WearwellError {
    const row = this.#place.row + this.#kernel.exports.rowCount();
    return invalidArgument(`row ${row} of ${this.#place.file} ${problem}`, { options });
  }
}

/** The decimal mark of the first number in a column's sample that shows one. */
function sampledMark({ records, decoder }: CsvLayout, column: number): DecimalMark | undefined {
  const numberIn = (cells: readonly string[]): ShownNumber | undefined =>
    readShownNumber(decoder.decode(Buffer.from(cells.at(column) ?? '', 'latin1')));
  for (const cells of records) {
    const number = numberIn(cells);
    const mark = number && evidentMark(number);
    if (mark) return mark;
  }
  return undefined;
}

/** Where commas part the cells, a point is decimal: locales with a decimal comma save semicolons. */
function conventionalMark(cell: string, separator: string): DecimalMark | undefined {
  return separator === ',' && !cell.includes(',') ? '.' : undefined;
}
