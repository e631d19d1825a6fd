import fs from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { sort } from '../../../../engine/offline/index.js';
import { sortOperation } from '../../../../engine/offline/sort/index.js';
import { KEY_TYPES } from '../../../../engine/offline/sort/record-key.js';
import { compileLineOrder } from '../../../../engine/offline/sort/text/line-order.js';
import { runOnFiles } from '../../../../engine/offline/workspace/on-files.js';
import { tempFolder } from '../../../support/folders.js';

function filesFor(...contents) {
  const folder = tempFolder();
  const input = contents.map((bytes, index) => {
    fs.writeFileSync(join(folder, `in${index}`), bytes, 'latin1');
    return join(folder, `in${index}`);
  });
  return { input, output: join(folder, 'out'), scratch: [folder] };
}

async function sorted(contents, options) {
  const files = filesFor(...[contents].flat());
  const result = await sort({ ...files, ...options });
  return { ...result, text: fs.readFileSync(files.output, 'latin1') };
}

const textOf = (lines) => lines.map((line) => `${line}\n`).join('');
const pick = (random, choices) => choices[random.below(choices.length)];
const byValue = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

function recordsOf(bytes, size) {
  return Array.from({ length: bytes.length / size }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
}

function randomLines(random, count, longest = 24) {
  const stems = ['', '', 'a stem that many lines share ', '\0\0\0\0\0\0\0', '\xff'.repeat(8)];
  const tail = () =>
    Array.from({ length: random.below(longest) }, () => pick(random, 'ab 1-.0\0\xff'));
  return Array.from({ length: count }, () => pick(random, stems) + tail().join(''));
}

function expected(items, compare, isUnique) {
  const all = items.toSorted(compare);
  return all.filter((item, at) => !isUnique || at === 0 || compare(all[at - 1], item) !== 0);
}

function randomResources(random) {
  return {
    memory: pick(random, ['6K', '12K', '1M']),
    blockSize: pick(random, [undefined, 50, 64]),
    disks: 1 + random.below(4),
    algorithm: pick(random, ['rcm', 'rcm', 'striping']),
    allocation: pick(random, ['fr', 's', 'sr', 'rc']),
    reverse: random.below(2) === 0,
    unique: random.below(3) === 0,
  };
}

describe('records', () => {
  it.each(KEY_TYPES.slice(1))('are in the stable order of %s keys', async (keyType) => {
    const random = new Random(KEY_TYPES.indexOf(keyType));
    const [, kind, bits, end = ''] = /(\D+)(\d+)(.e)?/.exec(keyType);
    const integer = `${bits === '64' ? 'Big' : ''}${kind === 'uint' ? 'U' : ''}Int${bits}`;
    const type =
      (kind !== 'float' ? integer : bits === '32' ? 'Float' : 'Double') + end.toUpperCase();
    const records = recordsOf(random.bytes(13 * 1000), 13);
    for (const record of records.filter(() => random.below(3) === 0)) {
      if (kind !== 'float') pick(random, records).copy(record, 3, 3, 11);
      else record[`write${type}`](pick(random, [NaN, 0, -0, Infinity, -Infinity]), 3);
    }
    const rank = (record) => {
      const value = record[`read${type}`](3);
      return Number.isNaN(value) ? [Infinity, 1] : [value, Object.is(value, -0) ? -1 : 0];
    };
    const options = {
      ...randomResources(random),
      memory: '8K',
      recordSize: 13,
      keyOffset: 3,
      keyType,
    };
    const ascending = (a, b) => byValue(rank(a)[0], rank(b)[0]) || rank(a)[1] - rank(b)[1];
    const compare = options.reverse ? (a, b) => ascending(b, a) : ascending;
    const { text, passes } = await sorted(Buffer.concat(records), options);
    expect(passes).toBeGreaterThan(1);
    expect(text).toBe(Buffer.concat(expected(records, compare, options.unique)).toString('latin1'));
  });

  it('are sorted on threads, near the bound on steps, as a dry run foretells', async () => {
    const bytes = new Random(1).bytes(100 * 120_000);
    const options = { recordSize: 100, keySize: 10, memory: '2M', disks: 8, threads: 2 };
    const { text, ...result } = await sorted(bytes, options);
    const records = recordsOf(bytes, 100).map((record) => record.toString('latin1'));
    expect(text === records.sort().join('')).toBe(true);
    expect(result).toMatchObject({ passes: 2, records: 120_000, bytes: bytes.length });
    expect(result.ioSteps).toBeGreaterThanOrEqual(result.ioLowerBound);
    expect(result.ioSteps).toBeLessThan(1.1 * result.ioLowerBound);
    const files = filesFor(bytes);
    const forecast = await sort({ ...files, ...options, dryRun: true });
    expect(forecast).toEqual({ ...result, ioSteps: result.ioLowerBound });
    expect(fs.existsSync(files.output)).toBe(false);
  });

  it('may be larger than a block', async () => {
    const records = recordsOf(
      new Random(2).bytes(300 * 200).map((byte) => byte & 1),
      300,
    );
    const { text } = await sorted(Buffer.concat(records), {
      recordSize: 300,
      memory: '4K',
      blockSize: 128,
    });
    expect(text).toBe(Buffer.concat(records.sort(Buffer.compare)).toString('latin1'));
  });

  it.each([
    [{ recordSize: 7 }, /100 bytes, which is 2 more than .* 7-byte records/],
    [{ recordSize: 100, memory: 500 }, /500 bytes is too small .* give it \d+ bytes/],
    [{ recordSize: 10, keyOffset: 8, keyType: 'int32le' }, /4 bytes at offset 8 does not fit/],
    [{ recordSize: 10, numeric: true }, /numeric: it is for lines/],
    [{ keySize: 4 }, /keySize: it is for binary records/],
  ])('refuse %j', (options, message) =>
    expect(sorted(Buffer.alloc(100), options)).rejects.toThrow(message),
  );
});

describe('lines', () => {
  it.each([...Array(24).keys()])('match a sort in memory, seed %i', async (seed) => {
    const random = new Random(seed);
    const keys = [
      {},
      {},
      { numeric: true },
      { keys: ['2,2', '1,1nr'] },
      { keys: ['1.2,1.4'], stable: true },
    ];
    const options = { ...randomResources(random), ...pick(random, keys) };
    const lines = ['first', ...randomLines(random, 700), 'last'];
    const { compare } = compileLineOrder(options);
    const order = (a, b) =>
      compare(Buffer.from(a, 'latin1'), 0, a.length, Buffer.from(b, 'latin1'), 0, b.length);
    const parts = [textOf(lines.slice(0, 300)), '', textOf(lines.slice(300)).slice(0, -1)];
    const { text, records } = await sorted(parts, options);
    expect(text).toBe(textOf(expected(lines, order, options.unique)));
    expect(records).toBe(lines.length);
  });

  it('take many passes from a pipe, however long or short they turn out', async () => {
    const random = new Random(3);
    const lines = ['first', ...randomLines(random, 250, 350), ...randomLines(random, 2000, 2)];
    const stdin = Readable.from([Buffer.from(textOf(lines), 'latin1')]);
    const { text, passes } = await sorted('', { input: '-', stdin, memory: '3K', blockSize: 64 });
    expect(passes).toBeGreaterThan(3);
    expect(text).toBe(textOf(lines.sort()));
  });

  it('may each be a prefix of the last', async () => {
    const lines = Array.from({ length: 3000 }, (_, index) => 'a'.repeat(3000 - index));
    expect((await sorted(textOf(lines), {})).text === textOf(lines.reverse())).toBe(true);
  });

  it('keep a mark and a header in front, and may be none', async () => {
    const [mark, lines] = ['\xef\xbb\xbf', randomLines(new Random(4), 400)];
    const { text } = await sorted(`${mark}name\n${textOf(lines)}`, { header: true, memory: '4K' });
    expect(text).toBe(`${mark}name\n${textOf(lines.sort())}`);
    expect(await sorted('', {})).toMatchObject({ text: '', passes: 1, records: 0 });
  });

  it('are merged from many inputs, even unsorted ones, by taking the least first line', async () => {
    const random = new Random(5);
    const inputs = Array.from({ length: 40 }, () => ['', ...randomLines(random, random.below(20))]);
    const { text, passes } = await sorted(inputs.map(textOf), { merge: true, memory: '16K' });
    const lines = [];
    for (let live; (live = inputs.filter((input) => input.length > 0)).length > 0;) {
      lines.push(live.reduce((least, input) => (input[0] < least[0] ? input : least)).shift());
    }
    expect(passes).toBeGreaterThan(2);
    expect(text).toBe(textOf(lines));
  });

  it('are refused past the length that the budget allows, leaving no files', async () => {
    const files = filesFor(textOf([...randomLines(new Random(6), 500), 'x'.repeat(3000)]));
    await expect(sort({ ...files, memory: '8K' })).rejects.toMatchObject({ code: 'TOO_LARGE' });
    expect(fs.readdirSync(files.scratch[0])).toEqual(['in0']);
  });
});

describe('an interrupted sort', () => {
  it.each(['sorting', 'merge pass 1'])(
    'leaves nothing behind when cancelled in %s',
    async (when) => {
      const files = filesFor(new Random(7).bytes(4e6));
      const controller = new AbortController();
      const onProgress = ({ phase, done }) => phase === when && done > 2e6 && controller.abort();
      const options = { recordSize: 100, memory: '1M', signal: controller.signal, onProgress };
      await expect(sort({ ...files, ...options })).rejects.toMatchObject({ code: 'ABORTED' });
      expect(fs.readdirSync(files.scratch[0])).toEqual(['in0']);
    },
  );

  it('goes on from its last saved pass, without its input', async () => {
    const lines = ['first', ...randomLines(new Random(8), 3000)];
    const files = filesFor(textOf(lines));
    const states = [];
    async function run(workspace, spec) {
      // The second pass is written in full, and then lost.
      const finishPass = async (state) => {
        if (states.push(JSON.stringify(state)) === 2) throw new Error('power cut');
      };
      const job = { ...workspace, isResumable: true, finishPass };
      const createOutput = () => ({ name: 'lost', write: expect.unreachable });
      await expect(sortOperation.run({ ...job, createOutput }, spec)).rejects.toThrow('power cut');
      return sortOperation.run(
        { ...job, saved: JSON.parse(states[0]), openInput: expect.unreachable },
        spec,
      );
    }
    const result = await runOnFiles({ ...sortOperation, run }, { ...files, memory: '4K' });
    expect(result).toMatchObject({ passes: states.length, records: lines.length });
    expect(fs.readFileSync(files.output, 'latin1')).toBe(textOf(lines.sort()));
  });
});
