// Predicts the parallel steps of a planned transpose, for a dry run.
import { bytesOf, type Matrix } from './matrix.js';
import { mergedPieces } from './merge-pass.js';
import type { Plan } from './plan.js';
import {
  copyStretches,
  inputStretches,
  outputStretches,
  patchesOf,
  pieceOf,
  type Stretch,
} from './stretches.js';

export function fullPassSteps(matrix: Matrix, { blockBytes }: Plan, diskCount: number): number {
  return 2 * Math.ceil(bytesOf(matrix) / (blockBytes * diskCount));
}

/** Exact for the input and the output. Steps on scratch are taken to be full. */
export function forecastSteps(matrix: Matrix, plan: Plan, diskCount: number): number {
  const { passes, blockBytes } = plan;
  let steps = (passes.length - 1) * fullPassSteps(matrix, plan, diskCount);
  for (const { offset, bytes } of fileStretches(matrix, plan)) {
    const blocks = Math.ceil((offset + bytes) / blockBytes) - Math.floor(offset / blockBytes);
    steps += Math.ceil(blocks / diskCount);
  }
  return steps;
}

function* fileStretches(matrix: Matrix, plan: Plan): Generator<Stretch> {
  const [first, last] = [plan.passes[0], plan.passes[plan.passes.length - 1]];
  if (first.method === 'copy') {
    for (const read of copyStretches(matrix, plan.copyBytes))
      yield* [read, { ...read, offset: read.at }];
    return;
  }
  for (const tile of patchesOf(matrix, first))
    for (const strip of patchesOf(tile, plan.strip)) yield* inputStretches(matrix, strip);
  for (const patch of patchesOf(matrix, last)) {
    const pieces =
      last === first ? [pieceOf(patch, matrix.recordBytes)] : mergedPieces(matrix, plan, patch);
    for (const piece of pieces) yield* outputStretches(matrix, piece);
  }
}
