import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { kernelModule, sharedMemory } from '../../../../engine/io/wasm.js';
import { ItemFormat } from '../../../../engine/offline/sort/format.js';
import { kernelsFor } from '../../../../engine/offline/sort/kernels.js';
import { compileLineOrder } from '../../../../engine/offline/sort/text/line-order.js';
import { scratch } from '../../../cli/shell.js';
import {
  flagsOf,
  gnuSort,
  hasGnuSort,
  joinLines,
  nastyLines,
  orderWith,
  PIECES_BY_ORDER,
} from '../../../support/gnu-sort.js';

const SEEDS = 6;

/** Sorts by the encoded keys, as the kernels do, and checks that `compare` agrees. */
function sortedByKeys(lines: Buffer[], options): Buffer[] {
  const order = compileLineOrder(options);
  const items = lines.map((line) => {
    // Between bytes that would change the key if they were read.
    const framed = Buffer.concat([Buffer.from('7'), line, Buffer.from('7K')]);
    const room = Buffer.alloc(order.maxKeyBytes(line.length));
    const end = order.encodeKey(framed, 1, line.length + 1, room, 0);
    if (end > room.length) throw new Error('the key is longer than maxKeyBytes');
    return { line, key: room.subarray(0, end) };
  });
  const lastResort = order.hasLastResort ? (order.isReversed ? -1 : 1) : 0;
  const compare = (a, b) => a.key.compare(b.key) || lastResort * a.line.compare(b.line);
  items.sort(compare);
  const agrees = ({ line }, at) => {
    const before = items[at].line;
    const found = order.compare(before, 0, before.length, line, 0, line.length);
    return Math.sign(found) === compare(items[at], items[at + 1]);
  };
  expect(items.slice(1).every(agrees)).toBe(true);
  return items
    .filter((item, at) => !options.unique || at === 0 || compare(items[at - 1], item) !== 0)
    .map(({ line }) => line);
}

function expectAsGnu(lines: Buffer[], options, label: string, moreFlags: string[] = []) {
  const flags = [...flagsOf(options), ...moreFlags];
  const { stdout, stderr } = gnuSort(flags, joinLines(lines, options));
  expect(`${stderr}`).toBe('');
  expect(
    joinLines(sortedByKeys(lines, options), options).toString('latin1'),
    `${label}: ${flags.join(' ')}`,
  ).toBe(stdout.toString('latin1'));
}

/** significand · 2^power, with all its decimal digits. */
function decimalOf(significand: bigint, power: number): [digits: bigint, power: number] {
  return power < 0
    ? [significand * 5n ** BigInt(-power), power]
    : [significand << BigInt(power), 0];
}

/** Spellings of two neighbouring long doubles, of the tie between them, and of numbers near these. */
function around(significand: bigint, power: number): string[] {
  return [0n, 1n, 2n].flatMap((halves) => {
    const doubled = 2n * significand + halves;
    const [digits, exponent] = decimalOf(doubled, power - 1);
    const text = `${digits}`;
    const cuts = [15, 17, 19, 20, 21, 23, 30, 31].map(
      (count) => `.${text.slice(0, count)}e${exponent + text.length}`,
    );
    const near = [-1n, 0n, 1n].flatMap((step) => [
      `${1000n * digits + step}e${exponent - 3}`,
      `0x${(4096n * doubled + step).toString(16)}p${power - 13}`,
    ]);
    return [...cuts, ...near];
  });
}

const shuffled = (random: Random, texts: string[]) =>
  Array.from(random.permutation(texts.length), (at) => Buffer.from(texts[at]));

