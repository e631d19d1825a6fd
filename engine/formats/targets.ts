// Parses the file that says where each page must go in a planned move of flash pages.
import * as z from 'zod';
import { invalidArgument } from '../../devices/error.js';
import { isError } from '../../devices/realm.js';
import { decodeText, linesOf } from './text.js';

/** For each page of each block, the group it must join, or null if it is invalid. */
export type TargetTable = (number | null)[][];

interface Row {
  /** How a message names the row. */
  readonly place: string;
  readonly groups: (number | null)[];
}

const blocksSchema = z.array(z.array(z.int().nonnegative().nullable()));
const INVALID_PAGE = /^(-|-1|null)$/i;
/** Numerical tools write whole numbers as 2.0 or 2.000e+00. */
const NUMBER = /^\d+(\.\d+)?(e\+?\d+)?$/i;
/** A comment, or a spreadsheet's note of its separator. An error cell such as #REF! is neither. */
const REMARK = /^(#(?!N\/A|[A-Z/0]+[!?])|sep=.?$)/;
const QUOTED_CHARACTERS = 20;

/** Reads a move's targets, as JSON or as a table, and renumbers the groups from 0. */
export function parseTargets(bytes: Uint8Array, name: string, firstGroup?: number): TargetTable {
  const text = decodeText(bytes, name).trimEnd();
  const isJson = /^\s*[[{]/.test(text);
  const rows = isJson ? jsonRows(text, name) : tableRows(text, name);
  checkShape(rows, name);
  const first = firstGroup ?? evidentFirstGroup(rows) ?? (isJson ? 1 : undefined);
  if (first === undefined) {
    throw invalidArgument(
      `${name} has neither group 0 nor group ${rows.length}, so it could count from 0 or 1; say which with --first-group`,
    );
  }
  checkGroups(rows, first);
  return rows.map(({ groups }) => groups.map((group) => (group === null ? null : group - first)));
}

function jsonRows(text: string, name: string): Row[] {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const reason = isError(error) ? error.message : String(error);
    throw invalidArgument(`${name} is not valid JSON: ${reason}`);
  }
  const wrapped = z.object({ targets: z.unknown() }).safeParse(value);
  const { data, error } = blocksSchema.safeParse(wrapped.success ? wrapped.data.targets : value);
  if (error) {
    const at = error.issues[0].path.map((key) => `[${String(key)}]`).join('');
    throw invalidArgument(
      `${name} has no valid targets${at}; give an array for each block, of group numbers or null`,
    );
  }
  return data.map((groups, index) => ({ place: `block ${index + 1} of ${name}`, groups }));
}

/** One separator serves the whole table, so that a decimal comma never splits a cell. */
function tableRows(text: string, name: string): Row[] {
  const lines = linesOf(text).filter((line) => !REMARK.test(line.text));
  const separator = [';', ','].find((mark) => lines.some((line) => line.text.includes(mark)));
  return lines.flatMap((line) => {
    const place = `line ${line.number} of ${name}`;
    const cells = line.text
      .split(separator ?? /\s+/)
      .map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
    const filled = cells.slice(0, cells.findLastIndex(Boolean) + 1);
    return filled.length > 0 ? [{ place, groups: filled.map((cell) => groupIn(cell, place)) }] : [];
  });
}

function groupIn(cell: string, place: string): number | null {
  if (INVALID_PAGE.test(cell)) return null;
  if (NUMBER.test(cell) && Number.isInteger(Number(cell))) return Number(cell);
  const found = cell === '' ? 'an empty cell' : `"${cell.slice(0, QUOTED_CHARACTERS)}"`;
  throw invalidArgument(
    `${place} has ${found}; write a group number, or - for an invalid page, and start a heading with #`,
  );
}

function checkShape(rows: Row[], name: string): void {
  const pageCount = rows[0]?.groups.length;
  if (!pageCount) throw invalidArgument(`${name} lists no pages; give each block's target groups`);
  const uneven = rows.find(({ groups }) => groups.length !== pageCount);
  if (!uneven) return;
  throw invalidArgument(
    `${uneven.place} has ${uneven.groups.length} of a block's ${pageCount} pages; list every page, invalid ones too`,
  );
}

function checkGroups(rows: Row[], first: number): void {
  const last = first + rows.length - 1;
  const sizes = new Uint32Array(last + 1);
  for (const { place, groups } of rows) {
    for (const group of groups.filter((group) => group !== null)) {
      if (group < first || group > last) {
        throw invalidArgument(
          `${place} names group ${group}; with ${rows.length} blocks counted from ${first}, use ${first} to ${last}`,
        );
      }
      if (++sizes[group] > groups.length) {
        throw invalidArgument(
          `${place} overfills group ${group}; send it at most a block's ${groups.length} pages`,
        );
      }
    }
  }
}

/** With n blocks, only a count from 0 has a group 0, and only a count from 1 has a group n. */
function evidentFirstGroup(rows: Row[]): number | undefined {
  const has = (group: number): boolean => rows.some(({ groups }) => groups.includes(group));
  if (has(0)) return 0;
  return has(rows.length) ? 1 : undefined;
}
