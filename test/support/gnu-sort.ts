import { spawnSync } from 'node:child_process';
import type { Random } from '../../devices/random.js';
import type { LineOrderOptions } from '../../engine/offline/sort/text/line-order.js';

export function gnuSort(argv: string[], input: Uint8Array | string = '') {
  const env = { ...process.env, LC_ALL: 'C' };
  return spawnSync('sort', argv, { input, env, maxBuffer: 2 ** 28 });
}

export const hasGnuSort = `${gnuSort(['--version']).stdout}`.includes('GNU coreutils');

/** There is no 0x80, which GNU sort 9.1 skips inside a number. */
const PIECES = [
  ...' \t  ,,,::--+..000011259aAbBzZ_e\r\0\x01\x02\x7f\x81\xe9\xfe\xff\n',
  ...['10', '007', '-0', '.50', '-1.5', '0.0', '1e3', ', ', '9'.repeat(30), '1'.repeat(126)],
];

/** There is no NaN: GNU sort 9.1 orders equal ones by stray bytes. Nor are there 9.2's units Q and R. */
export const PIECES_BY_ORDER = {
  g: [
    ...' \t\v,+-..0012599eEpx',
    '0x',
    '0X1',
    'f',
    'inf',
    'INFINITY',
    'in',
    'e-',
    'e4932',
    'e-4950',
    'p-16445',
    'p16383',
    '0'.repeat(19),
    '9'.repeat(20),
  ],
  h: [...' \t,--+..000129kKmMGTPEeZYBi', '1023', '1024'],
  M: [
    ...' \t\n,.1x',
    'ja',
    'n',
    'jan',
    'Feb',
    'MARCH',
    'apr',
    'mAy',
    'jun',
    'JUL',
    'aug',
    'sep',
    'oct',
    'nov',
    'dec',
  ],
  V: [
    ...'....~~--_ ,000129aAbZz\0\x01\n\xff',
    '10',
    '.tar',
    '.gz',
    '.7z',
    '1234567',
    '9'.repeat(260),
  ],
  d: PIECES,
  i: PIECES,
  R: PIECES,
};

const pick = <Item>(random: Random, items: readonly Item[]) => items[random.below(items.length)];

/** Lines that are short, alike and often equal, without their terminators. */
export function nastyLines(
  random: Random,
  count: number,
  { zeroTerminated }: LineOrderOptions,
  from = PIECES,
) {
  const allowed = from.filter((piece) => piece !== (zeroTerminated ? '\0' : '\n'));
  const pieces = Array.from({ length: 4 + random.below(40) }, () => pick(random, allowed));
  const line = () => Array.from({ length: random.below(10) }, () => pick(random, pieces)).join('');
  // A plain first line keeps the input from looking like UTF-16.
  return ['plain first line', ...Array.from({ length: count - 1 }, line)].map((text) =>
    Buffer.from(text, 'latin1'),
  );
}

export function joinLines(lines: readonly Buffer[], { zeroTerminated }: LineOrderOptions) {
  const terminator = Buffer.from(zeroTerminated ? '\0' : '\n');
  return Buffer.concat(lines.flatMap((line) => [line, terminator]));
}

const OPTIONS = {
  b: 'ignoreLeadingBlanks',
  d: 'dictionaryOrder',
  f: 'foldCase',
  g: 'generalNumeric',
  h: 'humanNumeric',
  i: 'ignoreNonprinting',
  M: 'month',
  n: 'numeric',
  R: 'random',
  r: 'reverse',
  s: 'stable',
  u: 'unique',
  V: 'version',
  z: 'zeroTerminated',
};

/** Options that are compatible with the flag `letter`, and that use it, for all keys or for each. */
export function orderWith(random: Random, letter: string): LineOrderOptions {
  const order = randomOrder(random);
  const companions = [...('diRV'.includes(letter) ? 'diV' : '')];
  const letters = () => letter + companions.filter(() => random.below(5) === 0).join('');
  return {
    ...order,
    keys: order.keys.map((key) => key.replace(/n/g, '').replace(/[bfr]/, (own) => own + letters())),
    numeric: false,
    ...Object.fromEntries([...letters()].map((each) => [OPTIONS[each], true])),
  };
}

export function randomOrder(random: Random): LineOrderOptions {
  const sometimes = () => random.below(4) === 0;
  const position = (leastByte: number) =>
    `${1 + random.below(3)}${sometimes() ? `.${leastByte + random.below(4)}` : ''}` +
    [...'bfnr'].filter(() => random.below(7) === 0).join('');
  const key = () => (sometimes() ? position(1) : `${position(1)},${position(0)}`);
  return {
    keys: Array.from({ length: random.below(4) }, key),
    separator: pick(random, [undefined, undefined, undefined, ',', ',', ' ', '.', '0', '\\0']),
    numeric: sometimes(),
    reverse: sometimes(),
    foldCase: sometimes(),
    ignoreLeadingBlanks: sometimes(),
    stable: sometimes(),
    unique: sometimes(),
    zeroTerminated: sometimes(),
  };
}

export function flagsOf(order: LineOrderOptions): string[] {
  const { keys = [], separator } = order;
  return [
    ...keys.map((key) => `-k${key}`),
    ...(separator === undefined ? [] : ['-t', separator]),
    ...Object.entries(OPTIONS).flatMap(([letter, option]) => (order[option] ? [`-${letter}`] : [])),
  ];
}