describe.skipIf(!hasGnuSort)('against GNU sort', () => {
  test.each(Object.entries(PIECES_BY_ORDER))('-%s', (letter, pieces) => {
    const source = scratch()('source');
    for (let seed = 1; seed <= SEEDS; seed++) {
      const random = new Random(seed + 1000 * letter.charCodeAt(0));
      const salt = Buffer.from(random.bytes(16));
      fs.writeFileSync(source, salt);
      const options = { ...orderWith(random, letter), randomSalt: salt.toString('hex') };
      const lines = nastyLines(random, 200, options, pieces);
      expectAsGnu(lines, options, `seed ${seed}`, [`--random-source=${source}`]);
    }
  });

  // Other processors have other long doubles.
  describe.skipIf(process.arch !== 'x64')('-g', () => {
    const options = { generalNumeric: true, stable: true };

    test('rounds as a long double does', () => {
      for (let seed = 1; seed <= SEEDS; seed++) {
        const random = new Random(seed);
        const any = () => Buffer.from(random.bytes(8)).readBigUInt64LE() | (1n << 63n);
        const texts = [any(), any(), any(), 1n << 63n, (1n << 64n) - 1n].flatMap((significand) =>
          around(
            significand,
            random.below(2) ? random.below(140) - 130 : random.below(2400) - 1200,
          ),
        );
        const signed = texts.map((text) => (seed % 2 ? text : `-${text}`));
        expectAsGnu(shuffled(random, signed), options, `seed ${seed}`);
      }
    });

    test('overflows and underflows as a long double does', () => {
      const texts = [
        ...around((1n << 64n) - 1n, 16_320),
        ...around((1n << 63n) - 1n, -16_445),
        ...around(0n, -16_445),
        ...['inf', '-0', '0', 'x', `1e${'9'.repeat(400)}`, `1e-${'9'.repeat(400)}`, '0e99999', '1'],
        ...[`0x1p${'9'.repeat(400)}`, '0x1p-99999999999', `.${'0'.repeat(6000)}1e6001`],
        ...['0', '1'].map((last) => `18446744073709551617.${'0'.repeat(13_000)}${last}`),
        ...['18446744073709551616', '18446744073709551618'],
      ];
      expectAsGnu(shuffled(new Random(1), texts), options, 'extremes');
    });
  });

  test('the same orders are incompatible', () => {
    const letters = [...'dghiMnRV'];
    for (const pair of letters.flatMap((one, at) =>
      letters.slice(at + 1).map((two) => one + two),
    )) {
      const compiling = expect(() => compileLineOrder({ keys: [`1${pair}`] }), pair);
      if (gnuSort([`-k1${pair}`]).status === 0) compiling.not.toThrow();
      else compiling.toThrow('incompatible');
    }
  });
});

test.each(['', 'f', 'r', 'd', 'dfr', 'i', 'if'])(
  'the kernel encodes -k1%s as the codec does',
  (modifiers) => {
    const format = new ItemFormat({ keys: [`1${modifiers}`] });
    const memory = sharedMemory(1024);
    const bytes = new Uint8Array(memory.buffer, 0, 1024);
    const kernel = kernelsFor(kernelModule('sort'), memory, format);
    const random = new Random(1);
    for (let length = 16; length < 200; length++) {
      // Any bytes, nearly all letters, or only those that are escaped.
      const [least, spread] = [
        [0, 256],
        [0x60, 28],
        [0, 2],
      ][length % 3];
      bytes.fill(0xaa).set(random.bytes(length).map((byte) => least + (byte % spread)));
      const encoded = (using?) =>
        Buffer.from(
          bytes.subarray(256, format.lineOrder.encodeKey(bytes, 0, length, bytes, 256, using)),
        );
      expect(encoded(kernel).toString('hex')).toBe(encoded().toString('hex'));
      const beyondRoom = bytes.subarray(256 + format.keyRoom(length + 1));
      expect(beyondRoom.every((byte) => byte === 0xaa)).toBe(true);
    }
  },
);

test('-g puts NaNs between other text and numbers, in the order of GNU sort 9.1', () => {
  const ascending = ['x', 'nan', '-nan', 'nan(0x100)', 'NAN(1)', 'nan(02)', '-inf', '1'];
  const lines = shuffled(new Random(1), [...ascending, 'nan']);
  const sorted = sortedByKeys(lines, { generalNumeric: true, unique: true });
  expect(sorted.map(String)).toEqual(ascending);
});
