// Reads and checks the index vector, whose entries are the elements' destinations.
import { invalidArgument, type WearwellError } from '../../../../devices/error.js';
import { elementsOf, itemBytesOf, kindOf } from '../dtypes.js';
import { StretchReader } from '../index-order.js';
import type { Vector } from '../vector.js';

/** What every way of permuting reads. */
export interface RouteSources {
  readonly source: Vector;
  readonly index: Vector;
  /** Records read at once: a multiple of both vectors' windows. */
  readonly stretchRecords: number;
}

/** Bytes that an `IndexReader` needs for each entry, beside those of its `StretchReader`. */
export const DESTINATION_BYTES = Float64Array.BYTES_PER_ELEMENT;

const HIGH_WORD = 2 ** 32;

export function checkIndex(source: Vector, index: Vector): void {
  if (!['i', 'u'].includes(kindOf(index.dtype))) {
    throw invalidArgument(`the index ${index.name} holds ${index.dtype}; cast it to integers`);
  }
  if (index.length === source.length) return;
  throw invalidArgument(
    `the index ${index.name} has ${index.length} entries and ${source.name} has ` +
      `${source.length} elements; give an entry for each element`,
  );
}

/** `position` is that of the second entry, if the index is still there to be searched. */
export function repeatedIndex(name: string, destination: number, position?: number): WearwellError {
  const where = position === undefined ? '' : ` at position ${position}`;
  return invalidArgument(
    `the index ${name} repeats ${destination}${where}; a permutation names each place once`,
  );
}

/** Reads an index vector a stretch at a time, and refuses any entry that is out of range. */
export class IndexReader {
  readonly #index: Vector;
  readonly #reader: StretchReader;
  readonly #destinations: Float64Array;

  constructor({ index, stretchRecords }: RouteSources) {
    this.#index = index;
    this.#reader = new StretchReader(index, stretchRecords);
    this.#destinations = new Float64Array(stretchRecords);
  }

  /** The result is good until the next call. */
  async read(start: number): Promise<Float64Array> {
    const { dtype, itemBytes, length, name } = this.#index;
    const bytes = await this.#reader.read(start);
    const destinations = this.#destinations.subarray(0, bytes.length / itemBytes);
    const entries = elementsOf(dtype, bytes);
    if (itemBytesOf(dtype) === 8) joinWords(bytes, destinations);
    else for (let at = 0; at < entries.length; at++) destinations[at] = Number(entries[at]);
    for (let at = 0; at < destinations.length; at++) {
      if (destinations[at] >= 0 && destinations[at] < length) continue;
      throw invalidArgument(
        `the index ${name} has ${entries[at]} at position ${start + at}; ` +
          `its entries must lie between 0 and ${length - 1}`,
      );
    }
    return destinations;
  }
}

/** The position of the second entry that names `destination`. */
export async function findRepeat(
  sources: RouteSources,
  destination: number,
  signal: AbortSignal,
): Promise<number | undefined> {
  const reader = new IndexReader(sources);
  let isSeen = false;
  for (let start = 0; start < sources.index.length; start += sources.stretchRecords) {
    signal.throwIfAborted();
    const destinations = await reader.read(start);
    const first = destinations.indexOf(destination);
    const second = isSeen ? first : destinations.indexOf(destination, first + 1);
    if (second >= 0) return start + second;
    isSeen ||= first >= 0;
  }
  return undefined;
}

/** Far faster than through bigints. A negative entry becomes one that is too large. */
function joinWords(bytes: Uint8Array, destinations: Float64Array): void {
  const words = new Uint32Array(bytes.buffer, bytes.byteOffset, 2 * destinations.length);
  for (let at = 0; at < destinations.length; at++) {
    destinations[at] = words[2 * at] + words[2 * at + 1] * HIGH_WORD;
  }
}
