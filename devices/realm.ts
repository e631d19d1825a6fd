// Jest runs the library in a vm context, whose `Error` and `Uint8Array` are not those of Node's
// own modules. `instanceof` then gives the wrong answer, and these tests give the right one.
import { types } from 'node:util';

/** True of a `Buffer` too. */
export function isUint8Array(given: unknown): given is Uint8Array {
  return given instanceof Uint8Array || types.isUint8Array(given);
}

export function isError(given: unknown): given is Error {
  return given instanceof Error || types.isNativeError(given);
}

/** True of any implementation of `URL`, such as jsdom's. */
export function isUrl(given: unknown): given is URL {
  return Object.prototype.toString.call(given) === '[object URL]';
}
