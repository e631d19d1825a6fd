// Transposes in memory, in AssemblyScript, with SIMD for the common record sizes.
import { copy } from '../bytes';
import { fromPlanes, MAX_CHANNELS, toPlanes } from './narrow';
import { square } from './square';

export { moveByTable } from './table';

const LINE_BYTES: usize = 64;
const VECTOR_BYTES: usize = 16;
/** Records of no special size move in groups of this many rows. */
const GROUP_ROWS: usize = 32;
/** A shorter narrow matrix does not repay the making of its masks. */
const MIN_NARROW_RECORDS: usize = 512;

/** The rows of `source` are `rowBytes` apart, and those of `target` are `pitch` bytes apart. */
export function transpose(
  target: usize,
  pitch: usize,
  source: usize,
  rows: usize,
  columns: usize,
  size: usize,
  rowBytes: usize,
): void {
  if (size == 1) byVectors<u8>(target, pitch, source, rows, columns, rowBytes);
  else if (size == 2) byVectors<u16>(target, pitch, source, rows, columns, rowBytes);
  else if (size == 4) byVectors<u32>(target, pitch, source, rows, columns, rowBytes);
  else if (size == 8) byVectors<u64>(target, pitch, source, rows, columns, rowBytes);
  else byRecords(target, pitch, source, rows, columns, size, rowBytes);
}

/** Finishes each cache line of the target at once, since its rows may all fall in one cache set. */
function byVectors<T>(
  target: usize,
  pitch: usize,
  source: usize,
  rows: usize,
  columns: usize,
  rowBytes: usize,
): void {
  const size = sizeof<T>();
  const side = VECTOR_BYTES / size;
  let evenRows = rows - (rows % side);
  let evenColumns = columns - (columns % side);
  const groupRows = (LINE_BYTES * 4) / size;
  for (let top: usize = 0; top < evenRows; top += groupRows) {
    const bottom = min(evenRows, top + groupRows);
    for (let column: usize = 0; column < evenColumns; column += side) {
      for (let row = top; row < bottom; row += side) {
        square<T>(
          target + column * pitch + row * size,
          pitch,
          source + row * rowBytes + column * size,
          rowBytes,
        );
      }
    }
  }
  if (isNarrow(columns, rows, side) && rowBytes == columns * size) {
    toPlanes(target, pitch, source, columns, rows / side, size);
    evenColumns = columns;
  } else if (isNarrow(rows, columns, side) && pitch == rows * size) {
    fromPlanes(target, source, rowBytes, rows, columns / side, size);
    evenRows = rows;
  }
  for (let row = evenRows; row < rows; row++)
    line<T>(target + row * size, pitch, source + row * rowBytes, size, evenColumns);
  for (let column = evenColumns; column < columns; column++)
    line<T>(target + column * pitch, size, source + column * size, rowBytes, rows);
}

/** Whether no square fits the width, but narrow.ts can serve. */
function isNarrow(width: usize, length: usize, side: usize): bool {
  return width > 1 && width < side && width <= MAX_CHANNELS && length >= MIN_NARROW_RECORDS;
}

function line<T>(
  target: usize,
  targetStep: usize,
  source: usize,
  sourceStep: usize,
  count: usize,
): void {
  for (; count > 0; count--, target += targetStep, source += sourceStep)
    store<T>(target, load<T>(source));
}

function byRecords(
  target: usize,
  pitch: usize,
  source: usize,
  rows: usize,
  columns: usize,
  size: usize,
  rowBytes: usize,
): void {
  for (let top: usize = 0; top < rows; top += GROUP_ROWS) {
    const bottom = min(rows, top + GROUP_ROWS);
    for (let column: usize = 0; column < columns; column++) {
      let to = target + column * pitch + top * size;
      let from = source + top * rowBytes + column * size;
      for (let left = bottom - top; left > 0; left--, to += size, from += rowBytes) {
        // A wider word is one move, and the next record overwrites its excess.
        if (size == 3 && left > 1) store<u32>(to, load<u32>(from));
        else copy(to, from, size);
      }
    }
  }
}
