import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { sort } from '../../engine/offline/index.ts';
import { figure, inScratch, printTable, verdict } from './harness.ts';
import {
  type Case,
  type Files,
  installedPeers,
  MEMORY_BYTES,
  wearwell,
} from './sort/contenders.ts';
import {
  floatPiece,
  generate,
  longLinePiece,
  monthPiece,
  prosePiece,
  recordPiece,
  sizePiece,
  tablePiece,
  versionPiece,
} from './sort/inputs.ts';

const RECORDS = ['--record-size', '100', '--key-size', '10'];
/** Of resident memory, beyond the budget. */
const ALLOWANCE_MB = 100;

const RECORD_CASES: Case[] = [
  { id: 'binary', name: '100-byte records', piece: recordPiece, ownFlags: RECORDS, target: 3 },
  { id: 'lines', name: 'The same as lines', piece: recordPiece, target: 2 },
];
const TEXT_CASES: Case[] = [
  { id: 'prose', name: 'Natural-looking text', piece: prosePiece },
  { id: 'long-lines', name: 'Lines of 2 to 4 KB', piece: longLinePiece, target: 1 },
  {
    id: 'numeric',
    name: 'A table, `-n`',
    piece: tablePiece,
    flags: ['-n'],
    orderBy: "split_part(line, ',', 1)::INTEGER, line",
  },
  {
    id: 'field',
    name: 'A table, `-t, -k2,2`',
    piece: tablePiece,
    flags: ['-t,', '-k2,2'],
    orderBy: "split_part(line, ',', 2), line",
  },
];
const ORDER_CASES: Case[] = [
  { id: 'general', name: 'Floats, `-g`', piece: floatPiece, flags: ['-g'] },
  { id: 'human', name: 'Sizes, `-h`', piece: sizePiece, flags: ['-h'] },
  { id: 'month', name: 'Dates, `-M`', piece: monthPiece, flags: ['-M'] },
  { id: 'version', name: 'File names, `-V`', piece: versionPiece, flags: ['-V'] },
  { id: 'dictionary', name: 'Text, `-d`', piece: prosePiece, flags: ['-d'] },
  { id: 'printable', name: 'Text, `-i`', piece: prosePiece, flags: ['-i'] },
  {
    id: 'random',
    name: 'Text, `-R`',
    piece: prosePiece,
    flags: ['-R', '--random-source=/dev/zero'],
  },
].map((each) => ({ ...each, target: 1 }));

function memoryCell(peakMegabytes: number, budgetBytes: number) {
  const allowed = Math.floor(budgetBytes / 1e6 + ALLOWANCE_MB);
  return `${figure(peakMegabytes)} (${verdict(peakMegabytes, '≤', allowed)})`;
}

function race(files: Files, cases: Case[], megabytes: number, repeats: number) {
  const peers = installedPeers(files);
  const rows = cases.map((each, at) => {
    if (each.piece !== cases[at - 1]?.piece) generate(files.input, megabytes, each.piece);
    const own = wearwell(files, each.ownFlags ?? each.flags ?? [], repeats);
    const cells = peers.map(({ name, time }) => {
      const peer = time(each, repeats);
      if (!peer) return '';
      const isOracle = name === 'GNU sort';
      if (peer.checksum !== own.checksum) {
        if (isOracle) throw new Error(`${each.name}: the outputs differ`);
        return 'ANOTHER OUTPUT';
      }
      const ratio = peer.seconds / own.seconds;
      const target = isOracle ? each.target : 1;
      const notes = [`${figure(ratio)}×`, verdict(ratio, '≥', target), peer.note];
      return `${figure(peer.seconds)} (${notes.filter(Boolean).join(', ')})`;
    });
    return [each.name, figure(own.seconds), ...cells, memoryCell(own.peakMegabytes, MEMORY_BYTES)];
  });
  const header = ['Input', 'Wearwell', ...peers.map(({ name }) => name), 'Peak resident MB'];
  const cache = files.isCold ? ', from outside the page cache' : '';
  printTable(`Seconds to sort ${megabytes} MB in 64 MiB on two threads${cache}`, header, rows);
}

/** The larger size is run once. */
function scaleUp(files: Files, megabytes: number, repeats: number) {
  const [small, large] = [1, 10].map((factor) => {
    generate(files.input, factor * megabytes, recordPiece);
    return RECORD_CASES.map(({ ownFlags = [] }) =>
      wearwell(files, ownFlags, factor > 1 ? 1 : repeats),
    );
  });
  if (large[0].checksum !== large[1].checksum) throw new Error('records and lines disagree');
  const rows = RECORD_CASES.map(({ name }, at) => {
    const ratio = large[at].seconds / small[at].seconds / 10;
    const times = [small[at].seconds, large[at].seconds].map(figure);
    const memory = memoryCell(large[at].peakMegabytes, MEMORY_BYTES);
    return [name, ...times, `${figure(ratio)}× (${verdict(ratio, '≤', 1.3)})`, memory];
  });
  const sizes = [1, 10].map((factor) => `${figure(factor * megabytes)} MB, s`);
  printTable(
    'At ten times the size',
    ['Input', ...sizes, 'Time per byte', 'Peak resident MB'],
    rows,
  );
}

/** Blocks are then a few KiB, so what is kept for each of them weighs most. */
function inSmallBudget(files: Files, megabytes: number) {
  const budgetBytes = 2 ** 20;
  generate(files.input, megabytes, recordPiece);
  const results = ['rcm', 'rcd'].map((algorithm) => ({
    algorithm,
    ...wearwell(files, [...RECORDS, '--algorithm', algorithm], 1, budgetBytes),
  }));
  if (results[0].checksum !== results[1].checksum) throw new Error('the algorithms disagree');
  const rows = results.map(({ algorithm, seconds, peakMegabytes }) => [
    algorithm,
    figure(seconds),
    memoryCell(peakMegabytes, budgetBytes),
  ]);
  printTable(
    `${megabytes} MB of records in 1 MiB`,
    ['Algorithm', 'Seconds', 'Peak resident MB'],
    rows,
  );
}

async function countSteps({ input, output }: Files, megabytes: number) {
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

const racing = (cases: Case[]) => (files: Files, megabytes: number, repeats: number) =>
  race(files, cases, megabytes, repeats);

const PARTS = {
  records: racing(RECORD_CASES),
  text: racing(TEXT_CASES),
  orders: racing(ORDER_CASES),
  scale: scaleUp,
  'small-budget': inSmallBudget,
  steps: countSteps,
};
const CHOICES = {
  ...PARTS,
  ...Object.fromEntries(
    [...RECORD_CASES, ...TEXT_CASES, ...ORDER_CASES].map((each) => [each.id, racing([each])]),
  ),
};

/** `chosen` names parts or single cases, with commas between. `cache` is warm or cold. */
export function run(megabytes = '500', chosen = 'all', repeats = '3', cache = 'warm') {
  const names = chosen === 'all' ? Object.keys(PARTS) : chosen.split(',');
  const unknown = names.find((name) => !(name in CHOICES));
  if (unknown !== undefined) {
    throw new Error(
      `unknown part "${unknown}"; choose from all, ${Object.keys(CHOICES).join(', ')}`,
    );
  }
  if (cache !== 'warm' && cache !== 'cold') throw new Error('the cache is warm or cold');
  return inScratch(async (folder) => {
    const [input, output] = [join(folder, 'in'), join(folder, 'out')];
    const files = { folder, input, output, isCold: cache === 'cold' };
    for (const name of names) await CHOICES[name](files, Number(megabytes), Number(repeats));
  });
}
