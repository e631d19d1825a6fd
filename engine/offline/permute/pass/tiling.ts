// Cuts a memoryload into tiles that fit the processor's cache, and builds the kernel's tables.
import { invariant } from '../../../../devices/error.js';
import { apply, echelon, identity, invert, type Matrix } from '../gf2.js';
import { Cosets } from './cosets.js';

/** The buffer in which a tile is staged: half of a small first-level cache. */
export const STAGE_BYTES = 2 ** 14;
/** A record this large is a segment by itself, and is copied straight to its place. */
const WIDE_RECORD_BYTES = 256;

/** How the kernel permutes every memoryload of one pass; see engine/offline/kernels/permute. */
export interface Tiling {
  readonly tiles: Cosets;
  readonly segmentBits: number;
  readonly tileBits: number;
  readonly carries: readonly number[];
  readonly segments: readonly number[];
  readonly places: readonly number[];
}

/** `gather` takes a place in the target memoryload to one in the source. */
export function tile(gather: Matrix, recordBytes: number): Tiling {
  const fittingBits = 31 - Math.clz32(STAGE_BYTES / recordBytes);
  const tileBits = recordBytes >= WIDE_RECORD_BYTES ? 0 : Math.min(gather.length, fittingBits);
  const segmentBits = tileBits >> 1;
  const scatter = invert(gather);
  invariant(scatter !== undefined, 'a memoryload is permuted');
  const units = identity(gather.length);
  let subspace = echelon([...units.slice(0, segmentBits), ...scatter.slice(0, segmentBits)]);
  for (let bit = segmentBits; subspace.length < tileBits; bit++) {
    subspace = echelon([...subspace, units[bit]]);
  }
  const tiles = new Cosets(gather, subspace);
  const carries = tiles.freeBits.flatMap((_, bit) => {
    const { source, target, shift } = tiles.pair(2 ** (bit + 1) - 1, 0n);
    return [source, target, shift].map(Number);
  });
  const segments = Array.from({ length: 2 ** (tileBits - segmentBits) }, (_, segment) =>
    [tiles.sourceBasis, tiles.targetBasis, tiles.gather].map((matrix) =>
      Number(apply(matrix, BigInt(segment << segmentBits))),
    ),
  ).flat();
  const places = Array.from({ length: 2 ** segmentBits }, (_, place) =>
    Number(apply(tiles.gather, BigInt(place))),
  );
  return { tiles, segmentBits, tileBits, carries, segments, places };
}
