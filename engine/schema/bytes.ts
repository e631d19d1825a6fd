import { invalidArgument } from '../../devices/error.js';
import { isUint8Array } from '../../devices/realm.js';

/** Strings stand for their UTF-8 bytes. */
export type Bytes = string | Uint8Array;

/** The result may be the caller's own buffer, so use it before returning to the caller. */
export function bytesOf(given: Bytes, what: string): Uint8Array {
  if (isUint8Array(given)) return given;
  if (typeof given === 'string') return Buffer.from(given);
  throw invalidArgument(`${what} must be a string or a Uint8Array, not ${typeName(given)}`);
}

/** For a message about an argument of the wrong type. */
export function typeName(given: unknown): string {
  return given === null ? 'null' : typeof given;
}
