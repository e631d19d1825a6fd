import { join } from 'node:path';
import { figure, inProcess, inScratch, printTable, verdict } from '../harness.ts';

const GIB = 2 ** 30;
const SIZES = [
  { keyCount: 1_000_000, capacity: 6.4 * GIB },
  { keyCount: 10_000_000, capacity: 64 * GIB },
];

/** Each row's figure, and the most that it may grow on a store ten times the size. */
const ROWS = [
  ['Batched fill, µs', 'fill', 2],
  ['Batched overwrite, µs', 'overwrite', 2],
  ['The same under collection, on a half-full part, µs', 'collectedOverwrite', 2],
  ['Durable put, µs', 'put', 2],
  ['Cached get, µs', 'get', 2],
  ['Uncached get, µs', 'uncachedGet', 2],
  ['First scan, which sorts the keys and fills the cache, µs', 'firstScan', 2],
  ['Ordered scan, µs', 'scan', 2],
  ['FTL page write under collection, 80% live, µs', 'pageWrite', 2],
  ['Memory of the empty store, MB', 'emptyMegabytes', 11],
  ['Memory per 16-byte key, bytes', 'keyBytes', 1.1],
  ['Opening, seconds', 'cleanSeconds', undefined],
  ['Opening after a crash, seconds', 'crashedSeconds', undefined],
  ['Flash work of that recovery, simulated ms', 'recoveryMillis', 1.1],
] as const;

export async function run() {
  const [small, large] = [await measure(SIZES[0]), await measure(SIZES[1])];
  printTable(
    'Ten times the size, with values of 100 B',
    ['Case', '1 million keys, 6.4 GiB', '10 million keys, 64 GiB', 'Ratio', 'Target'],
    ROWS.map(([label, name, bound]) => {
      const ratio = large[name] / small[name];
      const target = verdict(ratio, '≤', bound);
      return [label, figure(small[name]), figure(large[name]), `${ratio.toFixed(2)}×`, target];
    }),
  );
  const blob = await inScratch((directory) =>
    inProcess(new URL('blob-trial.js', import.meta.url), directory, 2 * GIB),
  );
  printTable(
    'Opening and memory',
    ['Case', 'Measured', 'Target'],
    [
      row('Opening a million keys, seconds', small.cleanSeconds, 0.3),
      row('Opening ten million keys, seconds', large.cleanSeconds, 2.5),
      row('Memory per 16-byte key, bytes', Math.max(small.keyBytes, large.keyBytes), 80),
      row('Peak resident memory, 2 GiB blob in and out, MB', blob.peakMegabytes),
    ],
  );
}

function row(label: string, value: number, bound?: number) {
  return [label, figure(value), verdict(value, '≤', bound)];
}

function measure({ keyCount, capacity }) {
  const script = new URL('scale-trial.ts', import.meta.url);
  return inScratch((directory) => {
    const figures = {};
    const take = (step: string, folder: string) =>
      Object.assign(
        figures,
        inProcess(script, step, join(directory, folder), keyCount, Math.floor(capacity)),
      );
    for (const step of ['write', 'open', 'read', 'crash', 'recover']) take(step, 'store');
    for (const step of ['collect', 'empty', 'ftl']) take(step, step);
    const keyBytes = (1e6 * (figures.heldMegabytes - figures.emptyMegabytes)) / keyCount;
    return { ...figures, keyBytes };
  });
}
