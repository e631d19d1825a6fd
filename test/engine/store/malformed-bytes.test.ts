import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkDiskHeader, diskHeader } from '../../../devices/array/disk-header.js';
import { WearwellError } from '../../../devices/error.js';
import { checkHeader, imageHeader } from '../../../devices/nand/image/header.js';
import { Nand } from '../../../devices/nand/nand.js';
import { nandPart } from '../../../devices/nand/part.js';
import { parseMatrix } from '../../../engine/formats/matrix.js';
import { Extents } from '../../../engine/store/array/extents.js';
import { runAtOnce } from '../../../devices/steps.js';
import { KeyIndex } from '../../../engine/store/index/key-index.js';
import {
  beginPage,
  endPage,
  PAGE_HEADER_BYTES,
  RecordFormat,
} from '../../../engine/store/log/format.js';
import { Replay } from '../../../engine/store/log/replay.js';
import type { CheckpointStore } from '../../../ftl/checkpoint/checkpoint-store.js';
import { writeVarint } from '../../../ftl/checkpoint/packed-bytes.js';
import { Ftl } from '../../../ftl/ftl.js';
import { readTag, TAG_BYTES, writeTag } from '../../../ftl/page-tag.js';

const RUNS = { seed: 1, numRuns: 1000 };
const PART = nandPart({ pageSizeBytes: 256, pagesPerBlock: 4, blockCount: 8 });

/** Mostly small numbers, which get past the first checks, and some that claim a great deal. */
const packed = fc
  .array(
    fc.oneof(
      { weight: 12, arbitrary: fc.nat(6) },
      { weight: 3, arbitrary: fc.nat(600) },
      { weight: 1, arbitrary: fc.constantFrom(2 ** 27, 2 ** 28 - 1, 2 ** 32, 2 ** 53 - 1) },
    ),
    { maxLength: 30, size: 'max' },
  )
  .map((numbers) => {
    const bytes = Buffer.alloc(8 * numbers.length);
    return bytes.subarray(
      0,
      numbers.reduce((at, number) => writeVarint(bytes, at, number), 0),
    );
  });
const stored = fc.oneof(
  packed,
  packed,
  fc.uint8Array({ maxLength: 240 }).map((bytes) => Buffer.from(bytes)),
);

/** Each input is taken, or refused with one of `codes`, in little memory. Both must occur. */
function fuzz<Input>(
  inputs: fc.Arbitrary<Input>,
  parse: (input: Input) => unknown,
  codes = ['CORRUPT'],
) {
  const outcomes = new Set<string>();
  const property = fc.property(inputs, (input) => {
    const before = process.memoryUsage().arrayBuffers;
    try {
      parse(input);
      outcomes.add('taken');
    } catch (error) {
      if (!(error instanceof WearwellError) || !codes.includes(error.code)) throw error;
      outcomes.add('refused');
    }
    return process.memoryUsage().arrayBuffers - before < 2 ** 24;
  });
  fc.assert(property, RUNS);
  expect(outcomes.size).toBe(2);
}

function checkpointOf(series: string, rows: Buffer[]): CheckpointStore {
  const counters = { indexSlots: 40, indexKeyBytes: 100, pagesProgrammed: 0, pagesCopied: 0 };
  return {
    loadHead: () => ({ sequence: 9, isClean: false, openBlocks: [], counters }),
    loadSeries: (name) =>
      name === series ? { position: { sweep: 0, nextId: 0 }, rows } : undefined,
    save: () => {},
  };
}

const flips = (bytes: number) => fc.uniqueArray(fc.nat(8 * bytes - 1), { maxLength: 4 });

function flipped(bytes: Buffer, bits: number[]) {
  const copy = Buffer.from(bytes);
  for (const bit of bits) copy[bit >> 3] ^= 1 << (bit & 7);
  return copy;
}

test('a page tag survives at any sequence number and lag, and no damage to it passes', () => {
  const upTo = (max: number) => fc.oneof(fc.integer({ min: 0, max }), fc.constant(max));
  const tags = fc.record({
    logical: upTo(2 ** 28 - 1),
    kind: fc.constantFrom(0 as const, 1 as const),
    link: fc.integer({ min: -1, max: 2 ** 28 - 1 }),
    isCopy: fc.boolean(),
    sequence: upTo(2 ** 48 - 1),
    dataChecksum: upTo(2 ** 32 - 1),
  });
  const property = fc.property(tags, upTo(2 ** 32 - 1), flips(TAG_BYTES), (fields, lag, bits) => {
    const tag = { ...fields, durableBelow: Math.max(0, fields.sequence - lag) };
    const spare = Buffer.alloc(TAG_BYTES);
    writeTag(tag, spare);
    expect(readTag(flipped(spare, bits))).toEqual(bits.length > 0 ? undefined : tag);
  });
  fc.assert(property, RUNS);
});

