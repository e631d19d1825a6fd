// Boxes are the parts of an array that a transpose works on: a range of indices on each axis.
import { lengthOf } from '../../formats/shape.js';
import type { Layout, Order, Sides } from './layout.js';

export interface Box {
  /** The first index on each axis. */
  readonly corner: readonly number[];
  readonly sides: Sides;
}

export function wholeOf({ shape }: Layout): Box {
  return { corner: shape.map(() => 0), sides: shape };
}

/** Cuts an area into boxes of at most `size`. */
export function* boxesOf(area: Box, size: Sides, order: Order): Generator<Box> {
  const counts = gridOf(area.sides, size);
  for (let index = 0, total = lengthOf(counts); index < total; index++) {
    const [corner, sides] = [[...area.corner], [...size]];
    let rest = index;
    for (const axis of order) {
      const skipped = (rest % counts[axis]) * size[axis];
      corner[axis] += skipped;
      sides[axis] = Math.min(size[axis], area.sides[axis] - skipped);
      rest = Math.floor(rest / counts[axis]);
    }
    yield { corner, sides };
  }
}

/** How many boxes of `size` cover an area along each axis. */
export function gridOf(area: Sides, size: Sides): number[] {
  return area.map((length, axis) => Math.ceil(length / size[axis]));
}

/** How many of a box's records follow each other without a gap in an array stored in `order`. */
export function stretchOf(sides: Sides, shape: Sides, order: Order): number {
  let records = 1;
  for (const axis of order) {
    records *= sides[axis];
    if (sides[axis] < shape[axis]) break;
  }
  return records;
}

/** Whether each box of this size is one stretch of an array stored in `order`. */
export function isContiguous(sides: Sides, shape: Sides, order: Order): boolean {
  return stretchOf(sides, shape, order) === lengthOf(sides);
}

interface GrowthLimits {
  readonly bounds: Sides;
  readonly mostRecords?: number;
  /** Growth stops once the box's stretches have this many records. */
  readonly stretch?: number;
  /** A side that stops short of its bound is rounded down to these, if it has one to keep. */
  readonly units?: Sides;
}

/** Lengthens a box's stretches in `order`: an axis grows only once the faster ones are full. */
export function grown(start: Sides, order: Order, limits: GrowthLimits): number[] {
  const { bounds, mostRecords = Infinity, stretch = Infinity, units } = limits;
  const sides = [...start];
  let inner = 1;
  for (const axis of order) {
    const room = Math.floor(mostRecords / (lengthOf(sides) / sides[axis]));
    const side = Math.min(bounds[axis], room, Math.ceil(stretch / inner));
    const unit = units?.[axis] ?? 1;
    const excess = side < bounds[axis] && side > unit ? side % unit : 0;
    sides[axis] = Math.max(sides[axis], side - excess);
    if (sides[axis] < bounds[axis]) break;
    inner *= bounds[axis];
  }
  return sides;
}
