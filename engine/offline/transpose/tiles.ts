// Chooses the sides of tiles, which are transposed in memory, and of the strips that fill them.
import { lengthOf } from '../../formats/shape.js';
import { type Box, boxesOf, gridOf, grown, isContiguous, stretchOf, wholeOf } from './boxes.js';
import {
  inputOrder,
  type Layout,
  type Order,
  outputOrder,
  type Sides,
  stridesOf,
} from './layout.js';

/** A strip has so many neighbours in the output, so that the kernel fills whole cache lines. */
const STRIP_ROWS = 64;
/** A tile grows beyond `AMPLE_TILE_BYTES` only until its transfers reach `AMPLE_STRETCH_BYTES`. */
export const AMPLE_TILE_BYTES = 2 ** 22;
const AMPLE_STRETCH_BYTES = 2 ** 18;
/** A write out of order costs the host about as much as so many reads. */
const WRITE_WEIGHT = 2;

/** Of the tiles that span a block in both the input and the output, that with the fewest transfers. */
export function tileForOnePass(
  layout: Layout,
  roomRecords: number,
  blockRecords: number,
): Sides | undefined {
  const { shape } = layout;
  const [reading, writing] = [inputOrder(layout), outputOrder(layout)];
  const mostRecords = Math.min(roomRecords, ampleRecords(layout, blockRecords));
  const writeUnits = blockUnits(shape, writing, blockRecords);
  const units = blockUnits(shape, reading, blockRecords).map((unit, axis) =>
    Math.max(unit, writeUnits[axis]),
  );
  const limits = { bounds: shape, mostRecords };
  const writeLengths = [Infinity, Math.floor(Math.sqrt(mostRecords * WRITE_WEIGHT))];
  for (let length = blockRecords; length < mostRecords; length *= 2) writeLengths.push(length);
  const spansBlock = (tile: Sides, order: Order): boolean =>
    stretchOf(tile, shape, order) >= Math.min(lengthOf(shape), blockRecords);
  const tiles = writeLengths
    .map((stretch) => grown(oneRecord(layout), writing, { ...limits, units, stretch }))
    .map((tile) => grown(tile, reading, { ...limits, units }))
    .filter((tile) => spansBlock(tile, reading) && spansBlock(tile, writing));
  // Writing in order is worth reads of somewhat less than a block.
  const slab = grown(oneRecord(layout), writing, limits);
  if (2 * stretchOf(slab, shape, reading) > blockRecords) tiles.push(slab);
  const transfers = (tile: Sides): number =>
    lengthOf(gridOf(shape, tile)) *
    (lengthOf(tile) / stretchOf(tile, shape, reading) +
      WRITE_WEIGHT * (lengthOf(tile) / stretchOf(tile, shape, writing)));
  return tiles.sort((a, b) => transfers(a) - transfers(b)).at(0);
}

/** The tile that is read a block at a time, and is otherwise as long as can be in the output. */
export function tileForRuns(layout: Layout, mostRecords: number, blockRecords: number): Sides {
  const limits = { bounds: layout.shape, mostRecords };
  const read = grown(oneRecord(layout), inputOrder(layout), { ...limits, stretch: blockRecords });
  return grown(read, outputOrder(layout), limits);
}

export function stripOf(
  layout: Layout,
  tile: Sides,
  mostRecords: number,
  blockRecords: number,
): Sides {
  const [reading, writing] = [inputOrder(layout), outputOrder(layout)];
  const units = blockUnits(layout.shape, reading, blockRecords).with(writing[0], STRIP_ROWS);
  const limits = { bounds: tile, mostRecords, units };
  const rows = grown(oneRecord(layout), writing, {
    ...limits,
    mostRecords: mostRecords / blockRecords,
    stretch: STRIP_ROWS,
  });
  return grown(grown(rows, reading, limits), writing, limits);
}

/** Whether the output is written from start to end, if it is written in boxes of this size. */
export function writesInOrder(layout: Layout, sides: Sides): boolean {
  return isContiguous(sides, layout.shape, outputOrder(layout));
}

/** Tiles come in the output's order if that makes it sequential, and otherwise band by band. */
export function tilesOf(layout: Layout, sides: Sides, isLastPass: boolean): Generator<Box> {
  const [first] = layout.axes;
  const byBands = [first, ...inputOrder(layout).filter((axis) => axis !== first)];
  const order = isLastPass && writesInOrder(layout, sides) ? outputOrder(layout) : byBands;
  return boxesOf(wholeOf(layout), sides, order);
}

function ampleRecords(layout: Layout, blockRecords: number): number {
  const { shape: bounds, recordBytes } = layout;
  const limits = { bounds, stretch: Math.max(blockRecords, AMPLE_STRETCH_BYTES / recordBytes) };
  const read = grown(oneRecord(layout), inputOrder(layout), limits);
  const tile = grown(read, outputOrder(layout), limits);
  return Math.ceil(Math.max(AMPLE_TILE_BYTES / recordBytes, lengthOf(tile)));
}

/** For each axis, the indices that make exactly one block; 1 where no number does. */
function blockUnits(shape: Sides, order: Order, blockRecords: number): number[] {
  return stridesOf(shape, order).map((stride) =>
    blockRecords % stride === 0 ? blockRecords / stride : 1,
  );
}

function oneRecord({ shape }: Layout): Sides {
  return shape.map(() => 1);
}
