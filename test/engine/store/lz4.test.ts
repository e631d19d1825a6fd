import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { compressibleBytes } from '../../../engine/lab/torture/values.js';
import { BackOff } from '../../../engine/store/compression/back-off.js';
import {
  CHUNK_BYTES,
  ChunkDecoder,
  encodeChunks,
  inMemory,
} from '../../../engine/store/compression/chunks.js';
import {
  blockInput,
  decodeBlock,
  Dictionary,
  DICTIONARY_BYTES,
  DOES_NOT_FIT,
  encodeBlock,
  MAX_BLOCK_BYTES,
} from '../../../engine/store/compression/lz4.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';

const TEXT = compressibleBytes(new Random(1), 2 * MAX_BLOCK_BYTES);
const DICTIONARY = new Dictionary(TEXT.subarray(-DICTIONARY_BYTES));
const FRAME_HEADER_BYTES = 7;

/** Runs of noise, of phrases and of short repeats, with lengths around the format's thresholds. */
function sample(random: Random, length: number): Buffer {
  const bytes = random.bytes(length);
  for (let at = 0; at < length;) {
    const end = Math.min(
      length,
      at + random.pick([1, 14, 18, 95, 269, 273, 3000]) + random.below(3),
    );
    if (random.oneIn(3)) TEXT.copy(bytes.subarray(at, end), 0, random.below(MAX_BLOCK_BYTES));
    else if (random.oneIn(2)) bytes.fill(random.bytes(1 + random.below(12)), at, end);
    at = end;
  }
  return bytes;
}

function encoded(plain: Buffer, dictionary?: Dictionary): Buffer {
  const target = Buffer.alloc(2 * plain.length + 16);
  return target.subarray(0, encodeBlock(plain, dictionary, target, 0, target.length));
}

function decoded(block: Buffer, plainBytes: number, dictionary?: Dictionary): Buffer {
  const plain = Buffer.alloc(plainBytes);
  blockInput.set(block);
  decodeBlock(0, block.length, dictionary, plain, plainBytes);
  return plain;
}

describe.skipIf(spawnSync('lz4', ['-V']).status !== 0).each([undefined, DICTIONARY])(
  'against the lz4 tool, case %#',
  (dictionary) => {
    function lz4(input: Buffer, ...flags: string[]): Buffer {
      const path = join(tempFolder(), 'dictionary');
      fs.writeFileSync(path, DICTIONARY.bytes);
      const all = ['-c', '--no-frame-crc', '-B4', ...(dictionary ? ['-D', path] : []), ...flags];
      const { status, stdout } = spawnSync('lz4', all, { input, maxBuffer: 2 ** 26 });
      expect(status).toBe(0);
      return stdout;
    }

    test('it reads our blocks', () => {
      const random = new Random(2);
      const lengths = Array.from({ length: 400 }, (_, at) =>
        at < 300 ? at + 1 : random.below(MAX_BLOCK_BYTES) + 1,
      );
      const values = [...lengths, MAX_BLOCK_BYTES].map((length) => sample(random, length));
      const blocks = values.flatMap((value) => {
        const block = encoded(value, dictionary);
        return [Buffer.from(Uint32Array.of(block.length).buffer), block];
      });
      const header = lz4(values[0]).subarray(0, FRAME_HEADER_BYTES);
      const frame = Buffer.concat([header, ...blocks, Buffer.alloc(4)]);
      expect(lz4(frame, '-d').equals(Buffer.concat(values))).toBe(true);
    });

    test('we read its blocks', () => {
      const random = new Random(3);
      for (const length of [2000, 9000, 20_000, MAX_BLOCK_BYTES]) {
        const value = sample(random, length).fill(7, 100, 400);
        for (const level of ['-1', '-9']) {
          const block = lz4(value, level).subarray(FRAME_HEADER_BYTES + 4, -4);
          expect(decoded(block, length, dictionary).equals(value)).toBe(true);
        }
      }
    });
  },
);

test('a block decodes to what was encoded, and never passes its limit', () => {
  const random = new Random(4);
  for (let run = 0; run < 2000; run++) {
    const value = sample(random, random.below(run % 20 === 0 ? 30_000 : 600));
    const dictionary = random.pick([undefined, DICTIONARY]);
    const block = encoded(value, dictionary);
    expect(decoded(block, value.length, dictionary).equals(value)).toBe(true);
    const target = Buffer.alloc(block.length + 8);
    expect(encodeBlock(value, dictionary, target, 0, block.length - 1)).toBe(DOES_NOT_FIT);
    expect(target.subarray(block.length - 1).some(Boolean)).toBe(false);
  }
});

test('a damaged block is refused, or gives bytes that owe nothing to other values', async () => {
  const random = new Random(5);
  const secret = Buffer.alloc(MAX_BLOCK_BYTES, 0xee);
  const secretDictionary = new Dictionary(secret.subarray(0, DICTIONARY_BYTES));
  let refusals = 0;
  for (let run = 0; run < 3000; run++) {
    const value = Buffer.from(sample(random, 400).map((byte) => byte & 0x7f));
    const whole = encoded(value);
    whole[random.below(whole.length)] = random.below(256);
    const block = random.oneIn(8) ? whole.subarray(0, random.below(whole.length)) : whole;
    encoded(secret, secretDictionary);
    let plain: Buffer = Buffer.alloc(0);
    const code = await codeOf(() => (plain = decoded(block, value.length)));
    if (code === 'CORRUPT') refusals++;
    else expect(plain.includes(0xee) && !block.includes(0xee)).toBe(false);
  }
  expect(refusals).toBeGreaterThan(300);
});

test('a damaged table of chunks gives CORRUPT and no other failure', async () => {
  const random = new Random(6);
  const value = sample(random, 3 * CHUNK_BYTES + 500);
  const stored = encodeChunks(value, new BackOff());
  for (let back = 1; back <= 34; back++) {
    const damaged = Buffer.from(stored);
    damaged[damaged.length - back] ^= 0x55;
    const read = () =>
      new ChunkDecoder(inMemory(damaged), value.length).read(Buffer.alloc(value.length), 0);
    expect(await codeOf(read)).toBe('CORRUPT');
  }
});

test('few attempts are made on data that never compresses, and all once it does', () => {
  const backOff = new BackOff();
  const attemptsIn = (count: number, succeeds: boolean): number =>
    Array.from({ length: count }, () => backOff.allows() && (backOff.note(succeeds), true)).filter(
      Boolean,
    ).length;
  expect(attemptsIn(10_000, false)).toBeLessThan(200);
  expect(attemptsIn(1000, true)).toBeGreaterThan(930);
});
