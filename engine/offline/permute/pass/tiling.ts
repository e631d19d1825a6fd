import { invariant } from '../../../../devices/error.js';
import { apply, echelon, identity, invert, type Matrix } from '../gf2.js';
import { Cosets } from './cosets.js';

/** Half of a small first-level cache. */
export const STAGE_BYTES = 2 ** 14;
/** Such a record is a run by itself, and goes straight to its place. */
const WIDE_RECORD_BYTES = 256;

/** How the kernel permutes every memoryload of one pass; see engine/offline/kernels/permute. */
export interface Tiling {
  readonly tiles: Cosets;
  readonly runBits: number;
  readonly tileBits: number;
  readonly carries: readonly number[];
  readonly runs: readonly number[];
  readonly places: readonly number[];
}

/** `gather` takes a place in the target memoryload to one in the source. */
export function tile(gather: Matrix, recordBytes: number): Tiling {
  const fittingBits = 31 - Math.clz32(STAGE_BYTES / recordBytes);
  const tileBits = recordBytes >= WIDE_RECORD_BYTES ? 0 : Math.min(gather.length, fittingBits);
  const runBits = tileBits >> 1;
  const scatter = invert(gather);
  invariant(scatter !== undefined, 'a memoryload is permuted');
  const units = identity(gather.length);
  let subspace = echelon([...units.slice(0, runBits), ...scatter.slice(0, runBits)]);
  for (let bit = runBits; subspace.length < tileBits; bit++) {
    subspace = echelon([...subspace, units[bit]]);
  }
  const tiles = new Cosets(gather, subspace);
  const carries = tiles.freeBits.flatMap((_, bit) => {
    const { source, target, shift } = tiles.pair(2 ** (bit + 1) - 1, 0n);
    return [source, target, shift].map(Number);
  });
  const runs = Array.from({ length: 2 ** (tileBits - runBits) }, (_, run) =>
    [tiles.sourceBasis, tiles.targetBasis, tiles.gather].map((matrix) =>
      Number(apply(matrix, BigInt(run << runBits))),
    ),
  ).flat();
  const places = Array.from({ length: 2 ** runBits }, (_, place) =>
    Number(apply(tiles.gather, BigInt(place))),
  );
  return { tiles, runBits, tileBits, carries, runs, places };
}
