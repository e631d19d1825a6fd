import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { figure, inScratch, median, printTable, verdict } from './harness.ts';
import {
  type Command,
  copyOf,
  generate,
  IN_64_MIB,
  MIB,
  peakCell,
  timed,
  WEARWELL,
} from './whole-process.ts';

const PYTHON = '/usr/bin/python3';

/** Both maps are unbounded. A side of 0 assigns the whole array at once. */
const NUMPY = `
import sys, itertools, numpy as np
shape, axes, (size,), (side,) = (tuple(map(int, word.split(','))) for word in sys.argv[3:])
dtype = {1: 'u1', 4: 'f4'}[size]
a = np.asarray(np.memmap(sys.argv[1], dtype, 'r', shape=shape)).transpose(axes)
t = np.asarray(np.memmap(sys.argv[2], dtype, 'w+', shape=a.shape))
side = side or max(shape)
for corner in itertools.product(*(range(0, length, side) for length in shape)):
    tile = tuple(slice(corner[axis], corner[axis] + side) for axis in axes)
    t[tile] = a[tile]
`;

interface Case {
  readonly name: string;
  /** The side given as 0 takes what the size of the file leaves. */
  readonly shape: number[];
  /** By default they are reversed. */
  readonly axes?: number[];
  readonly size?: number;
  readonly flags?: string[];
  /** How many times faster than tiled and than naive numpy it should be. */
  readonly targets?: [number, number];
}

function casesOf(bytes: number): Case[] {
  const side = 2 ** Math.floor(Math.log2(bytes / 4) / 2);
  const edge = Math.round(Math.cbrt(bytes / 4)) - 12;
  const cube = (axes: number[]): Case => ({
    name: `three axes, ${axes}`,
    shape: [edge, edge, 0],
    axes,
    targets: [1, 1],
  });
  return [
    { name: 'float32', shape: [side, 0], targets: [1, 2.5] },
    { name: 'float32, odd sides', shape: [Math.floor(Math.sqrt(bytes / 5)) | 1, 0] },
    { name: 'float32, flat', shape: [3, 0] },
    { name: '1-byte records', shape: [2 * side, 0], size: 1 },
    { name: 'float32, blocks of 256 KiB', shape: [side, 0], flags: ['--block-size', '256K'] },
    { name: 'float32, for seeks', shape: [side, 0], flags: ['--seeks'] },
    {
      name: 'float32, BMMC',
      shape: [side, 2 ** Math.floor(Math.log2(bytes / 4 / side))],
      flags: ['--method', 'bmmc'],
    },
    ...['210', '201', '120', '102', '021'].map((axes) => cube(Array.from(axes, Number))),
    { name: 'images to planes', shape: [0, 224, 224, 3], axes: [0, 3, 1, 2], size: 1 },
    { name: 'planes to images', shape: [0, 3, 224, 224], axes: [0, 2, 3, 1], size: 1 },
    { name: 'an image, turned', shape: [side, 0, 3], axes: [1, 0, 2], size: 1 },
    { name: 'an image, reversed', shape: [side, 0, 3], size: 1 },
    { name: 'tiny axes', shape: [0, ...Array(7).fill([2, 3]).flat()] },
  ];
}

/** Drops this one file from the page cache. */
function evict(path: string) {
  execFileSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0', 'status=none']);
}

function runOnce(command: Command, output: string) {
  const run = timed(command);
  const checksum = execFileSync('cksum', [output], { encoding: 'utf8' });
  rmSync(output);
  return { ...run, checksum };
}

/** The contenders take turns, so that they meet the same load on the machine. */
function race(input: string, subject: Case, repeats: number, isCold: boolean) {
  const { shape, axes = shape.map((_, axis) => axis).reverse() } = subject;
  const { size = 4, flags = [], targets } = subject;
  const output = `${input}.out`;
  const wearwell = [...WEARWELL, 'transpose', input, '-o', output, '--json', ...IN_64_MIB];
  const numpy = [PYTHON, '-c', NUMPY, input, output, `${shape}`, `${axes}`, size];
  const commands = [
    [...wearwell, '--shape', `${shape}`, '--axes', `${axes}`, ...flags],
    copyOf(input, output),
    [...numpy, shape.filter((side) => side > 64).length > 2 ? 64 : 256],
    ...(targets ? [[...numpy, 0]] : []),
  ];
  const rounds = Array.from({ length: repeats }, () =>
    commands.map((command) => {
      // A virtual machine is slow to give pages that have lain free, so each run follows a copy.
      runOnce(commands[1], output);
      if (isCold) evict(input);
      return runOnce(command, output);
    }),
  );
  if (rounds.some(([ours, , tiled]) => ours.checksum !== tiled.checksum))
    throw new Error('the outputs differ');
  const [ours, copy, tiled, naive] = commands.map((_, at) =>
    median(rounds.map((round) => round[at].seconds)),
  );
  const against = (seconds: number, target: number) =>
    `${figure(seconds)} (${figure(seconds / ours)}×; ${verdict(seconds / ours, '≥', target)})`;
  return [
    JSON.parse(rounds[0][0].stdout).passes,
    ...[ours, copy].map(figure),
    targets ? against(tiled, targets[0]) : figure(tiled),
    targets ? against(naive, targets[1]) : '',
    peakCell(rounds.map(([run]) => run)),
  ];
}

/** Only the cases whose names match `pattern` run. With `cold`, each run reads its input from disk. */
export function run(mebibytes = '512', repeats = '5', pattern = '', cache = 'warm') {
  const bytes = Number(mebibytes) * MIB;
  const cases = casesOf(bytes).filter(({ name }) => new RegExp(pattern).test(name));
  return inScratch((directory) => {
    const input = join(directory, 'in');
    const table = cases.map((subject) => {
      const sliceBytes = subject.shape.reduce((all, side) => all * (side || 1), subject.size ?? 4);
      const slices = Math.floor(bytes / sliceBytes) | (subject.shape[0] % 2);
      const shape = subject.shape.map((side) => side || slices);
      generate(input, (subject.shape.includes(0) ? slices : 1) * sliceBytes);
      const figures = race(input, { ...subject, shape }, Number(repeats), cache === 'cold');
      return [subject.name, shape.join(' × '), ...figures];
    });
    const header = [
      'Array',
      'Shape',
      'Passes',
      'Wearwell, s',
      'Copy, s',
      'Tiled numpy, s',
      'Naive numpy, s',
      'Peak resident MB',
    ];
    printTable(`Transposing ${mebibytes} MiB in 64 MiB on two threads, ${cache}`, header, table);
  });
}
