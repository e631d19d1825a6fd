// Moves records by a table of offsets, for arrays whose fastest axes are too short for SIMD.
import { copy } from '../bytes';

/** An entry is two 32-bit offsets: from `source`, and from `target`. */
const ENTRY_BYTES: usize = 8;

/** Goes through the table `count` times, and advances both addresses by their steps after each. */
export function moveByTable(
  target: usize,
  targetStep: usize,
  source: usize,
  sourceStep: usize,
  count: usize,
  table: usize,
  entries: usize,
  size: usize,
): void {
  const end = table + entries * ENTRY_BYTES;
  for (; count > 0; count--, target += targetStep, source += sourceStep) {
    if (size == 1) moveEach<u8>(target, source, table, end);
    else if (size == 2) moveEach<u16>(target, source, table, end);
    else if (size == 4) moveEach<u32>(target, source, table, end);
    else if (size == 8) moveEach<u64>(target, source, table, end);
    else {
      for (let at = table; at < end; at += ENTRY_BYTES)
        copy(target + load<u32>(at, 4), source + load<u32>(at), size);
    }
  }
}

function moveEach<T>(target: usize, source: usize, table: usize, end: usize): void {
  for (let at = table; at < end; at += ENTRY_BYTES)
    store<T>(target + load<u32>(at, 4), load<T>(source + load<u32>(at)));
}
