import { expect, test } from 'vitest';
import { lookupKeyOf } from '../../../engine/store/lookup-key.js';

test.each(['', '\0', '\x7f', '\x80', 'ÿ', 'Ł', '🐎', '\ud800'])(
  'a key of any length that ends in %j is its UTF-8',
  (ending) => {
    for (let length = 0; length < 70; length++) {
      const key = 'user:42/'.repeat(9).slice(0, length) + ending;
      expect(lookupKeyOf(key)).toEqual(Buffer.from(key));
    }
  },
);
