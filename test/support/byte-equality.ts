// `toEqual` would compare two buffers as objects, with a key for each byte.
import { expect } from 'vitest';

expect.addEqualityTesters([
  function sameBytes(one: unknown, other: unknown) {
    return Buffer.isBuffer(one) && Buffer.isBuffer(other) ? one.equals(other) : undefined;
  },
]);
