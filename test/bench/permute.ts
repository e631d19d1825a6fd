import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '../../devices/random.ts';
import { toRows } from '../../engine/offline/permute/builders.ts';
import { rank } from '../../engine/offline/permute/gf2.ts';
import { figure, inScratch, median, printTable } from './harness.ts';
import { copyOf, generate, IN_64_MIB, MIB, peakCell, timed, WEARWELL } from './whole-process.ts';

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

/** Each run follows a copy of the file, so that the two meet the same load on the machine. */
function measure(input: string, flags: string[], repeats: number) {
  const output = `${input}.out`;
  const permute = [...WEARWELL, 'permute', input, '-o', output, ...IN_64_MIB, '--json', ...flags];
  const rounds = Array.from({ length: repeats }, () =>
    [copyOf(input, output), permute].map((command) => {
      const run = timed(command);
      rmSync(output);
      return run;
    }),
  );
  const [copies, runs] = [0, 1].map((at) => rounds.map((round) => round[at]));
  const { passes, blockBytes } = JSON.parse(runs[0].stdout);
  const times = [runs, copies].map((each) => figure(median(each.map(({ seconds }) => seconds))));
  return [passes, blockBytes / 1024, ...times, peakCell(runs)];
}

/** `mebibytes` is a power of two. Only the cases whose names match `pattern` run. */
export function run(mebibytes = '512', repeats = '3', pattern = '') {
  return inScratch((directory) => {
    const [input, matrix] = [join(directory, 'in'), join(directory, 'matrix')];
    generate(input, Number(mebibytes) * MIB);
    writeFileSync(matrix, randomMatrix(Math.log2((Number(mebibytes) * MIB) / 4)));
    const reversal = ['--record-size', '4', '--bit-reverse'];
    const random = ['--record-size', '4', '--matrix', matrix];
    const cases = {
      'Bit reversal': reversal,
      'Bit reversal, 1-byte records': ['--record-size', '1', '--bit-reverse'],
      'Bit reversal, blocks of 4 KiB': [...reversal, '--block-size', '4K'],
      'Gray code': ['--record-size', '4', '--gray'],
      'Random matrix': random,
      'Random matrix, `striped`': [...random, '--factoring', 'striped'],
      'Random matrix, `csw`': [...random, '--factoring', 'csw'],
      'Random matrix, `--split-disks`': [...random, '--split-disks'],
    };
    printTable(
      `Permuting ${mebibytes} MiB in 64 MiB on two threads`,
      ['Permutation', 'Passes', 'Block, KiB', 'Time, s', 'Copy, s', 'Peak resident MB'],
      Object.entries(cases)
        .filter(([name]) => new RegExp(pattern).test(name))
        .map(([name, flags]) => [name, ...measure(input, flags, Number(repeats))]),
    );
  });
}
