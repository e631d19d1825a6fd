import type { Bytes } from '../schema/bytes.js';
import { keyOf } from './arguments.js';

/** Up to this length, a loop encodes a string faster than a call to the runtime does. */
const MAX_SHORT_KEY_BYTES = 48;
const MAX_ASCII = 0x7f;

const scratch = Buffer.alloc(MAX_SHORT_KEY_BYTES);
const scratchByLength = Array.from({ length: MAX_SHORT_KEY_BYTES + 1 }, (_, length) =>
  scratch.subarray(0, length),
);

/** As `keyOf`, but the bytes are good only until the next call. A short ASCII key allocates nothing. */
export function lookupKeyOf(given: Bytes): Uint8Array {
  if (typeof given !== 'string' || given.length > MAX_SHORT_KEY_BYTES) return keyOf(given);
  for (let at = 0; at < given.length; at++) {
    const code = given.charCodeAt(at);
    if (code > MAX_ASCII) return keyOf(given);
    scratch[at] = code;
  }
  return scratchByLength[given.length];
}
