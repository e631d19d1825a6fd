// Encodes a text key 16 bytes at a time. `textCodec`, in engine/offline/sort/text/key-codec.ts,
// defines the encoding and writes the same bytes.

/** As `FILTERS` in engine/offline/sort/text/key-definition.ts. */
enum Filter {
  None,
  Dictionary,
  Printable,
}

const END: u8 = 0;
const ESCAPE: u8 = 1;

/** Returns where the encoding ends. It may use all of the room: twice the key's length, and 1. */
export function encodeText(
  start: usize,
  end: usize,
  at: usize,
  mask: u8,
  filter: Filter,
  foldsCase: bool,
): usize {
  const masks = i8x16.splat(mask);
  const caseBits = i8x16.splat(foldsCase ? 0x20 : 0);
  while (start < end) {
    const bytes = v128.load(start);
    const folding = v128.and(inline.always(between(bytes, 0x61, 0x7a)), caseBits);
    const encoded = v128.xor(v128.xor(bytes, folding), masks);
    let count = min<usize>(16, end - start);
    if (count >= 8) {
      v128.store(at, encoded);
    } else {
      // The room for the last few bytes may be less than a vector.
      store<u8>(at, i8x16.extract_lane_u(encoded, 0));
      count = 1;
    }
    const plainCount = <usize>ctz(~i8x16.bitmask(inline.always(plainBytes(bytes, filter))));
    if (plainCount >= count) {
      start += count;
      at += count;
      continue;
    }
    start += plainCount + 1;
    at += plainCount;
    if (filter != Filter.None) continue;
    store<u8>(at++, ESCAPE ^ mask);
    store<u8>(at++, (load<u8>(start - 1) + 1) ^ mask);
  }
  store<u8>(at, END ^ mask);
  return at + 1;
}

/** Marks the bytes that are neither dropped by the filter nor, without one, escaped. */
function plainBytes(bytes: v128, filter: Filter): v128 {
  if (filter == Filter.None) return i8x16.gt_u(bytes, i8x16.splat(ESCAPE));
  if (filter == Filter.Printable) return inline.always(between(bytes, 0x20, 0x7e));
  const letters = inline.always(between(v128.or(bytes, i8x16.splat(0x20)), 0x61, 0x7a));
  const digits = inline.always(between(bytes, 0x30, 0x39));
  const spaces = i8x16.eq(bytes, i8x16.splat(0x20));
  const otherBlanks = inline.always(between(bytes, 0x09, 0x0a));
  return v128.or(v128.or(letters, digits), v128.or(spaces, otherBlanks));
}

/** For bounds from 1 to 126, which signed comparisons serve. */
function between(bytes: v128, least: i8, most: i8): v128 {
  return v128.and(
    i8x16.gt_s(bytes, i8x16.splat(least - 1)),
    i8x16.lt_s(bytes, i8x16.splat(most + 1)),
  );
}
