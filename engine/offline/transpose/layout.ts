// Describes a transpose as the fewest axes that have its effect on the bytes.
import { lengthOf } from '../../formats/shape.js';

/** A length for each axis of the input, in the input's order. */
export type Sides = readonly number[];

/** An array of records, stored with its last axis varying fastest, and where its axes go. */
export interface Layout {
  readonly shape: Sides;
  /** Axis i of the output is axis `axes[i]` of the input. */
  readonly axes: readonly number[];
  readonly recordBytes: number;
}

/** The axes of the input, from the one that varies fastest in some file or buffer to the slowest. */
export type Order = readonly number[];

export function inputOrder({ shape }: Layout): Order {
  return shape.map((_, axis) => axis).reverse();
}

export function outputOrder({ axes }: Layout): Order {
  return axes.toReversed();
}

/** Of the whole array, or of a box in it. */
export function bytesOf({ shape, recordBytes }: Layout, sides = shape): number {
  return lengthOf(sides) * recordBytes;
}

/** For each axis, the distance between neighbours in a dense array, in `unit`s for each record. */
export function stridesOf(sides: Sides, order: Order, unit = 1): number[] {
  const strides = sides.map(() => 0);
  let stride = unit;
  for (const axis of order) {
    strides[axis] = stride;
    stride *= sides[axis];
  }
  return strides;
}

/**
 * Drops axes of length 1, joins axes that stay neighbours, and makes a last axis that stays last
 * part of the record. If that leaves nothing to move, the array is one large record.
 */
export function simplified(layout: Layout): Layout {
  const { shape, axes } = layout;
  const kept = shape.flatMap((length, axis) => (length > 1 ? [axis] : []));
  // Each group is an axis of the result. They are found in the output's order.
  const groups: { first: number; last: number; length: number }[] = [];
  for (const axis of axes.filter((each) => shape[each] > 1)) {
    const [place, group] = [kept.indexOf(axis), groups.at(-1)];
    if (group?.last === place - 1) [group.last, group.length] = [place, group.length * shape[axis]];
    else groups.push({ first: place, last: place, length: shape[axis] });
  }
  if (bytesOf(layout) === 0 || groups.length < 2)
    return { shape: [1], axes: [0], recordBytes: bytesOf(layout) };
  const unmoved = groups.at(-1)?.last === kept.length - 1 ? groups.pop() : undefined;
  const inInput = groups.toSorted((a, b) => a.first - b.first);
  return {
    shape: inInput.map(({ length }) => length),
    axes: groups.map((group) => inInput.indexOf(group)),
    recordBytes: layout.recordBytes * (unmoved?.length ?? 1),
  };
}
