import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Random } from '../../devices/random.ts';
import { sort } from '../../engine/offline/index.ts';
import { figure, inScratch, median, printTable, verdict } from './harness.ts';

const CLI = fileURLToPath(new URL('../../dist/wearwell.cjs', import.meta.url));
const PIECE_BYTES = 10_000_000;
const RECORDS = ['--record-size', '100', '--key-size', '10'];
const REPORT_PEAK = fileURLToPath(new URL('report-peak.cjs', import.meta.url));

/** Printable 100-byte records that end in a newline, so that they are lines too. */
function recordPiece(random: Random) {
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

const prosePiece = linePiece((random) => words(random, 3 + random.below(20)));
const tablePiece = linePiece(
  (random) => `${random.below(1e9)},${word(random)},${words(random, 12)}`,
);

function generate(path: string, megabytes: number, piece: (random: Random) => string | Buffer) {
  const random = new Random(1);
  rmSync(path, { force: true });
  for (let bytes = 0; bytes < megabytes * 1e6; bytes += PIECE_BYTES)
    appendFileSync(path, piece(random));
  execFileSync('sync', [path]);
}

/** The median seconds of a whole process, and a checksum of its output. */
function measure(command: string[], output: string, repeats: number) {
  // Settings such as NODE_EXTRA_CA_CERTS would add to every start.
  const env = { PATH: process.env.PATH, TMPDIR: process.env.TMPDIR, LC_ALL: 'C' };
  const runs = Array.from({ length: repeats }, () => {
    const args = [...command.slice(1), '-S', '64M', '-o', output];
    rmSync(output, { force: true });
    const start = performance.now();
    const { status, stderr } = spawnSync(command[0], args, { env, encoding: 'utf8' });
    if (status !== 0) throw new Error(stderr);
    return { seconds: (performance.now() - start) / 1000, peakKiB: Number(/\d+\s*$/.exec(stderr)) };
  });
  const checksum = execFileSync('cksum', [output], { encoding: 'utf8' });
  rmSync(output);
  const peakMegabytes = (Math.max(...runs.map(({ peakKiB }) => peakKiB)) * 1024) / 1e6;
  return { seconds: median(runs.map(({ seconds }) => seconds)), peakMegabytes, checksum };
}

function race(directory: string, megabytes: number, repeats: number, isFull: boolean) {
  const [input, output] = [join(directory, 'in'), join(directory, 'out')];
  const wearwell = [
    process.execPath,
    '--require',
    REPORT_PEAK,
    CLI,
    'sort',
    '--threads',
    '2',
    input,
  ];
  const contests = [
    {
      piece: recordPiece,
      flags: [],
      cases: [
        ['100-byte records', RECORDS, 3],
        ['The same as lines', [], 2],
      ],
    },
    { piece: prosePiece, flags: [], cases: [['Natural-looking text']] },
    { piece: tablePiece, flags: ['-n'], cases: [['A table, `-n`']] },
    { flags: ['-t,', '-k2,2'], cases: [['A table, `-t, -k2,2`']] },
  ];
  const rows = contests.slice(0, isFull ? undefined : 1).flatMap(({ piece, flags, cases }) => {
    if (piece) generate(input, megabytes, piece);
    const gnu = measure(['sort', '--parallel=2', ...flags, input], output, repeats);
    return cases.map(([name, ownFlags = flags, target]) => {
      const { seconds, peakMegabytes, checksum } = measure(
        [...wearwell, ...ownFlags],
        output,
        repeats,
      );
      if (checksum !== gnu.checksum) throw new Error(`${name}: the outputs differ`);
      const ratio = gnu.seconds / seconds;
      return [
        name,
        ...[seconds, gnu.seconds, ratio].map(figure),
        verdict(ratio, '≥', target),
        figure(peakMegabytes),
      ];
    });
  });
  const header = ['Input', 'Wearwell, s', 'GNU sort, s', 'Ratio', 'Target', 'Peak resident MB'];
  printTable(`Sorting ${megabytes} MB in 64 MiB on two threads`, header, rows);
}

async function countSteps(directory: string, megabytes: number) {
  const [input, output] = [join(directory, 'in'), join(directory, 'out')];
  generate(input, megabytes, recordPiece);
  const allocations = ['rc', 'sr', 'fr', 's'].map((allocation) => ({
    algorithm: 'rcm',
    allocation,
  }));
  const rows = [];
  for (const variant of [
    ...allocations,
    { algorithm: 'rcd', allocation: 'rc' },
    { algorithm: 'striping' },
  ]) {
    const options = {
      recordSize: 100,
      keySize: 10,
      memory: '64M',
      blockSize: '256K',
      disks: 8,
      threads: 2,
    };
    const { passes, ioSteps, ioLowerBound } = await sort({ input, output, ...options, ...variant });
    rmSync(output);
    rows.push([
      variant.algorithm,
      variant.allocation ?? '',
      passes,
      figure(ioSteps),
      (ioSteps / ioLowerBound).toFixed(3),
    ]);
  }
  const header = ['Algorithm', 'Allocation', 'Passes', 'Steps', 'Steps ÷ (2 · passes · N/DB)'];
  printTable(
    `Steps for ${megabytes} MB in 64 MiB, on 8 disks with blocks of 256 KiB`,
    header,
    rows,
  );
}

/** `part` is `all`, `times`, `records` (the first two rows of the times) or `steps`. */
export function run(megabytes = '500', part = 'all', repeats = '3') {
  return inScratch(async (directory) => {
    if (part !== 'steps') race(directory, Number(megabytes), Number(repeats), part !== 'records');
    if (part === 'steps' || part === 'all') await countSteps(directory, Number(megabytes));
  });
}
