import { describe, expect, it } from 'vitest';
import { addMultiple, inverse, multiply } from '../../../ftl/movement/gf256.js';

function shiftAndAdd(left, right) {
  let product = 0;
  for (let bit = 7; bit >= 0; bit--) {
    product = (product << 1) ^ (product & 0x80 ? 0x11d : 0) ^ ((right >> bit) & 1 ? left : 0);
  }
  return product;
}

const elements = Array.from({ length: 256 }, (_, element) => element);

describe('GF(2^8)', () => {
  it('multiplies as polynomials do', () => {
    const wrong = elements.filter((a) =>
      elements.some((b) => multiply(a, b) !== shiftAndAdd(a, b)),
    );
    expect(wrong).toEqual([]);
  });

  it('inverts everything but zero', () => {
    for (const element of elements.slice(1)) expect(shiftAndAdd(element, inverse(element))).toBe(1);
    expect(() => inverse(0)).toThrow('non-zero');
  });

  it.each([0, 1, 2, 255])(
    'adds %i times a view at any alignment, and nothing around it',
    (weight) => {
      const source = Uint8Array.from({ length: 48 }, (_, at) => at * 37 + 11);
      for (const length of [0, 1, 3, 4, 7, 8, 33]) {
        for (let offsets = 0; offsets < 16; offsets++) {
          const [to, from] = [offsets >> 2, offsets & 3];
          const target = source.toReversed();
          const expected = target.slice();
          for (let at = 0; at < length; at++) {
            expected[to + at] ^= shiftAndAdd(weight, source[from + at]);
          }
          addMultiple(target.subarray(to), source.subarray(from, from + length), weight);
          expect(target).toEqual(expected);
        }
      }
    },
  );

  it('refuses a source longer than the target', () => {
    expect(() => addMultiple(new Uint8Array(3), new Uint8Array(4), 1)).toThrow('room');
  });
});
