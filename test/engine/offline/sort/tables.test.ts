import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { checkOrder, sort } from '../../../../engine/offline/index.js';
import { resumeAfterCuts } from '../../../support/cut-jobs.js';
import { tempFolder } from '../../../support/folders.js';

function filesOf(texts) {
  const folder = tempFolder();
  const input = [texts].flat().map((text, at) => {
    writeFileSync(join(folder, `${at}.csv`), text);
    return join(folder, `${at}.csv`);
  });
  return { input, output: join(folder, 'out') };
}

async function run(texts, options) {
  const files = filesOf(texts);
  const result = await sort({ ...files, memory: '4M', threads: 1, ...options });
  const bytes = readFileSync(files.output);
  return { ...result, output: bytes, text: bytes.toString() };
}

const csv = (texts, by, options = {}) => run(texts, { csv: true, by, ...options });
const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

describe('CSV', () => {
  test.each([
    ['quoted breaks', 'a,n\n"x,\n""y""",9\nz,"2"\n', 'a,n\nz,"2"\n"x,\n""y""",9\n'],
    ['CR, and none last', 'a,n\rx,9\rz,2', 'a,n\rz,2\rx,9\r'],
    ['mixed ends', 'a,n\r\nx,9\r\r\nz,2\n', 'a,n\r\nz,2\nx,9\r\r\n'],
    ['a mark and capitals', '\ufeff"N",a\n9,x\n2,z\n', '\ufeff"N",a\n2,z\n9,x\n'],
    ['decimal commas', 'a;n\nx;1.250\nz;1,5\n', 'a;n\nz;1,5\nx;1.250\n'],
    ['tabs', 'a, b\tn\nx\t9\nz\t2\n', 'a, b\tn\nz\t2\nx\t9\n'],
    ['a declared separator', 'sep=:\na:n\nx:9\nz:2\n', 'sep=:\na:n\nz:2\nx:9\n'],
    ['a title', 'Sales,\n\na,n\nx,9\nz,-2\n', 'Sales,\n\na,n\nz,-2\nx,9\n'],
    ['one column', 'n\n1,9\n1,2\n', 'n\n1,2\n1,9\n'],
    ['empty cells and lines', 'a,n\n\nx,\ny, \nz,2\n', 'a,n\nz,2\nx,\ny, \n\n'],
    ['only a header', 'a,n', 'a,n\n'],
    ['nothing', '', ''],
  ])('%s', async (_, text, sorted) => {
    expect((await csv(text, 'n:n')).text).toBe(sorted);
  });

  test('numbers order exactly, however they are shown, and empty cells stay last', async () => {
    const cells = [
      ...['-inf', '-1e400', '"($1,250.50)"', '−20', '5-', '-1e-400', '0.0', '1e-05', '5%', '.5'],
      ...['+1', '１２．５', '$500', "1'000", '1 001', '"1,002"', '"12,34,567"', '2.5E+10'],
      ...['9007199254740992', '9007199254740993', '1e40', `1${'0'.repeat(40)}1`, 'Infinity'],
    ].map((cell) => `${cell},x\n`);
    const [up, down] = [cells.join(''), cells.toReversed().join('')];
    expect((await csv(`n,a\n,y\n${down}`, 'n:n')).text).toBe(`n,a\n${up},y\n`);
    expect((await csv(`n,a\n,y\n${up}`, 'n:n:r')).text).toBe(`n,a\n${down},y\n`);
  });

  test('the output keeps its encoding, and the order is that of code points', async () => {
    const [text, sorted] = ['Größe\n€\nÿ\né€€\nz\n', 'Größe\nz\né€€\nÿ\n€\n'];
    const western = (letters) => latin1(letters.replaceAll('€', '\x80'));
    for (const encode of [utf16, (letters) => utf16(letters).swap16(), western]) {
      expect((await csv(encode(text), 'größe')).output).toEqual(encode(sorted));
    }
    expect((await csv(western(text), '1')).warnings[0]).toMatch(/windows-1252.*--encoding/);
    const cyrillic = await csv(latin1('\xc8\xec\xff\n\xb8\n\xff\n'), 'имя');
    expect(cyrillic.output).toEqual(latin1('\xc8\xec\xff\n\xff\n\xb8\n'));
  });

  test('options choose columns, case, the header and the decimal mark', async () => {
    expect((await csv('a,b\nÉ,1\né,2\nb,3\n', 'a', { foldCase: true, unique: true })).text).toBe(
      'a,b\nb,3\nÉ,1\n',
    );
    expect((await csv('b,2\nb,1\na,3\n', [], { header: false })).text).toBe('a,3\nb,1\nb,2\n');
    expect((await csv('a;n\nx;1.234\ny;2\n', [], { keys: ['2,2n'], decimal: ',' })).text).toBe(
      'a;n\ny;2\nx;1.234\n',
    );
    const titled = await csv('Made,today,,\na,b,c,d\n2,,,\n1,,,\n', '1');
    expect(titled.text).toBe('Made,today,,\na,b,c,d\n1,,,\n2,,,\n');
    expect(titled.warnings[0]).toMatch(/row 2 .* taken for the header/);
    expect((await csv('x,9\ny,2\n', '2:n')).warnings[0]).toMatch(/--no-header/);
    expect((await csv('a,n\nx,1,250\n', 'n:n')).warnings[0]).toMatch(/row 2 .* 2 cells/);
  });

  test.each([
    ['a,n\n"x\ny",1\nz,n/a\n', /row 3 of .* has "n\/a" in column "n", which is not a number/],
    ['a;n\nx;1.234\n', /row 2 .* "1.234" .* thousands or a fraction/],
    ['a,n\nx,"1,234"\n', /thousands or a fraction/],
    ['a;n\nx;1,5\ny;2.5\n', /row 3 .* decimal mark is ","/],
    ['a,n\nx,$1\ny,€2\n', /after amounts in \$/],
    ['a,n\nx,1\n"y,2\n', /row 3 .* never closed/],
    ['a,n\n"x"y,1\n', /row 2 .* after a closing quote/],
    ['a,b\nx,n\n', /no column "n", only "a, b"/],
    ['n,n\n1,2\n', /several columns "n"/],
    [`a,n\n"${'x\n'.repeat(70_000)}`, /row 2 .* longer than 131072 bytes/],
    [['a,n\nx,1\n', 'n,a\n1,x\n'], /has the columns "n, a", but .* has "a, n"/],
    [['a,n\nx,1\n', 'a;n\nx;1\n'], /has the separator ";"/],
    [['a,n\nx,1\n', utf16('a,n\nx,1\n')], /is in UTF-16LE, but .* is in ASCII/],
  ])('refusal %#', async (texts, message) => {
    await expect(csv(texts, 'n:n')).rejects.toThrow(message);
  });

  test.each([
    ['Made,2024,\na,n,c\nx,9,q\nz,2,q\n', '2:n', 'Made,2024,\na,n,c\nz,2,q\nx,9,q\n'],
    ['# a, b\n# c\na,n,c\nz,2,1\nb,9,1\n', '1', '# a, b\n# c\na,n,c\nb,9,1\nz,2,1\n'],
    ['n\n1,5\n1,25\n0,75\n', '1:n', 'n\n0,75\n1,25\n1,5\n'],
    ['n\nz\ny, J\nb\n', '1', 'n\nb\ny, J\nz\n'],
    [',0,1\n0,5,3\n1,2,9\n', '0:n', ',0,1\n1,2,9\n0,5,3\n'],
  ])('finds the header of %j', async (text, by, sorted) => {
    expect((await csv(text, by)).text).toBe(sorted);
  });

  test('-k counts columns, whatever they are called', async () => {
    const { text, warnings } = await csv('0,1\n5,3\n2,9\n', [], { keys: ['1,1g'], header: true });
    expect([text, warnings]).toEqual(['0,1\n2,9\n5,3\n', undefined]);
  });

  test.each([
    ['c,30\na,10\n', '1', /--no-header/],
    ['1,30\n0,10\n', '1:n', /--no-header/],
    [',0,1\n0,5,3\n', '1:n', /name of column 3; give -k1,1/],
    ['a,n\nx,9\nz,10\n', 'n', /without :n/],
    ['a,n\nx,12/01/2023\nz,1/2/2024\n', 'n', /holds dates/],
    ['a,n\nx,9\n(1 row)\n', 'a', /row 3 .* 2 cells/],
    ['a,n\r\nx,9\r\n"Grand Total",9\r\n', 'n:n', /last row .* a total/],
  ])('warns of %j by %s', async (text, by, warning) => {
    expect((await csv(text, by)).warnings).toContainEqual(expect.stringMatching(warning));
  });

  test.each(['a,n,\nx,02134\n\nz,01002\n', 'a,n\nTotal,2024-02-01\nz,2023-12-01\n'])(
    'has no doubts about %j',
    async (text) => expect((await csv(text, 'n')).warnings).toBeUndefined(),
  );

  test('rows that differ only past the last column are not dropped as repeats', async () => {
    const dropping = csv('a,n\nx\nx,1,p\nx,1,q\n', [], { unique: true });
    await expect(dropping).rejects.toThrow(/row 3 .* extra cells/);
  });

  test('a check names the row and its place in the file', async () => {
    const text = `a,n\n${'"x\ny",1\n'.repeat(2000)}`;
    for (const encode of [Buffer.from, utf16]) {
      const [input] = filesOf(encode(`${text}z,0\n`)).input;
      expect((await checkOrder({ input, csv: true, by: 'n:n', memory: '1M' })).disorder).toEqual({
        number: 2002,
        offsetBytes: encode(text).length,
        line: 'z,0',
      });
    }
  });
});

