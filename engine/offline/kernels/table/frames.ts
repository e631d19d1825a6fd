// A frame is a record's encoded keys, `KEY_END`, the record with its line end, and `FRAME_END`.
// Both functions may write up to 15 bytes past what they return.
import { find } from '../bytes';

const FRAME_END: u8 = 0;
/** As `LEADING_KEY_END` in engine/offline/sort/format.ts. */
const KEY_END: u8 = 1;
/** In the record, the bytes 0 and 1 are written as this, and then themselves plus one. */
const ESCAPE: u8 = 1;

/** Where `unframe` stopped, since a frame may span its calls. */
let isInRecord = false;
let isEscaped = false;

/** Adds a record to the keys that end at `at`, and returns the end of the frame. */
export function closeFrame(start: usize, end: usize, at: usize): usize {
  store<u8>(at++, KEY_END);
  while (true) {
    const count = inline.always(copyPlain(start, end, at));
    start += count;
    at += count;
    if (start == end) break;
    store<u8>(at++, ESCAPE);
    store<u8>(at++, load<u8>(start++) + 1);
  }
  store<u8>(at, FRAME_END);
  return at + 1;
}

/** Copies the records out of the next stretch of frames, and returns where they end. */
export function unframe(start: usize, end: usize, at: usize): usize {
  while (start < end) {
    if (!isInRecord) {
      start = inline.always(find(KEY_END, start, end));
      isInRecord = start++ < end;
    } else if (isEscaped) {
      store<u8>(at++, load<u8>(start++) - 1);
      isEscaped = false;
    } else {
      const count = inline.always(copyPlain(start, end, at));
      start += count;
      at += count;
      if (start == end) break;
      isInRecord = isEscaped = load<u8>(start++) == ESCAPE;
    }
  }
  return at;
}

/** Copies as far as the first byte that is 0 or 1, and returns the count. */
function copyPlain(start: usize, end: usize, target: usize): usize {
  const length = end - start;
  for (let count: usize = 0; count < length; count += 16) {
    const bytes = v128.load(start + count);
    v128.store(target + count, bytes);
    const stops = i8x16.bitmask(i8x16.le_u(bytes, i8x16.splat(ESCAPE)));
    if (stops != 0) return min(count + <usize>ctz(stops), length);
  }
  return length;
}
