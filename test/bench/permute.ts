import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Random } from '../../devices/random.ts';
import { toRows } from '../../engine/permute/builders.ts';
import { rank } from '../../engine/permute/gf2.ts';
import { figure, inScratch, median, printTable, verdict } from './harness.ts';

const CLI = fileURLToPath(new URL('../../dist/wearwell.cjs', import.meta.url));
const MIB = 2 ** 20;
const ALLOWANCE_MB = Math.round((64 * MIB) / 1e6) + 100;
const REPORT_USAGE = `data:text/javascript,import fs from 'node:fs';process.on('exit',()=>console.error(JSON.stringify({...process.cpuUsage(),status:fs.readFileSync('/proc/self/status','utf8')})))`;

function randomMatrix(indexBits: number) {
  const random = new Random(1);
  const column = () => BigInt.asUintN(indexBits, random.bytes(8).readBigUInt64LE());
  for (;;) {
    const matrix = Array.from({ length: indexBits }, column);
    if (rank(matrix) === indexBits)
      return toRows(matrix)
        .map((row) => `${row.join(' ')}\n`)
        .join('');
  }
}

/** Runs a process that writes `output`, which is then removed. */
function timed([program, ...args]: string[], output: string) {
  const env = { PATH: process.env.PATH, TMPDIR: process.env.TMPDIR };
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(program, args, { env, encoding: 'utf8' });
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(stderr);
  rmSync(output);
  return { seconds, stdout, stderr };
}

/** Each run follows a copy of the file, so that the two meet the same load on the machine. */
function measure(input: string, flags: string[], repeats: number) {
  const output = `${input}.out`;
  const wearwell = [
    process.execPath,
    '--import',
    REPORT_USAGE,
    CLI,
    'permute',
    input,
    '-o',
    output,
  ];
  const runs = Array.from({ length: repeats }, () => {
    const copy = timed(['cp', '--reflink=never', input, output], output);
    const run = timed([...wearwell, '-S', '64M', '--threads', '2', '--json', ...flags], output);
    const { user, system, status } = JSON.parse(run.stderr.trim().split('\n').at(-1));
    return {
      ...JSON.parse(run.stdout),
      seconds: run.seconds,
      copySeconds: copy.seconds,
      cpuSeconds: (user + system) / 1e6,
      peakMegabytes: (Number(/VmHWM:\s*(\d+)/.exec(status)[1]) * 1024) / 1e6,
    };
  });
  const [{ passes, blockBytes }] = runs;
  const peak = Math.max(...runs.map(({ peakMegabytes }) => peakMegabytes));
  const times = ['seconds', 'cpuSeconds', 'copySeconds'].map((field) =>
    figure(median(runs.map((run) => run[field]))),
  );
  return [passes, blockBytes / 1024, ...times, figure(peak), verdict(peak, '≤', ALLOWANCE_MB)];
}

/** `mebibytes` is a power of two. Only the cases whose names match `pattern` run. */
export function run(mebibytes = '512', repeats = '3', pattern = '') {
  return inScratch((directory) => {
    const [input, matrix] = [join(directory, 'in'), join(directory, 'matrix')];
    const piece = new Random(1).bytes(MIB);
    for (let count = 0; count < Number(mebibytes); count++) appendFileSync(input, piece);
    execFileSync('sync', [input]);
    writeFileSync(matrix, randomMatrix(Math.log2((Number(mebibytes) * MIB) / 4)));
    const reversal = ['--record-size', '4', '--bit-reverse'];
    const random = ['--record-size', '4', '--matrix', matrix];
    const cases = {
      'Bit reversal': reversal,
      'Bit reversal, 1-byte records': ['--record-size', '1', '--bit-reverse'],
      'Gray code': ['--record-size', '4', '--gray'],
      'Random matrix': random,
      'Random matrix, `striped`': [...random, '--factoring', 'striped'],
      'Random matrix, `csw`': [...random, '--factoring', 'csw'],
      'Random matrix, `--split-disks`': [...random, '--split-disks'],
    };
    printTable(
      `Permuting ${mebibytes} MiB in 64 MiB on two threads`,
      [
        'Permutation',
        'Passes',
        'Block, KiB',
        'Time, s',
        'CPU, s',
        'Copy, s',
        'Peak resident MB',
        'Target',
      ],
      Object.entries(cases)
        .filter(([name]) => new RegExp(pattern).test(name))
        .map(([name, flags]) => [name, ...measure(input, flags, Number(repeats))]),
    );
  });
}
