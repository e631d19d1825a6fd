import { describe, expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { compileLineOrder } from '../../../../engine/offline/sort/text/line-order.js';
import { preambleBytes } from '../../../../engine/offline/sort/text/preamble.js';
import {
  flagsOf,
  gnuSort,
  hasGnuSort,
  joinLines,
  nastyLines,
  randomOrder,
} from '../../../support/gnu-sort.js';

/** Between digits, so that a read outside the line's range changes the answer. */
const framed = (line) => Buffer.concat([Buffer.from('7'), line, Buffer.from('7')]);
const comparer = (order) => (a, b) =>
  order.compare(framed(a), 1, a.length + 1, framed(b), 1, b.length + 1);

function encoded(order, line) {
  const target = Buffer.alloc(1 + order.maxKeyBytes(line.length));
  const end = order.encodeKey(framed(line), 1, line.length + 1, target, 1);
  if (end > target.length) throw new Error('the key is longer than maxKeyBytes');
  return target.subarray(1, end);
}

describe('line order', () => {
  test.skipIf(!hasGnuSort)('is that of GNU sort', () => {
    for (let seed = 1; seed <= 60; seed++) {
      const random = new Random(seed);
      const options = randomOrder(random);
      const lines = nastyLines(random, 120, options);
      const compare = comparer(compileLineOrder(options));
      const sorted = lines
        .toSorted(compare)
        .filter((line, at, all) => !options.unique || at === 0 || compare(all[at - 1], line) !== 0);
      const expected = gnuSort(flagsOf(options), joinLines(lines, options)).stdout;
      expect(joinLines(sorted, options).toString('latin1'), `seed ${seed}`).toBe(
        expected.toString('latin1'),
      );
    }
  });

  test('encoded keys order as the keys do, and none is a prefix of another', () => {
    for (let seed = 1; seed <= 200; seed++) {
      const random = new Random(seed);
      const options = { ...randomOrder(random), stable: true };
      const order = compileLineOrder(options);
      const compare = comparer(order);
      const lines = nastyLines(random, 80, options).sort(compare);
      const keys = lines.map((line) => encoded(order, line));
      const isWrong = (key, at) => {
        if (compare(lines[at], lines[at + 1]) === 0) return !key.equals(keys[at]);
        return keys[at].compare(key) >= 0 || key.subarray(0, keys[at].length).equals(keys[at]);
      };
      expect(keys.slice(1).findIndex(isWrong), `seed ${seed}`).toBe(-1);
    }
  });

  test('numbers of any length are exact', () => {
    const positive = [124, 125, 126, 255, 256, 70_000].flatMap((zeros) =>
      ['0', '0.01', '1'].map((last) => `1${'0'.repeat(zeros - 1)}${last}`),
    );
    const ascending = [...positive.map((text) => `-${text}`).reverse(), '-.1', 'x', ...positive];
    const lines = ascending.map((text) => Buffer.from(text));
    const order = compileLineOrder({ numeric: true, stable: true });
    for (let at = 1; at < lines.length; at++) {
      expect(comparer(order)(lines[at - 1], lines[at])).toBeLessThan(0);
      expect(encoded(order, lines[at - 1]).compare(encoded(order, lines[at]))).toBe(-1);
    }
  });

  test.each([
    [{ keys: ['2,2x'] }, 'modifier x'],
    [{ keys: ['1V,1n'] }, "n and V in the key '1V,1n' are incompatible"],
    [{ keys: ['0'] }, 'count from 1'],
    [{ keys: ['1.0'] }, 'count from 1'],
    [{ keys: ['1,'] }, 'not a key'],
    [{ separator: '' }, 'one byte'],
    [{ separator: 'é' }, 'one byte'],
    [{ separator: '\\n' }, 'one byte'],
  ])('refuses %j', (options, message) => {
    expect(() => compileLineOrder(options)).toThrow(message);
  });
});

describe('preamble', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const utf32 = (text) => Buffer.from(Uint32Array.from(text, (c) => `${c}`.codePointAt(0)).buffer);

  test('measures a UTF-8 mark', () => {
    const texts = ['\ufeffa', '\ufeff', 'a\ufeff', ''];
    expect(texts.map((text) => preambleBytes(Buffer.from(text), 'in'))).toEqual([3, 3, 0, 0]);
  });

  test.each(['\ufeff日本\n', 'café\r\ntea\r\n'])('refuses wide encodings of %j', (text) => {
    expect(() => preambleBytes(utf16(text), 'in')).toThrow(/in is UTF-16LE.*iconv/);
    expect(() => preambleBytes(utf16(text).swap16(), 'in')).toThrow('UTF-16BE');
    expect(() => preambleBytes(utf32(text), 'in')).toThrow('UTF-32LE');
    expect(() => preambleBytes(utf32(text).swap32(), 'in')).toThrow('UTF-32BE');
  });

  test('takes zero-terminated and binary data', () => {
    expect(preambleBytes(Buffer.from('d\0c\0b\0a\0'), 'in', true)).toBe(0);
    const texts = [
      'a\0b\nc\0d\n',
      'a\0b\0c\0d\0\nb\0c\0d\0e\0\n',
      '\0'.repeat(64),
      '\0\n'.repeat(64),
    ];
    for (const bytes of [...texts.map((text) => Buffer.from(text)), new Random(1).bytes(600)]) {
      expect(preambleBytes(bytes, 'in')).toBe(0);
    }
  });
});
