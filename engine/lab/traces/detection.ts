import { alibaba } from './alibaba.js';
import { blkparse } from './blkparse.js';
import { disksim, mqsim } from './disksim.js';
import { fio2, fio3 } from './fio.js';
import type { TraceFormat } from './format.js';
import { msr } from './msr.js';
import { spc } from './spc.js';

export const FORMAT_NAMES = [
  'disksim',
  'mqsim',
  'msr',
  'blkparse',
  'fio2',
  'fio3',
  'spc',
  'alibaba',
] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

export const FORMATS: Readonly<Record<FormatName, TraceFormat>> = {
  disksim,
  mqsim,
  msr,
  blkparse,
  fio2,
  fio3,
  spc,
  alibaba,
};

/** The format that a trace starting with this line has, if any. */
export function detectFormat(line: string): FormatName | undefined {
  const withCommas = cellsOf(line).join(',');
  return FORMAT_NAMES.find((name) => {
    const { separator, signature } = FORMATS[name];
    return signature.test(separator === 'comma' ? withCommas : line);
  });
}

/** The format all of whose columns a header names, in whatever order. */
export function formatOfHeader(header: string): FormatName | undefined {
  return FORMAT_NAMES.find(
    (name) => FORMATS[name].separator === 'comma' && placesIn(header, FORMATS[name]),
  );
}

/** Where the header has each of the format's columns, if it names them all. */
export function placesIn(header: string, { columns }: TraceFormat): number[] | undefined {
  const names = cellsOf(header.toLowerCase());
  const places = columns.map((column) => names.indexOf(column.toLowerCase()));
  return places.includes(-1) ? undefined : places;
}

/** A column that the header names in another place than the format has it. */
export function misplacedColumn(header: string, format: TraceFormat): string | undefined {
  const names = cellsOf(header.toLowerCase());
  return format.columns.find((column, place) => {
    const found = names.indexOf(column.toLowerCase());
    return found >= 0 && found !== place;
  });
}

function cellsOf(line: string): string[] {
  // A comma within quotes groups thousands, and must not shift the columns after it.
  const bare = line.replace(/"[^"]*"/g, (cell) => cell.replaceAll(',', ''));
  return bare.split(/[,;\t]/).map((cell) => cell.replaceAll('"', '').trim());
}
