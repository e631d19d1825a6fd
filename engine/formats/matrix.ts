// Parses a permutation's matrix of bits from text, as people, spreadsheets and numerical tools
// write it.
import { invalidArgument } from '../../devices/error.js';
import { decodeText, type Line, linesOf } from './text.js';

/** The largest matrix, 52 × 52, takes 136 KiB as numpy writes it and in UTF-16. */
export const MAX_MATRIX_FILE_BYTES = 2 ** 20;

/** A spreadsheet's error cell, such as #REF! or #N/A, starts no comment. */
const COMMENT = /(#(?!N\/A|[A-Z/0]+[!?])|\/\/|^%|^sep=.?$).*/;
/** What numpy prints around an array. */
const WRAPPING = /^(np\.|numpy\.)?(array|matrix)\(|\bdtype=[\w.]+/g;
const ROW_END = /[\]})]/;
const SEPARATORS = /[\s,;|"'[{(]+/;
/** Numerical tools write 1 as 1., 1.0 or 1.000e+00. */
const ENTRY = /^[01](\.0*)?(e[+-]?0+)?$/i;
const QUOTED_CHARACTERS = 20;

interface Row {
  readonly line: number;
  readonly entries: number[];
}

/** Reads a square matrix of 0s and 1s, as its rows. */
export function parseMatrix(bytes: Uint8Array, name: string): number[][] {
  const rows = rowsOf(linesOf(decodeText(bytes, name)), name);
  if (rows.length === 0) {
    throw invalidArgument(`${name} holds no matrix; write one row of 0s and 1s to a line`);
  }
  const ragged = rows.find(({ entries }) => entries.length !== rows.length);
  if (ragged) {
    throw invalidArgument(
      `${name} has ${rows.length} rows, but the one on line ${ragged.line} has ${ragged.entries.length} entries; make the matrix square`,
    );
  }
  return rows.map(({ entries }) => entries);
}

/** A row ends at a closing bracket, or with its line unless brackets nest, as in wrapped JSON. */
function rowsOf(lines: readonly Line[], name: string): Row[] {
  const texts = lines.map(({ text }) => text.replace(COMMENT, '').replace(WRAPPING, ''));
  const isNested = /^\s*\[\s*\[/.test(texts.join(''));
  const rows: Row[] = [];
  let open: Row | undefined;
  for (const [index, { number }] of lines.entries()) {
    for (const [part, text] of texts[index].split(ROW_END).entries()) {
      if (part > 0 || !isNested) open = undefined;
      for (const entry of entriesOf({ number, text }, name)) {
        if (!open) rows.push((open = { line: number, entries: [] }));
        open.entries.push(entry);
      }
    }
  }
  return rows;
}

function entriesOf({ number, text }: Line, name: string): number[] {
  return text.split(SEPARATORS).flatMap((word) => {
    if (/^[01]*$/.test(word)) return Array.from(word, Number);
    if (ENTRY.test(word)) return Number(word);
    if (/^(true|false)$/i.test(word)) return Number(word.toLowerCase() === 'true');
    throw invalidArgument(
      `${name}, line ${number}: ${JSON.stringify(word.slice(0, QUOTED_CHARACTERS))} is not 0 or 1; correct it, or start the line with # if it is a heading`,
    );
  });
}
