import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Random } from '../../devices/random.ts';
import { figure, inScratch, median, printTable, verdict } from './harness.ts';

const CLI = fileURLToPath(new URL('../../dist/wearwell.cjs', import.meta.url));
const PYTHON = '/usr/bin/python3';
const MIB = 2 ** 20;
const ALLOWANCE_MB = Math.round((64 * MIB) / 1e6) + 100;
const REPORT_PEAK = fileURLToPath(new URL('report-peak.cjs', import.meta.url));

/** Both maps are unbounded. A side of 0 assigns the whole matrix at once. */
const NUMPY = `
import sys, numpy as np
rows, columns, size, side = map(int, sys.argv[3:])
dtype = {1: 'u1', 4: 'f4'}[size]
a = np.memmap(sys.argv[1], dtype, 'r', shape=(rows, columns))
t = np.memmap(sys.argv[2], dtype, 'w+', shape=(columns, rows))
side = side or max(rows, columns)
a, t = np.asarray(a), np.asarray(t)
for i in range(0, rows, side):
    for j in range(0, columns, side):
        t[j:j + side, i:i + side] = a[i:i + side, j:j + side].T
`;
const NUMPY_TILE_SIDE = 256;

function generate(path: string, bytes: number) {
  // Of a prime length, so that no two rows are alike.
  const piece = new Random(1).bytes(1_000_003);
  rmSync(path, { force: true });
  for (let done = 0; done < bytes; done += piece.length)
    appendFileSync(path, piece.subarray(0, bytes - done));
  execFileSync('sync', [path]);
}

function runOnce([program, ...args]: (string | number)[], output: string) {
  const options = { env: { PATH: process.env.PATH }, encoding: 'utf8' };
  const start = performance.now();
  const run = spawnSync(program, args.map(String), options);
  const seconds = (performance.now() - start) / 1000;
  if (run.status !== 0) throw new Error(run.stderr);
  const checksum = execFileSync('cksum', [output], options);
  rmSync(output);
  return { ...run, seconds, checksum };
}

/** The contenders take turns, so that they meet the same load on the machine. */
function race(
  input: string,
  [rows, columns, size],
  flags: string[],
  repeats: number,
  hasNaive: boolean,
) {
  const output = `${input}.out`;
  const wearwell = [process.execPath, '--require', REPORT_PEAK, CLI, 'transpose', input, '--json'];
  const numpy = [PYTHON, '-c', NUMPY, input, output, rows, columns, size];
  const commands = [
    [
      ...wearwell,
      '-o',
      output,
      '--shape',
      `${rows}x${columns}`,
      '-S',
      '64M',
      '--threads',
      2,
      ...flags,
    ],
    ['cp', '--reflink=never', input, output],
    [...numpy, NUMPY_TILE_SIDE],
    ...(hasNaive ? [[...numpy, 0]] : []),
  ];
  const rounds = Array.from({ length: repeats }, () =>
    commands.map((command) => {
      // A virtual machine is slow to give pages that have lain free, so each run follows a copy.
      runOnce(commands[1], output);
      return runOnce(command, output);
    }),
  );
  if (rounds.some(([ours, , tiled]) => ours.checksum !== tiled.checksum))
    throw new Error('the outputs differ');
  const [ours, copy, tiled, naive] = commands.map((_, at) =>
    median(rounds.map((round) => round[at].seconds)),
  );
  const peakKiB = Math.max(...rounds.map(([{ stderr }]) => Number(/(\d+)\s*$/.exec(stderr)[1])));
  const peak = (peakKiB * 1024) / 1e6;
  const against = (seconds: number, target: number) =>
    hasNaive
      ? `${figure(seconds)} (${verdict(seconds / ours, '≥', target).replace(':', '×:')})`
      : figure(seconds);
  return [
    JSON.parse(rounds[0][0].stdout).passes,
    ...[ours, copy].map(figure),
    against(tiled, 1),
    hasNaive ? against(naive, 2.5) : '',
    `${figure(peak)} (${verdict(peak, '≤', ALLOWANCE_MB)})`,
  ];
}

/** Only the cases whose names match `pattern` run. */
export function run(mebibytes = '512', repeats = '3', pattern = '') {
  const bytes = Number(mebibytes) * MIB;
  const side = 2 ** Math.floor(Math.log2(bytes / 4) / 2);
  const cases = [
    ['float32', side, 4],
    ['float32, odd sides', Math.floor(Math.sqrt(bytes / 5)) | 1, 4],
    ['float32, flat', 3, 4],
    ['1-byte records', 2 * side, 1],
    ['float32, blocks of 256 KiB', side, 4, '--block-size', '256K'],
  ].filter(([name]) => new RegExp(pattern).test(name));
  return inScratch((directory) => {
    const input = join(directory, 'in');
    const table = cases.map(([name, rows, size, ...flags]) => {
      const columns = Math.floor(bytes / size / rows) | (rows % 2);
      generate(input, rows * columns * size);
      const figures = race(
        input,
        [rows, columns, size],
        flags,
        Number(repeats),
        name === 'float32',
      );
      return [name, `${rows} × ${columns}`, ...figures];
    });
    const header = [
      'Matrix',
      'Shape',
      'Passes',
      'Wearwell, s',
      'Copy, s',
      'Tiled numpy, s',
      'Naive numpy, s',
      'Peak resident MB',
    ];
    printTable(`Transposing ${mebibytes} MiB in 64 MiB on two threads`, header, table);
  });
}
