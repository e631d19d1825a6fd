import fs from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { sortOperation } from '../../../../engine/offline/sort/index.js';
import { runOnFiles } from '../../../../engine/offline/workspace/on-files.js';
import { CrashingHost } from '../../../support/crashing-host.js';
import { codeOf } from '../../../support/failures.js';
import { tempFolder } from '../../../support/folders.js';

const SMALL = { memory: '48K', blockSize: '1K', disks: 3, threads: 1 };

/** Sorts these contents as files, or one of them as a pipe. */
async function sort(contents, { isPipe = false, ...options } = {}, host?) {
  const folder = tempFolder();
  const input = contents.map((_, index) => (isPipe ? '-' : join(folder, `in-${index}`)));
  if (!isPipe) contents.forEach((bytes, index) => fs.writeFileSync(input[index], bytes));
  const [output, stdin] = [join(folder, 'out'), Readable.from([Buffer.from(contents[0])])];
  const given = { ...SMALL, algorithm: 'rcd', input, output, stdin, scratch: [folder], ...options };
  const result = await runOnFiles(sortOperation, given, host);
  return { ...result, output: options.dryRun ? undefined : fs.readFileSync(output) };
}

const random = new Random(1);
const linesOf = (length, line) => Array.from({ length }, (_, index) => `${line(index)}\n`);
const SHAPES = {
  random: linesOf(8000, () => random.uint32()),
  sorted: linesOf(8000, (index) => 1e8 + index),
  reversed: linesOf(8000, (index) => 9e8 - index),
  equal: linesOf(8000, () => 'the same'),
  skewed: linesOf(8000, () => Math.floor(1 / random.fraction())),
  'long, sorted': linesOf(60, (index) => `${100 + index}`.padEnd(index % 2 ? 7000 : 2500, 'x')),
};

test.each(Object.entries(SHAPES))(
  '%s lines take few passes, from a file or a pipe',
  async (name, lines) => {
    for (const isPipe of [false, true]) {
      const { output, passes, records } = await sort([lines.join('')], { isPipe, unique: isPipe });
      expect(`${output}` === [...(isPipe ? new Set(lines) : lines)].sort().join('')).toBe(true);
      expect(records).toBe(lines.length);
      expect(passes).toBeLessThanOrEqual(name.startsWith('long') ? 12 : 4);
    }
  },
);

test.each([
  { keys: ['2,2n'], stable: true, allocation: 'fr' },
  { keys: ['2,2nr'], unique: true, allocation: 's' },
  { keys: ['2,2'], reverse: true, header: true, allocation: 'sr' },
])('several inputs come out as from the merge sort with %j', async (options) => {
  const part = () =>
    linesOf(2000, () => `${random.below(1e5)} ${random.below(random.below(300))}`).join('');
  const contents = [`\ufeff${part()}`, '', `${part()}no newline`];
  const merged = await sort(contents, { ...options, algorithm: 'rcm' });
  const { output, passes } = await sort(contents, options);
  expect([output.equals(merged.output), passes > 1]).toEqual([true, true]);
});

test('records are sorted stably, near the bound on steps, in the passes predicted', async () => {
  const bytes = random.bytes(3_000_000);
  const options = { recordSize: 100, keyType: 'uint16le', keyOffset: 3, disks: 8, memory: '256K' };
  const records = Array.from({ length: 30_000 }, (_, at) =>
    bytes.subarray(100 * at, 100 * at + 100),
  );
  records.sort((a, b) => a.readUInt16LE(3) - b.readUInt16LE(3));
  const { output, passes, ioSteps, ioLowerBound } = await sort([bytes], options);
  expect(output.equals(Buffer.concat(records))).toBe(true);
  expect([passes, (await sort([bytes], { ...options, dryRun: true })).passes]).toEqual([2, 2]);
  expect(ioSteps / ioLowerBound).toBeLessThan(1.1);
});

test('a short pipe stays in memory, and failures are reported', async () => {
  expect(await sort(['b\na'], { isPipe: true })).toMatchObject({
    passes: 1,
    output: Buffer.from('a\nb\n'),
  });
  expect(await sort([''], { isPipe: true })).toMatchObject({ passes: 1, records: 0 });
  expect(await codeOf(() => sort(['x'.repeat(100_000)]))).toBe('TOO_LARGE');
  const host = new CrashingHost();
  host.failNext('write', 'ENOSPC');
  await expect(sort([SHAPES.random.join('')], {}, host)).rejects.toThrow('ENOSPC');
});
