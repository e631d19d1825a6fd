// Estimates how much index space the input needs, which decides how much of it fits in one load.
import { type Budget, LOAD_SLACK_BYTES } from './budget.js';
import type { ItemFormat } from './format.js';
import type { InputReader } from './input-reader.js';
import { ENTRY_BYTES, KEY_HEADER_BYTES } from './kernels.js';

const SAMPLE_BYTES = 2 ** 15;
/** Lines vary, and a load that outgrows its space makes a second, tiny run. */
const LINE_MARGIN = 1.1;
/** So that a load of short lines after long ones does not make very many runs. */
const MIN_LINE_SPACE = 0.15;

/** For each byte of input: how many items, and how much space to index them. */
export interface Density {
  readonly items: number;
  readonly space: number;
}

/** What a forecast knows of the input. */
export interface Workload {
  readonly format: ItemFormat;
  readonly bytes: number;
  readonly density: Density;
  /** How many inputs there are, if they are only to be merged. */
  readonly sortedInputs: number | undefined;
}

/** Exact for records, and for lines a guess from the first few. */
export async function sampleDensity(reader: InputReader, format: ItemFormat): Promise<Density> {
  const { recordBytes, lineOrder } = format;
  if (!lineOrder) return { items: 1 / recordBytes, space: ENTRY_BYTES / recordBytes };
  const sample = await reader.peek(SAMPLE_BYTES);
  const key = new Uint8Array(format.keyRoom(sample.length + 1));
  let [start, items, space] = [0, 0, 0];
  for (let end; (end = format.endOf(sample, start)) > 0; start = end, items++) {
    space += ENTRY_BYTES;
    if (!format.hasEncodedKeys) continue;
    space += KEY_HEADER_BYTES + lineOrder.encodeKey(sample, start, end - 1, key, 0);
  }
  return { items: items / (start || 1), space: space / (start || 1) };
}

/** How much input to put in an area, so that the rest can index it. */
export function loadBytes(
  areaBytes: number,
  space: number,
  format: ItemFormat,
  budget: Budget,
): number {
  const room = areaBytes - LOAD_SLACK_BYTES;
  const { recordBytes } = format;
  if (recordBytes > 0) return Math.floor(room / (recordBytes + ENTRY_BYTES)) * recordBytes;
  const share = 1 + Math.max(MIN_LINE_SPACE, LINE_MARGIN * space);
  return Math.floor(Math.min(room / share, room - format.keyRoom(budget.maxItemBytes)));
}
