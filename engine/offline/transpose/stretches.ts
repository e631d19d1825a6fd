// Finds the ranges of bytes (stretches) that a box takes in the input and in the output.
import { lengthOf } from '../../formats/shape.js';
import { type Box, stretchOf } from './boxes.js';
import {
  bytesOf,
  inputOrder,
  type Layout,
  type Order,
  outputOrder,
  type Sides,
  stridesOf,
} from './layout.js';

/** Bytes that are neighbours both in a buffer, from `at`, and in a file, from `offset`. */
export interface Stretch {
  readonly at: number;
  readonly offset: number;
  readonly bytes: number;
}

/** Equal stretches, which follow each other in a buffer and lie apart in a file. */
export interface Strides {
  readonly bytes: number;
  readonly count: number;
  offsetOf(index: number): number;
}

/** Where a box lies in the input. */
export function inputStrides(layout: Layout, box: Box): Strides {
  return stridesIn(inputOrder(layout), layout, box);
}

export function outputStrides(layout: Layout, box: Box): Strides {
  return stridesIn(outputOrder(layout), layout, box);
}

function stridesIn(order: Order, { shape, recordBytes }: Layout, { corner, sides }: Box): Strides {
  const strides = stridesOf(shape, order, recordBytes);
  const start = corner.reduce((sum, index, axis) => sum + index * strides[axis], 0);
  const records = stretchOf(sides, shape, order);
  const cut = order.findIndex((axis) => sides[axis] < shape[axis]);
  const outer = cut < 0 ? [] : order.slice(cut + 1);
  return {
    bytes: records * recordBytes,
    count: lengthOf(sides) / records,
    offsetOf: (index) => start + offsetAlong(outer, sides, strides, index),
  };
}

/** Splits `index` into an index on each axis of `order`, and adds up their strides. */
export function offsetAlong(order: Order, sides: Sides, strides: Sides, index: number): number {
  let offset = 0;
  for (let place = 0, rest = index; place < order.length; place++) {
    const axis = order[place];
    const next = Math.floor(rest / sides[axis]);
    offset += (rest - next * sides[axis]) * strides[axis];
    rest = next;
  }
  return offset;
}

export function* inputStretches(layout: Layout, box: Box): Generator<Stretch> {
  const strides = inputStrides(layout, box);
  const { bytes, count } = strides;
  for (let index = 0; index < count; index++)
    yield { at: index * bytes, offset: strides.offsetOf(index), bytes };
}

/**
 * A band is a box that spans the output's first axis, with its records in the output's order: of a
 * matrix, some whole rows, transposed. A piece of it may start and end anywhere.
 */
export interface Piece {
  readonly band: Box;
  /** Within the band. */
  readonly offset: number;
  readonly bytes: number;
}

/** The sides of the band that holds a box. */
export function bandSides({ shape, axes: [first] }: Layout, sides: Sides): Sides {
  return sides.with(first, shape[first]);
}

export function pieceOf(layout: Layout, { corner, sides }: Box): Piece {
  const [first] = layout.axes;
  const bytes = bytesOf(layout, sides);
  return {
    band: { corner: corner.with(first, 0), sides: bandSides(layout, sides) },
    offset: corner[first] * (bytes / sides[first]),
    bytes,
  };
}

/** Where a piece lies in the output. */
export function* outputStretches(layout: Layout, piece: Piece): Generator<Stretch> {
  const strides = outputStrides(layout, piece.band);
  for (let at = 0; at < piece.bytes;) {
    const index = Math.floor((piece.offset + at) / strides.bytes);
    const within = (piece.offset + at) % strides.bytes;
    const bytes = Math.min(piece.bytes - at, strides.bytes - within);
    yield { at, offset: strides.offsetOf(index) + within, bytes };
    at += bytes;
  }
}

/** The reads of a copy, in the order of the output; `at` is the offset there. */
export function* copyStretches(layout: Layout, mostBytes: number): Generator<Stretch> {
  const { shape, recordBytes } = layout;
  const [order, strides] = [outputOrder(layout), stridesOf(shape, inputOrder(layout), recordBytes)];
  for (let index = 0, count = lengthOf(shape); index < count; index++) {
    const source = offsetAlong(order, shape, strides, index);
    for (let done = 0; done < recordBytes; done += mostBytes) {
      const bytes = Math.min(mostBytes, recordBytes - done);
      yield { at: index * recordBytes + done, offset: source + done, bytes };
    }
  }
}
