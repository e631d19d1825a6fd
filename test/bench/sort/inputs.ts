import { execFileSync } from 'node:child_process';
import { appendFileSync, rmSync } from 'node:fs';
import { Random } from '../../../devices/random.ts';

const PIECE_BYTES = 10_000_000;

/** Printable 100-byte records that end in a newline, so that they are lines too. */
export function recordPiece(random: Random) {
  const piece = random.bytes(PIECE_BYTES);
  for (let at = 0; at < piece.length; at++) piece[at] = 48 + (piece[at] & 63);
  for (let at = 99; at < piece.length; at += 100) piece[at] = 10;
  return piece;
}

const WORDS = Array.from({ length: 2 ** 15 }, (_, rank) =>
  new Random(rank)
    .bytes(2 + (Math.log2(rank + 1) >> 1))
    .map((byte) => 97 + (byte % 26))
    .toString(),
);
/** By Zipf's law. */
const word = (random: Random) => WORDS[Math.floor(WORDS.length ** random.fraction()) - 1];
const words = (random: Random, count: number) =>
  Array.from({ length: count }, () => word(random)).join(' ');

function linePiece(line: (random: Random) => string) {
  return (random: Random) => {
    let piece = '';
    while (piece.length < PIECE_BYTES) piece += `${line(random)}\n`;
    return piece;
  };
}

export const prosePiece = linePiece((random) => words(random, 3 + random.below(20)));
export const tablePiece = linePiece(
  (random) => `${random.below(1e9)},${word(random)},${words(random, 12)}`,
);

export const longLinePiece = linePiece((random) => {
  const length = 2048 + random.below(2048);
  return words(random, length >> 2).slice(0, length);
});

/** Lines that start with `key`, and go on with a few words. */
const keyedPiece = (key: (random: Random) => string) =>
  linePiece((random) => `${key(random)} ${words(random, 10)}`);

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

export const floatPiece = keyedPiece((random) =>
  ((random.fraction() - 0.5) * 10 ** (random.below(40) - 20)).toExponential(random.below(19)),
);
export const sizePiece = keyedPiece(
  (random) => `${random.below(10_000) / 10}${'KMGT'[random.below(4)]}`,
);
export const monthPiece = keyedPiece(
  (random) => `${MONTHS[random.below(12)]} ${1 + random.below(28)}`,
);
export const versionPiece = keyedPiece(
  (random) => `${word(random)}-${random.below(20)}.${random.below(200)}.${random.below(50)}.tar.gz`,
);

/** One CSV file of sales. A third of the names are quoted, and some notes hold quotes and breaks. */
export function salesPieces() {
  let id = 0;
  const piece = linePiece((random) => {
    const [first, last, note] = [word(random), word(random), words(random, 4 + random.below(10))];
    const cells = [
      id++,
      random.below(3) === 0 ? `"${last}, ${first}"` : `${first} ${last}`,
      `2024-${10 + random.below(3)}-${10 + random.below(20)}`,
      ((random.below(1e8) - 1e7) / 100).toFixed(2),
      random.below(20) === 0 ? `"${note}\n""${first}"""` : note,
    ];
    return cells.join(',');
  });
  return (random: Random) => (id === 0 ? 'id,customer,day,amount,note\n' : '') + piece(random);
}

export function generate(
  path: string,
  megabytes: number,
  piece: (random: Random) => string | Buffer,
) {
  const random = new Random(1);
  rmSync(path, { force: true });
  for (let bytes = 0; bytes < megabytes * 1e6; bytes += PIECE_BYTES)
    appendFileSync(path, piece(random));
  execFileSync('sync', [path]);
}
