import { join } from 'node:path';
import { figure, inScratch, printTable, verdict } from './harness.ts';
import { duckDb, wearwell } from './sort/contenders.ts';
import { generate, salesPieces } from './sort/inputs.ts';

const TARGET = 2;
const CASES = [
  { name: 'Text', by: 'customer', orderBy: 'customer' },
  { name: 'Numbers', by: 'amount:n', orderBy: 'amount' },
];

export function run(megabytes = '500', repeats = '3') {
  return inScratch((folder) => {
    const files = { folder, input: join(folder, 'in.csv'), output: join(folder, 'out.csv') };
    const piece = salesPieces();
    generate(files.input, Number(megabytes), piece);
    const peer = duckDb(files, 'duckdb-table.cjs');
    if (typeof peer === 'string') console.log(peer);
    const rows = CASES.map(({ name, by, orderBy }) => {
      const own = wearwell(files, ['--csv', '--by', by], Number(repeats));
      const cells = [name, figure(own.seconds), figure(own.peakMegabytes)];
      if (typeof peer === 'string') return [...cells, ''];
      const { seconds, note } = peer.time({ name, piece, orderBy }, Number(repeats));
      // DuckDB's sort is not stable, so its output is compared in a run that is not timed.
      const stable = peer.time({ name, piece, orderBy: `${orderBy}, id` }, 1);
      if (stable.checksum !== own.checksum) throw new Error(`${name}: the outputs differ`);
      const ratio = seconds / own.seconds;
      const notes = [`${figure(ratio)}×`, verdict(ratio, '≥', TARGET), note];
      return [...cells, `${figure(seconds)} (${notes.filter(Boolean).join(', ')})`];
    });
    const header = ['Column', 'Wearwell', 'Peak resident MB', 'DuckDB'];
    printTable(`Seconds to sort ${megabytes} MB of CSV in 64 MiB on two threads`, header, rows);
  });
}