describe('random tables, against a sort of the cells that they were written from', () => {
  const LETTERS = ['a', 'b', 'B', ',', ';', '"', '\n', '\r', '\0', '\x01', '\x03', 'é', '𝄞', ' '];
  const HEADER = 'id,Text,amount\r\n';

  function rowsOf(seed, count) {
    const random = new Random(seed);
    const pick = (choices) => choices[random.below(choices.length)];
    return Array.from({ length: count }, (_, id) => {
      const text = Array.from({ length: random.below(4) }, () => pick(LETTERS)).join('');
      const amount = random.below(9) === 0 ? undefined : (random.below(81) - 40) / 4;
      const isBare = !/[",\r\n]/.test(text) && random.below(2) === 0;
      const number = pick([amount, amount?.toExponential(), amount?.toFixed(2)]) ?? '';
      const cell = isBare ? text : `"${text.replaceAll('"', '""')}"`;
      return { text, amount, record: `${id},${cell},${number}${pick(['\n', '\r\n', '\r'])}` };
    });
  }
  const emptyLast = (a, b) => Number(a) - Number(b);
  const compare = (a, b) =>
    emptyLast(a.amount === undefined, b.amount === undefined) ||
    (b.amount ?? 0) - (a.amount ?? 0) ||
    emptyLast(a.text === '', b.text === '') ||
    Buffer.compare(Buffer.from(a.text), Buffer.from(b.text));
  const tableOf = (rows) => HEADER + rows.map(({ record }) => record).join('');
  const ORDER = { csv: true, by: ['amount:n:r', 'text'], memory: '48K', threads: 1 };

  test.each(['rcm', 'rcd', 'striping'])('%s, from files and a pipe', async (algorithm) => {
    const rows = rowsOf(algorithm.charCodeAt(2), 5000);
    const sorted = rows.toSorted(compare);
    const halves = [rows.slice(0, 2000), rows.slice(2000)].map(tableOf);
    const result = await run(halves, { ...ORDER, algorithm });
    expect(result.text === tableOf(sorted)).toBe(true);
    expect([result.records, result.passes > 1]).toEqual([5000, true]);

    const stdin = Readable.from([utf16(tableOf(rows))]);
    const piped = await run([], { ...ORDER, algorithm, input: '-', stdin, unique: true });
    const firsts = sorted.filter((row, at) => at === 0 || compare(row, sorted[at - 1]) !== 0);
    expect(piped.output.equals(utf16(tableOf(firsts)))).toBe(true);
  });

  test('sorted parts merge, and a dry run counts about as many records', async () => {
    const parts = [1, 2, 3, 4, 5].map((seed) => rowsOf(seed, 500).sort(compare));
    const { text } = await run(parts.map(tableOf), { ...ORDER, merge: true });
    expect(text === tableOf(parts.flat().sort(compare))).toBe(true);
    const { records } = await sort({ ...filesOf(text), ...ORDER, dryRun: true });
    expect(Math.abs(records - 2500)).toBeLessThan(400);
  });

  test('a job resumes after a cut, with its header and encoding', async () => {
    const rows = rowsOf(7, 1200);
    const { resumedWithoutInputs } = await resumeAfterCuts({
      spec: { type: 'sort', input: 'in', output: 'out', ...ORDER, memory: '24K', blockSize: '1K' },
      inputs: { in: utf16(tableOf(rows)) },
      expected: utf16(tableOf(rows.sort(compare))),
      stride: 7,
    });
    expect(resumedWithoutInputs).toBeGreaterThan(0);
  });
});

describe('JSON Lines', () => {
  const jsonl = (text, by) => run(text, { jsonl: true, by });

  test('numbers come exactly in order, then strings, then what is missing', async () => {
    const values = ['-1e999', '2', '9007199254740992', '9007199254740993', '"10"', '"\\u00e9"'];
    const lines = values.map((value) => `{"s":"1\\"2","User":{"ids":[${value}]}}\r\n`);
    const last = '{"user":null}\r\n\r\n';
    const { text } = await jsonl(last + lines.toReversed().join('').trimEnd(), 'user.ids.0');
    expect(text).toBe(lines.join('') + last);
    expect((await jsonl('{"a.b":"9"}\n{"a.b":10}\n', 'a.b:n:r')).text).toBe(
      '{"a.b":10}\n{"a.b":"9"}\n',
    );
  });

  test("Python's NaN and Infinity are read, and numbers in strings get a warning", async () => {
    const lines = ['{"n":-Infinity,"m":NaN}\n', '{"n":1e300,"m":"NaN"}\n', '{"n":Infinity}\n'];
    expect((await jsonl(lines.toReversed().join(''), 'n:n')).text).toBe(lines.join(''));
    expect((await jsonl('{"n":"9"}\n{"n":"10"}\n', 'n')).warnings[0]).toMatch(/without :n/);
  });

  test.each([
    ['{"n":1}\n{"n":\n', /line 2 .* not a whole JSON value/],
    ['{"n":"x"}\n', /line 1 .* "x" in field "n", which is not a number/],
    ['{"n":[1]}\n', /not a single value/],
    ['{"m":1}\n', /no line has the field "n"/],
  ])('refusal %#', async (text, message) => {
    await expect(jsonl(text, 'n:n')).rejects.toThrow(message);
  });
});

describe('plain text', () => {
  const ORDER = { separator: ',', keys: ['2,2n'], header: true };

  test('that looks like CSV keeps its order, with a warning', async () => {
    const { text, warnings } = await run('a,n\nz,2\n"x, y",9\n', ORDER);
    expect([text, warnings]).toEqual(['a,n\n"x, y",9\nz,2\n', [expect.stringMatching(/--csv/)]]);
    expect((await run('a,n\rx,9\rz,2\r', ORDER)).warnings[0]).toMatch(/CR alone.*--csv/);
    expect((await run('a,n\n5" nail,2\n6" nail,1\n', ORDER)).warnings).toBeUndefined();
  });

  test.each([false, true])('has one header, if several files repeat it', async (merge) => {
    const { text } = await run(['a,n\nx,1\n', 'a,n\r\ny,2\n', 'z,3\n', 'a,n'], { ...ORDER, merge });
    expect(text).toBe('a,n\nx,1\ny,2\nz,3\n');
  });
});

test('a check refuses a line or a record over its budget, and reads no further', async () => {
  let chunks = 0;
  async function* endless() {
    for (; ; chunks++) yield Buffer.alloc(2 ** 16, 'x');
  }
  const check = (options) => checkOrder({ input: '-', stdin: endless(), memory: '3M', ...options });
  await expect(check({ recordSize: '1G' })).rejects.toThrow(/a record .* budget/);
  expect(chunks).toBeLessThan(2);
  await expect(check({})).rejects.toThrow(/a line .* budget/);
  expect(chunks).toBeLessThan(52);
});
