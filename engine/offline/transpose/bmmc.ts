// Transposes with the passes of ../permute. If every side is a power of two, each axis is a field of
// bits in a record's index, and moving the axes is a permutation of those bits.
import { invalidArgument } from '../../../devices/error.js';
import { bitPermutation, exactLog2 } from '../permute/builders.js';
import { type PermutationPlan, planPermutation } from '../permute/plan.js';
import type { Resources } from '../workspace/operation.js';
import { inputOrder, type Layout, outputOrder, stridesOf } from './layout.js';

export interface BmmcPlan {
  /** What the permutation takes for a record, which may be a part of the layout's. */
  readonly recordBytes: number;
  readonly permutation: PermutationPlan;
}

/** Larger records are halved if they can be, since a block must hold a whole one. */
const AMPLE_RECORD_BYTES = 64;

/** Refuses sides that are not powers of two, and a budget or disks that a permutation cannot use. */
export function bmmcPlanFor(layout: Layout, resources: Resources, diskCount: number): BmmcPlan {
  const { shape } = layout;
  if (shape.some((length) => exactLog2(length) === undefined)) {
    throw invalidArgument('the bmmc method moves only axes whose lengths are powers of two', {
      options: ['method'],
      remedy: 'use tiles',
    });
  }
  const mostBytes = Math.min(AMPLE_RECORD_BYTES, resources.blockBytes ?? Infinity);
  let parts = 1;
  while (layout.recordBytes / parts > mostBytes && layout.recordBytes % (2 * parts) === 0)
    parts *= 2;
  const recordBytes = layout.recordBytes / parts;
  const strides = stridesOf(shape, inputOrder(layout), parts);
  const moved = outputOrder(layout).flatMap((axis) => bitsOf(strides[axis], shape[axis]));
  const matrix = bitPermutation([...bitsOf(1, parts), ...moved]);
  const request = { ...resources, matrix, complement: 0n, recordBytes, diskCount };
  return { recordBytes, permutation: planPermutation(request) };
}

export function bmmcBlockBytes({ recordBytes, permutation }: BmmcPlan): number {
  return recordBytes * 2 ** permutation.shape.blockBits;
}

/** The bits of an index that belong to an axis, from the lowest. */
function bitsOf(stride: number, length: number): number[] {
  const [first, count] = [stride, length].map((power) => Math.round(Math.log2(power)));
  return Array.from({ length: count }, (_, bit) => first + bit);
}
