// Searches may read up to 15 bytes past the end of their range, so memory ends in some slack.

/** Faster than `memory.copy`, which on shared memory is a call to a word-by-word loop. */
export function copy(target: usize, source: usize, length: usize): void {
  if (length >= 16) {
    const last = length - 16;
    let at: usize = 0;
    for (; at + CACHE_LINE <= length; at += CACHE_LINE) {
      const from = source + at;
      const to = target + at;
      v128.store(to, v128.load(from));
      v128.store(to, v128.load(from, 16), 16);
      v128.store(to, v128.load(from, 32), 32);
      v128.store(to, v128.load(from, 48), 48);
    }
    for (; at < last; at += 16) v128.store(target + at, v128.load(source + at));
    v128.store(target + last, v128.load(source + last));
  } else if (length >= 8) {
    store<u64>(target, load<u64>(source));
    store<u64>(target + length - 8, load<u64>(source + length - 8));
  } else if (length >= 4) {
    store<u32>(target, load<u32>(source));
    store<u32>(target + length - 4, load<u32>(source + length - 4));
  } else {
    for (let at: usize = 0; at < length; at++) store<u8>(target + at, load<u8>(source + at));
  }
}

/** Where `byte` first is, or `end`. */
export function find(byte: u8, start: usize, end: usize): usize {
  const wanted = i8x16.splat(byte);
  for (let at = start; at < end; at += 16) {
    const matches = i8x16.bitmask(i8x16.eq(v128.load(at), wanted));
    if (matches != 0) return min(at + <usize>ctz(matches), end);
  }
  return end;
}

/** How many leading bytes agree, up to `limit`. */
export function sharedLength(one: usize, other: usize, limit: usize): usize {
  for (let at: usize = 0; at < limit; at += 16) {
    const differences =
      i8x16.bitmask(i8x16.eq(v128.load(one + at), v128.load(other + at))) ^ 0xffff;
    if (differences != 0) return min(at + <usize>ctz(differences), limit);
  }
  return limit;
}

export function compareBytes(one: usize, oneLength: usize, other: usize, otherLength: usize): i32 {
  const limit = min(oneLength, otherLength);
  const shared = sharedLength(one, other, limit);
  if (shared == limit) return <i32>oneLength - <i32>otherLength;
  return <i32>load<u8>(one + shared) - <i32>load<u8>(other + shared);
}

/** The eight bytes at `at`, the first one highest. */
export function loadBigEndian(at: usize): u64 {
  const reversal = i8x16(7, 6, 5, 4, 3, 2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  return i64x2.extract_lane(i8x16.swizzle(v128.load64_zero(at), reversal), 0);
}

export const CACHE_LINE: usize = 64;

/** Nothing reads it, but the compiler would drop loads whose values went nowhere. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars
let prefetched: u32 = 0;

/**
 * WebAssembly has no prefetch instruction, but plain loads in a row wait for memory together.
 * `marks` is the sum of such loads.
 */
export function keepLoads(marks: u32): void {
  prefetched += marks;
}