test('recovery takes or refuses any tag that passes its checksum', () => {
  const page = fc.oneof(fc.nat(40), fc.integer({ min: -2, max: 2 ** 31 - 1 }));
  fuzz(fc.array(fc.tuple(page, page), { maxLength: 4 }), (addresses) => {
    const nand = new Nand(PART);
    addresses.forEach(([logical, link], at) => {
      const [data, spare] = [Buffer.alloc(256), Buffer.alloc(PART.spareSizeBytes)];
      const order = { sequence: 9 + at, durableBelow: 9, isCopy: false };
      writeTag({ logical, link, kind: 0, dataChecksum: crc32(data), ...order }, spare);
      nand.program(at, data, spare);
    });
    const { map } = new Ftl(nand, { logicalPageCount: 32, checkpoints: checkpointOf('', []) });
    expect(map.idCount).toBeLessThanOrEqual(32);
  });
});

test('log pages and their records', () => {
  const pages = fc.tuple(stored, fc.oneof(fc.constant(0), fc.nat(300))).map(([records, skip]) => {
    const page = Buffer.alloc(256);
    const end = PAGE_HEADER_BYTES + records.copy(page, PAGE_HEADER_BYTES);
    const carried = { carriedFromPage: -1, carriedFromOffset: 0 };
    beginPage(page, { firstRecord: PAGE_HEADER_BYTES + skip, ...carried });
    endPage(page, end, 0);
    return page;
  });
  fuzz(fc.array(pages, { maxLength: 3 }), (log) => {
    const replay = new Replay(new KeyIndex(256, 32), new RecordFormat(256), {
      endsBetweenBatches: true,
    });
    log.forEach((data, page) => replay.page(page, data, page + 1));
  });
});

const rows = fc.array(stored, { maxLength: 2 });

test('index rows', () => {
  fuzz(rows, (found) => runAtOnce(new KeyIndex(256, 32).load(checkpointOf('keys', found))));
});

test.each(['pages', 'blocks'])('checkpoint rows of %s', (series) => {
  fuzz(rows, (found) => new Ftl(new Nand(PART), { checkpoints: checkpointOf(series, found) }));
});

test('array extents', () => {
  fuzz(stored, (bytes) => {
    const extents = Extents.decode(bytes, 4, 256);
    expect(extents.blocks().reduce((sum, block) => sum + (block.bytes ?? 0), 0)).toBe(
      extents.sizeBytes,
    );
  });
});

const label = { identity: 'one', disk: 1, diskCount: 2, blockBytes: 512 };

test.each<[string, Buffer, number, (header: Buffer) => void]>([
  ['a disk', diskHeader(label), 96, (header) => checkDiskHeader(header, label, 'file')],
  [
    'an image',
    imageHeader({ format: 2, identity: 'one', shape: PART }),
    68,
    (header) => checkHeader(header, 'one', PART, 'file'),
  ],
])(
  'the header of %s passes only unchanged, even with its checksum renewed',
  (_, intact, checksumAt, check) => {
    const parse = ([bits, renews]: [number[], boolean]) => {
      const header = flipped(intact, bits);
      if (renews) header.writeUInt32LE(crc32(header.subarray(0, checksumAt)), checksumAt);
      check(header);
      expect(bits).toEqual([]);
    };
    fuzz(fc.tuple(flips(checksumAt), fc.boolean()), parse, ['CORRUPT', 'UNSUPPORTED_FORMAT']);
  },
);

test('matrix files', () => {
  const word = fc.constantFrom(
    ...'0 1 1 0 1.0 1e+00 TRUE [ ] ( ) , ; # // " array( 2 \n \r \0 \ufeff'.split(' '),
  );
  const texts = fc.array(word).map((words) => Buffer.from(words.join('')));
  const parse = (bytes: Buffer) => {
    const matrix = parseMatrix(bytes, 'file');
    for (const row of matrix) expect(row.join('')).toMatch(new RegExp(`^[01]{${matrix.length}}$`));
  };
  fuzz(fc.oneof(texts, stored), parse, ['INVALID_ARGUMENT']);
});
