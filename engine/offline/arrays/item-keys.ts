// Gives each item of an array a key whose bytes compare as numpy.sort compares the items.
import type { ScalarType } from '../../formats/npy-dtype.js';

/** Writes the key of the item at `from` to `to`. */
type WriteKey = (items: Uint8Array, from: number, keys: Uint8Array, to: number) => void;

export interface ItemKey {
  readonly bytes: number;
  readonly write: WriteKey;
}

/** The first 16 bits of infinity, by the size of the float. Long doubles differ by platform. */
const INFINITIES = new Map([
  [2, 0x7c00],
  [4, 0x7f80],
  [8, 0x7ff0],
]);
const CHARACTER_BYTES = 4;

/** Undefined if items of this type have no order that is the same on every platform. */
export function itemKeyOf({ kind, itemBytes, isBigEndian }: ScalarType): ItemKey | undefined {
  if (itemBytes === 0) return undefined;
  const words = (wordBytes: number): ItemKey => ({
    bytes: itemBytes,
    write: bigEndian(itemBytes, isBigEndian ? 1 : wordBytes),
  });
  if ('SaV'.includes(kind)) return words(1);
  if (kind === 'U') return words(CHARACTER_BYTES);
  if (kind === 'u' || kind === 'b') return words(itemBytes);
  if (kind === 'i') return signedKey(words(itemBytes));
  if (kind === 'm' || kind === 'M') return timeKey(signedKey(words(itemBytes)));
  if (kind === 'f') return floatKey(itemBytes, isBigEndian);
  const part = floatKey(itemBytes / 2, isBigEndian);
  return part && complexKey(part);
}

/** Copies, and reverses each word. Its size is a power of two. */
function bigEndian(bytes: number, wordBytes: number): WriteKey {
  const flip = wordBytes - 1;
  return (items, from, keys, to) => {
    for (let at = 0; at < bytes; at++) keys[to + at] = items[from + (at ^ flip)];
  };
}

function signedKey({ bytes, write }: ItemKey): ItemKey {
  return {
    bytes,
    write(items, from, keys, to) {
      write(items, from, keys, to);
      keys[to] ^= 0x80;
    },
  };
}

/** NaT is the lowest integer and must come last. Subtracting 1 wraps it around. */
function timeKey({ bytes, write }: ItemKey): ItemKey {
  return {
    bytes,
    write(items, from, keys, to) {
      write(items, from, keys, to);
      for (let at = to + bytes - 1; at >= to; at--) if (keys[at]-- !== 0) break;
    },
  };
}

/** Both zeros get one key. So does every NaN: all ones, which no number has. */
function floatKey(bytes: number, isBigEndian: boolean): ItemKey | undefined {
  const infinity = INFINITIES.get(bytes);
  if (infinity === undefined) return undefined;
  const copy = bigEndian(bytes, isBigEndian ? 1 : bytes);
  return {
    bytes,
    write(items, from, keys, to) {
      copy(items, from, keys, to);
      const high = ((keys[to] & 0x7f) << 8) | keys[to + 1];
      let low = 0;
      for (let at = 2; at < bytes; at++) low |= keys[to + at];
      if (high > infinity || (high === infinity && low > 0)) keys.fill(0xff, to, to + bytes);
      else if (keys[to] < 0x80 || (high | low) === 0) keys[to] |= 0x80;
      else for (let at = 0; at < bytes; at++) keys[to + at] ^= 0xff;
    },
  };
}

/** The first byte says which parts are NaN. The real part and the imaginary one follow. */
function complexKey({ bytes, write }: ItemKey): ItemKey {
  const isNaN = (keys: Uint8Array, at: number): number =>
    Number((keys[at] & keys[at + 1]) === 0xff);
  return {
    bytes: 1 + 2 * bytes,
    write(items, from, keys, to) {
      write(items, from, keys, to + 1);
      write(items, from + bytes, keys, to + 1 + bytes);
      keys[to] = 2 * isNaN(keys, to + 1) + isNaN(keys, to + 1 + bytes);
    },
  };
}
