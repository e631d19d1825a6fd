import { join } from 'node:path';
import { numpy } from '../interop/numpy.ts';
import { figure, inScratch, printTable } from './harness.ts';
import { type Command, IN_64_MIB, peakCell, timed, WEARWELL } from './whole-process.ts';

const MAKE = `
import gzip
items = megabytes * 125 * 1000
np.save('vector.npy', rng.random(items))
np.save('matrix.npy', rng.random((items // 1000, 1000)))
with gzip.open('lines.gz', 'wt', compresslevel=1) as out:
    for _ in range(megabytes):
        out.write(''.join('%013d,%014x,some words\\n' % (a, 7 * a) for a in rng.integers(1 << 40, size=25_000).tolist()))`;

/** Sorts gzip beside a pipeline of GNU programs, and arrays beside numpy, which has no budget. */
export function run(megabytes = '500') {
  return inScratch((directory) => {
    numpy(directory, `megabytes = ${Number(megabytes)}${MAKE}`);
    const at = (name: string) => join(directory, name);
    const pipeline = 'gzip -dc "$0" | LC_ALL=C sort -S 64M --parallel 2 | gzip > "$1"';
    const withNumpy = (name: string) => () =>
      numpy(directory, `np.save('peer.npy', np.sort(np.load('${name}')))`);
    const cases = [
      ['lines.gz', () => timed(['sh', '-c', pipeline, at('lines.gz'), at('peer.gz')])],
      ['vector.npy', withNumpy('vector.npy')],
      ['matrix.npy', withNumpy('matrix.npy')],
    ] as const;
    printTable(
      `Sorting ${megabytes} MB in 64 MiB on two threads`,
      ['Input and output', 'Time, s', 'Peer, s', 'Peak resident MB'],
      cases.map(([name, peer]) => {
        const sort: Command = [
          ...WEARWELL,
          'sort',
          at(name),
          '-o',
          at(`out-${name}`),
          ...IN_64_MIB,
        ];
        const [ours, start] = [timed(sort), performance.now()];
        peer();
        const peerSeconds = (performance.now() - start) / 1000;
        return [name, figure(ours.seconds), figure(peerSeconds), peakCell([ours])];
      }),
    );
  });
}
