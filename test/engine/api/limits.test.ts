import { expect, test } from 'vitest';
import { checkIsBatch } from '../../../engine/store/arguments.js';

test('a batch past the limit is refused before any operation is read', () => {
  const refusal = (code: string) => expect.objectContaining({ code });
  expect(() => checkIsBatch(new Array(2 ** 24 + 1))).toThrow(refusal('TOO_LARGE'));
  // At the limit it gets as far as its first operation, which is missing.
  expect(() => checkIsBatch(new Array(2 ** 24))).not.toThrow();
});
