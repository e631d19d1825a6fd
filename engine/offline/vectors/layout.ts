// Maps an element's index to its address on the disks and back, in the banded layout of Cormen,
// "Vector Layout in Virtual-Memory Systems for Data-Parallel Computing".
import { invalidArgument } from '../../../devices/error.js';
import { recordsOf } from './dtypes.js';

/**
 * The banded layout. Each band of consecutive elements is cut into one column
 * for each processor. A track is a block from each disk, and holds as many rows of every column.
 * All three figures are powers of two, unless a band is a track: then the order is the plain one.
 */
export interface Layout {
  /** Columns in a band, one for each processor (P in the paper). */
  readonly processors: number;
  /** Records in one band (β in the paper). */
  readonly bandRecords: number;
  /** Records in one track (BD in the paper). */
  readonly trackRecords: number;
}

export interface Place {
  readonly track: number;
  readonly row: number;
  readonly processor: number;
}

export const LAYOUT_NAMES = ['row-major', 'column-major', 'vitter-shriver'] as const;
export type LayoutName = (typeof LAYOUT_NAMES)[number];

export function plainLayout(trackRecords: number): Layout {
  return { processors: 1, bandRecords: trackRecords, trackRecords };
}

/** Whether every element's address is its index. */
export function isPlain({ processors, bandRecords, trackRecords }: Layout): boolean {
  return processors === 1 || bandRecords === trackRecords;
}

export function hasSameOrder(a: Layout, b: Layout): boolean {
  if (isPlain(a) || isPlain(b)) return isPlain(a) && isPlain(b);
  return (
    a.processors === b.processors &&
    a.bandRecords === b.bandRecords &&
    a.trackRecords === b.trackRecords
  );
}

/**
 * Records in a window: the smallest aligned range that the layout only reorders within itself, and
 * so the least that must be in memory to convert between index order and address order.
 */
export function windowRecordsOf(layout: Layout): number {
  return isPlain(layout) ? layout.trackRecords : Math.max(layout.bandRecords, layout.trackRecords);
}

/** A plain vector has no padding; any other fills its last window with zeros. */
export function storedRecordsOf(layout: Layout, length: number): number {
  if (isPlain(layout)) return length;
  return Math.ceil(length / windowRecordsOf(layout)) * windowRecordsOf(layout);
}

export function placeOf({ processors, bandRecords, trackRecords }: Layout, index: number): Place {
  const bandRows = bandRecords / processors;
  const trackRows = trackRecords / processors;
  const globalRow = bandRows * Math.floor(index / bandRecords) + (index % bandRows);
  return {
    track: Math.floor(globalRow / trackRows),
    row: globalRow % trackRows,
    processor: Math.floor((index % bandRecords) / bandRows),
  };
}

/** In records from the start of the data. A processor's rows of a track lie together. */
export function addressOf(layout: Layout, index: number): number {
  const { track, row, processor } = placeOf(layout, index);
  return (track + processor / layout.processors) * layout.trackRecords + row;
}

export function indexAt(
  { processors, bandRecords, trackRecords }: Layout,
  address: number,
): number {
  const bandRows = bandRecords / processors;
  const trackRows = trackRecords / processors;
  const processor = Math.floor((address % trackRecords) / trackRows);
  const globalRow = Math.floor(address / trackRecords) * trackRows + (address % trackRows);
  return (
    bandRecords * Math.floor(globalRow / bandRows) + processor * bandRows + (globalRow % bandRows)
  );
}

/**
 * Records in a segment: an aligned group of consecutive indices whose addresses are consecutive
 * too.
 */
export function segmentRecordsOf({ processors, bandRecords, trackRecords }: Layout): number {
  return Math.min(bandRecords, trackRecords) / processors;
}

/** Gives the addresses of the indices from `start` to `end`, in index order, as ranges. */
export function forEachSegment(
  layout: Layout,
  start: number,
  end: number,
  visit: (startAddress: number, endAddress: number) => void,
): void {
  if (isPlain(layout)) return visit(start, end);
  const segment = segmentRecordsOf(layout);
  const { processors, bandRecords, trackRecords } = layout;
  // Segments lie a fixed stride apart along a column of a wide band, and across a narrow one.
  const isWide = bandRecords > trackRecords;
  const stride = isWide ? trackRecords : trackRecords / processors;
  const lineRecords = isWide ? bandRecords / processors : bandRecords;
  for (let index = start; index < end;) {
    const lineEnd = Math.min(end, index - (index % lineRecords) + lineRecords);
    let skipped = index % segment;
    for (let address = addressOf(layout, index - skipped); index < lineEnd; address += stride) {
      const count = Math.min(segment - skipped, lineEnd - index);
      visit(address + skipped, address + skipped + count);
      index += count;
      skipped = 0;
    }
  }
}

/** Copies whole windows into the other order. */
export function reorder(
  layout: Layout,
  itemBytes: number,
  from: Uint8Array,
  to: Uint8Array,
  order: 'index' | 'address',
): void {
  if (isPlain(layout)) return to.set(from);
  // A window is a matrix of segments, and its two orders are each other's transposes.
  const segment = segmentRecordsOf(layout);
  const window = windowRecordsOf(layout);
  const isWide = layout.bandRecords > layout.trackRecords;
  const segmentsPerColumn = window / layout.processors / segment;
  const rows = isWide === (order === 'address') ? layout.processors : segmentsPerColumn;
  const columns = window / segment / rows;
  const source = recordsOf(itemBytes, from);
  const target = recordsOf(itemBytes, to);
  for (let base = 0, at = 0; base < source.length; base += window) {
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        const start = base + (column * rows + row) * segment;
        for (let offset = 0; offset < segment; offset++) target[start + offset] = source[at++];
      }
    }
  }
}

export function isPowerOfTwo(count: number): boolean {
  return count >= 1 && ceilPowerOfTwo(count) === count;
}

export function ceilPowerOfTwo(count: number): number {
  let power = 1;
  while (power < count) power *= 2;
  return power;
}

export function floorPowerOfTwo(count: number): number {
  return ceilPowerOfTwo(Math.floor(count) + 1) / 2;
}

/**
 * Checks the paper's conditions: every figure is a power of two, disks ≤ processors ≤ records in a
 * track, and processors ≤ records in a band.
 */
export function checkLayout(layout: Layout, diskCount: number): void {
  const { processors, bandRecords, trackRecords } = layout;
  const figures = {
    'number of disks': diskCount,
    'number of processors': processors,
    'band size': bandRecords,
    'number of records in a block': trackRecords / diskCount,
  };
  for (const [name, figure] of Object.entries(figures)) {
    if (isPowerOfTwo(figure)) continue;
    throw invalidArgument(`in a banded layout the ${name} must be a power of two, not ${figure}`, {
      options: name === 'number of disks' ? ['disks'] : [],
    });
  }
  if (processors < diskCount || processors > trackRecords) {
    throw invalidArgument(
      `${diskCount} disks with tracks of ${trackRecords} records take ${diskCount} to ${trackRecords} processors, not ${processors}`,
    );
  }
  if (bandRecords < processors) {
    throw invalidArgument(`a band needs a record for each of the ${processors} processors`);
  }
}
