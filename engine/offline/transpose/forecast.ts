// Predicts the parallel steps of a plan, for a dry run, and its time on disks that seek.
import type { StepMeter } from '../../../devices/array/step-meter.js';
import { lengthOf } from '../../formats/shape.js';
import { boxesOf, wholeOf } from './boxes.js';
import { bytesOf, inputOrder, type Layout, type Order, outputOrder, type Sides } from './layout.js';
import { mergedPieces } from './merge-pass.js';
import type { Plan } from './plan.js';
import {
  copyStretches,
  inputStretches,
  outputStretches,
  pieceOf,
  type Stretch,
} from './stretches.js';
import { tilesOf } from './tiles.js';

export function fullPassSteps(layout: Layout, blockBytes: number, diskCount: number): number {
  return 2 * Math.ceil(bytesOf(layout) / (blockBytes * diskCount));
}

/** Exact for the input and the output. Steps on scratch are taken to be full. */
export function forecastSteps(layout: Layout, plan: Plan, diskCount: number): number {
  const { passes, blockBytes } = plan;
  let steps = (passes.length - 1) * fullPassSteps(layout, blockBytes, diskCount);
  for (const { offset, bytes } of fileStretches(layout, plan)) {
    const blocks = Math.ceil((offset + bytes) / blockBytes) - Math.floor(offset / blockBytes);
    steps += Math.ceil(blocks / diskCount);
  }
  return steps;
}

/**
 * The time by the meter's cost model, if every stretch of a file and every step on scratch starts
 * with a seek. It takes stretches to be of their mean length, and so is quick for any size.
 */
export function forecastMicros(layout: Layout, plan: Plan, meter: StepMeter): number {
  const { passes, blockBytes } = plan;
  const scratchSteps = (passes.length - 1) * fullPassSteps(layout, blockBytes, meter.diskCount);
  return stretchCounts(layout, plan).reduce(
    (micros, count) => micros + count * meter.rangeMicros(bytesOf(layout) / count, blockBytes),
    scratchSteps * meter.rangeMicros(blockBytes, blockBytes),
  );
}

/** How many transfers read the input, and how many write the output. */
function stretchCounts(layout: Layout, plan: Plan): number[] {
  const { shape, recordBytes } = layout;
  const { method, sides } = plan.passes[plan.passes.length - 1];
  if (method === 'copy') {
    const copies = lengthOf(shape) * Math.max(1, Math.ceil(recordBytes / plan.copyBytes));
    return [copies, copies];
  }
  const pieces = method === 'merge' ? bytesOf(layout) / (plan.queueLength * plan.blockBytes) : 0;
  return [
    stretchCount(plan.strip, shape, inputOrder(layout)),
    Math.max(pieces, stretchCount(sides, shape, outputOrder(layout))),
  ];
}

/** The stretches in all, when an array stored in `order` is cut into boxes of this size. */
function stretchCount(sides: Sides, shape: Sides, order: Order): number {
  const cut = order.findIndex((axis) => sides[axis] < shape[axis]);
  if (cut < 0) return 1;
  const [axis, ...outer] = order.slice(cut);
  return Math.ceil(shape[axis] / sides[axis]) * lengthOf(outer.map((each) => shape[each]));
}

function* fileStretches(layout: Layout, plan: Plan): Generator<Stretch> {
  const [first, last] = [plan.passes[0], plan.passes[plan.passes.length - 1]];
  if (first.method === 'copy') {
    for (const read of copyStretches(layout, plan.copyBytes))
      yield* [read, { ...read, offset: read.at }];
    return;
  }
  const order = inputOrder(layout);
  for (const tile of tilesOf(layout, first.sides, first === last))
    for (const strip of boxesOf(tile, plan.strip, order)) yield* inputStretches(layout, strip);
  for (const box of boxesOf(wholeOf(layout), last.sides, order)) {
    const pieces = last === first ? [pieceOf(layout, box)] : mergedPieces(layout, plan, box);
    for (const piece of pieces) yield* outputStretches(layout, piece);
  }
}
