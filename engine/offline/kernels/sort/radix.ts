/** An entry is a 64-bit prefix, then the address and the length of its item. */
export const ENTRY: usize = 16;

/** Its counters are the table that engine/offline/sort/kernels.ts sets aside for each thread. */
const MAX_DIGIT_BITS: u32 = 12;
const INSERTION_LIMIT: usize = 24 * ENTRY;

let counters: usize = 0;
let spare: usize = 0;

/** `entries` has room for as many as will be sorted. */
export function useScratch(table: usize, entries: usize): void {
  counters = table;
  spare = entries;
}

/** A stable radix sort, highest digit first, that skips the bits in which all prefixes agree. */
export function sortByPrefix(start: usize, end: usize): void {
  if (end - start > INSERTION_LIMIT) {
    const varying = varyingBits(start, end);
    if (varying == 0) return;
    const width = 64 - <u32>clz(varying);
    const bits = min(min(width, MAX_DIGIT_BITS), 33 - clz(<u32>((end - start) / ENTRY)));
    const shift = <u64>(width - bits);
    const largest = distribute(start, end, shift, (1 << bits) - 1);
    if (shift == 0) return;
    if (largest > INSERTION_LIMIT) return sortBuckets(start, end, shift);
  }
  insertionSort(start, end);
}

function sortBuckets(start: usize, end: usize, shift: u64): void {
  while (start < end) {
    const digit = load<u64>(start) >> shift;
    let next = start + ENTRY;
    while (next < end && load<u64>(next) >> shift == digit) next += ENTRY;
    if (next - start > ENTRY) sortByPrefix(start, next);
    start = next;
  }
}

function varyingBits(start: usize, end: usize): u64 {
  const first = load<u64>(start);
  let varying: u64 = 0;
  for (let at = start; at < end; at += ENTRY) varying |= load<u64>(at) ^ first;
  return varying;
}

/** Orders by one digit, and returns the bytes in the largest bucket. */
function distribute(start: usize, end: usize, shift: u64, mask: u32): usize {
  const table = counters;
  const tableEnd = table + (<usize>mask + 1) * 4;
  for (let at = table; at < tableEnd; at += 16) v128.store(at, i32x4.splat(0));
  for (let at = start; at < end; at += ENTRY) {
    const counter = table + <usize>((<u32>(load<u64>(at) >> shift)) & mask) * 4;
    store<usize>(counter, load<usize>(counter) + ENTRY);
  }
  let largest: usize = 0;
  for (let at = table, place = spare; at < tableEnd; at += 4) {
    const size = load<usize>(at);
    store<usize>(at, place);
    place += size;
    largest = max(largest, size);
  }
  for (let at = start; at < end; at += ENTRY) {
    const counter = table + <usize>((<u32>(load<u64>(at) >> shift)) & mask) * 4;
    const place = load<usize>(counter);
    v128.store(place, v128.load(at));
    store<usize>(counter, place + ENTRY);
  }
  for (let at = start, from = spare; at < end; at += ENTRY, from += ENTRY) {
    v128.store(at, v128.load(from));
  }
  return largest;
}

function insertionSort(start: usize, end: usize): void {
  for (let next = start + ENTRY; next < end; next += ENTRY) {
    const prefix = load<u64>(next);
    if (load<u64>(next - ENTRY) <= prefix) continue;
    const entry = v128.load(next);
    let place = next;
    do {
      v128.store(place, v128.load(place - ENTRY));
      place -= ENTRY;
    } while (place > start && load<u64>(place - ENTRY) > prefix);
    v128.store(place, entry);
  }
}
