import { constants } from 'node:buffer';
import { WearwellError } from '../../devices/error.js';
import { copyBytes } from '../../ftl/checkpoint/packed-bytes.js';

/**
 * A buffer for the caller to keep, with arbitrary contents. It shares its memory with nothing, so
 * the caller may transfer it. No pool would be safe, not even Node's own: a web byte stream
 * detaches the whole of what it is given, even if that is marked as untransferable.
 */
export function resultBuffer(bytes: number): Buffer {
  if (bytes > constants.MAX_LENGTH) {
    throw new WearwellError('TOO_LARGE', `a value of ${bytes} bytes fits no buffer; use getStream`);
  }
  return Buffer.allocUnsafeSlow(bytes);
}

/** A `resultBuffer` that holds a copy of `source`, or of a part of it. */
export function resultCopy(source: Uint8Array, from = 0, bytes = source.length): Buffer {
  const copy = resultBuffer(bytes);
  copyBytes(source, from, bytes, copy, 0);
  return copy;
}
