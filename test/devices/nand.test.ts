import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FileMedium, Nand, nandPart, type OpenMode } from '../../devices/index.js';
import { Random } from '../../devices/random.js';
import { tempFolder } from '../support/folders.js';

const PART = nandPart({ pageSizeBytes: 32, spareSizeBytes: 8, pagesPerBlock: 4, blockCount: 8 });
const [DATA, SPARE] = [Buffer.alloc(32, 1), Buffer.alloc(8, 2)];
const ERASED = Buffer.alloc(40, 0xff);

function onFile(path = join(tempFolder(), 'image'), mode: OpenMode = 'create', part = PART) {
  const nand = new Nand(part, new FileMedium(path, part, { mode }));
  onTestFinished(() => nand.close());
  return nand;
}

function contents(nand: Nand, page: number) {
  const { data, spare } = nand.read(page);
  return Buffer.concat([data, spare]);
}

describe.each([
  ['memory', () => new Nand(PART)],
  ['a file', () => onFile()],
])('NAND in %s', (_, create) => {
  test('follows an array of pages and refuses to program out of order', () => {
    const [nand, random] = [create(), new Random(1)];
    const pages = Array<Buffer>(32).fill(ERASED);
    const erasures = Array(8).fill(0);
    for (let step = 0; step < 2000; step++) {
      const page = random.below(32);
      const block = page >> 2;
      const bytes = random.bytes(40);
      const program = () => nand.program(page, bytes.subarray(0, 32), bytes.subarray(32));
      if (random.below(4) === 0) {
        nand.erase(block);
        pages.fill(ERASED, 4 * block, 4 * block + 4);
        erasures[block]++;
      } else if (pages.slice(page, 4 * block + 4).some((held) => held !== ERASED)) {
        expect(program).toThrow(/erase the block first/);
      } else {
        program();
        pages[page] = Buffer.from(bytes);
        bytes.fill(0);
      }
      const probed = random.below(32);
      expect(contents(nand, probed).equals(pages[probed]), `step ${step}`).toBe(true);
    }
    expect([...nand.eraseCounts]).toEqual(erasures);
  });

  test('refuses bad addresses and sizes', () => {
    const nand = create();
    for (const page of [-1, 32, 0.5, NaN]) expect(() => nand.read(page)).toThrow(/no page/);
    expect(() => nand.erase(8)).toThrow(/no block/);
    expect(() => nand.readRun(3, 2)).toThrow(/one block/);
    expect(() => nand.program(0, SPARE, SPARE)).toThrow(/32 \+ 8 bytes/);
  });

  test('overlaps work on different dies and queues it on one', () => {
    const nand = create();
    for (const block of [0, 1, 2, 3]) nand.program(4 * block, DATA, SPARE);
    expect(nand.clock.wait()).toBe(600);
    nand.erase(0);
    nand.read(4 * 4);
    expect(nand.clock.wait()).toBe(600 + 3000 + 50);
    expect(nand.counts).toMatchObject({ reads: 1, programs: 4, erasures: 1 });
  });
});

test('an image keeps its pages, its wear and the rules across reopening', () => {
  const path = join(tempFolder(), 'image');
  const nand = onFile(path);
  for (const page of [0, 6]) nand.program(page, DATA, SPARE);
  nand.erase(0);
  nand.sync();
  const reopened = onFile(path, 'write');
  expect([0, 6].map((at) => contents(reopened, at))).toEqual([
    ERASED,
    Buffer.concat([DATA, SPARE]),
  ]);
  expect(reopened.eraseCounts[0]).toBe(1);
  expect(() => reopened.program(5, DATA, SPARE)).toThrow(/erase the block first/);
  expect(() => onFile(path, 'read', { ...PART, pagesPerBlock: 2 })).toThrow(/another part/);
});

test('an image is as long as its programmed blocks, and an erase costs four bytes', () => {
  const path = join(tempFolder(), 'image');
  const nand = onFile(path, 'create', nandPart('default', 2 ** 34));
  nand.erase(nand.part.blockCount - 2);
  const before = nand.hostBytesWritten;
  nand.erase(nand.part.blockCount - 1);
  expect(nand.hostBytesWritten - before).toBe(4);
  for (let block = 0; block < 100; block++) {
    nand.program(block * 64 * 600, Buffer.alloc(4096), Buffer.alloc(64));
    nand.sync();
    nand.erase(block * 600);
  }
  expect(fs.statSync(path).size).toBeLessThan(2 ** 20);
});

test('a preset takes the blocks that fit its capacity, and bad figures are named', () => {
  const presets = ['default', 'slc', 'mlc', 'tlc'] as const;
  expect(presets.map((name) => nandPart(name).blockCount)).toEqual([4096, 8192, 512, 113]);
  expect(() => nandPart({ dieCount: 0 })).toThrow(/dieCount/);
  expect(() => nandPart('default', 1000)).toThrow(/less than one block/);
  expect(() => nandPart({ blockCount: 9 }, 2 ** 30)).toThrow(/one of the two/);
});
