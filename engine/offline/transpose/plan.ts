// Chooses a transpose's passes, tiles and block size from its budget. It does no I/O.
import { invalidArgument } from '../../../devices/error.js';
import { MAX_SHARED_BYTES } from '../../io/wasm.js';
import type { Resources } from '../workspace/operation.js';
import { bytesOf, type Matrix } from './matrix.js';
import type { TransposePass } from './spec.js';

export interface Rectangle {
  readonly rows: number;
  readonly columns: number;
}

export interface Plan {
  readonly blockBytes: number;
  readonly passes: readonly TransposePass[];
  /** A tile is read and transposed in strips of this size, `stripCount` at a time. */
  readonly strip: Rectangle;
  readonly stripCount: number;
  /** Blocks in a schedule's queue. Each pool has twice as many, so that transfers overlap. */
  readonly queueLength: number;
  /** The size of each of the two buffers of a copy pass. */
  readonly copyBytes: number;
}

const MIN_BLOCKS = 16;
/** Shorter transfers waste most of a host's page, and another pass is then cheaper. */
const PAGE_BYTES = 4096;
const MAX_DEFAULT_BLOCK_BYTES = 2 ** 20;
/** Fits a core's cache. */
const MAX_STRIP_BYTES = 2 ** 20;
/**
 * Strips have a multiple of this many rows, so that the kernel fills whole cache lines of a tile.
 */
const STRIP_ROWS = 64;
/** A tile grows beyond `AMPLE_TILE_BYTES` only until its transfers reach `AMPLE_STRETCH_BYTES`. */
const AMPLE_TILE_BYTES = 2 ** 22;
const AMPLE_STRETCH_BYTES = 2 ** 18;
/**
 * From this budget up, a merge tries `LEAN_SHARES` of it first. The queues take up to 3/8 of it.
 */
const AMPLE_MERGE_BYTES = 2 ** 24;
const LEAN_SHARES = [5 / 8, 6 / 8, 7 / 8];
/** A write out of order costs the host about as much as so many reads. */
const WRITE_WEIGHT = 2;

/** The fewest passes whose transfers are about a block or longer, but for the matrix's edges. */
export function planFor(matrix: Matrix, resources: Resources, diskCount: number): Plan {
  const memoryBytes = Math.min(resources.memoryBytes, MAX_SHARED_BYTES);
  const planWith = (blockBytes: number): Plan => planOf(matrix, memoryBytes, blockBytes, diskCount);
  if (resources.blockBytes !== undefined) return planWith(resources.blockBytes);
  let plan = planWith(Math.min(PAGE_BYTES, powerOfTwoUpTo(memoryBytes / (4 * MIN_BLOCKS))));
  const mostBytes = Math.min(MAX_DEFAULT_BLOCK_BYTES, memoryBytes / (4 * MIN_BLOCKS));
  while (2 * plan.blockBytes <= mostBytes) {
    const larger = planWith(2 * plan.blockBytes);
    const stripeBytes = larger.blockBytes * diskCount;
    const isWorse = plan.passes.length === 1 && shortestStretchBytes(matrix, plan) < stripeBytes;
    if (isWorse || larger.passes.length > plan.passes.length) break;
    plan = larger;
  }
  return plan;
}

function planOf(matrix: Matrix, memoryBytes: number, blockBytes: number, diskCount: number): Plan {
  const { rows, columns, recordBytes } = matrix;
  const blockCount = Math.floor(memoryBytes / blockBytes);
  if (blockBytes < 1) throw invalidArgument('a block has at least 1 byte; give a larger size');
  if (blockCount < MIN_BLOCKS) {
    throw invalidArgument(`a budget of ${memoryBytes} bytes is too small`, {
      options: ['memory', 'blockSize'],
      remedy: `with blocks of ${blockBytes} bytes, give at least ${MIN_BLOCKS * blockBytes}`,
    });
  }
  const queueLength = Math.min(4 * diskCount, Math.floor(blockCount / MIN_BLOCKS));
  const copyBlocks = Math.min(blockCount / 2, Math.max(diskCount, AMPLE_TILE_BYTES / blockBytes));
  const shared = { blockBytes, queueLength, copyBytes: Math.floor(copyBlocks) * blockBytes };
  const stripBytes = Math.min(MAX_STRIP_BYTES, memoryBytes / 32);
  if (rows === 1 || recordBytes > Math.max(blockBytes, stripBytes)) {
    const strip = { rows: 1, columns: 1 };
    return { ...shared, strip, stripCount: 0, passes: [{ method: 'copy', rows, columns }] };
  }

  const blockRecords = Math.ceil(blockBytes / recordBytes);
  const stripRecords = Math.max(blockRecords, Math.floor(stripBytes / recordBytes));
  const stripCount = stripRecords > blockRecords ? 4 : 2;
  const tileRecords = (roomBytes: number): number =>
    Math.floor((roomBytes / recordBytes - stripCount * stripRecords) / 2);
  function withMerges(roomBytes: number): TransposePass[] {
    const queueBytes = queueLength * blockBytes;
    const tile = tallestTile(matrix, tileRecords(roomBytes - 2 * queueBytes), blockRecords);
    // A merge's three pools: blocks read ahead, merged bytes, and blocks queued for writing.
    const fanIn = Math.floor(roomBytes / blockBytes) - 6 * queueLength;
    return [{ method: 'tiles', ...tile }, ...merges(matrix, tile.rows, fanIn, blockRecords)];
  }
  const onlyTile = tileForOnePass(matrix, tileRecords(memoryBytes), blockRecords);
  const passes: TransposePass[] = onlyTile
    ? [{ method: 'tiles', ...onlyTile }]
    : passesInLeastMemory(matrix, memoryBytes, withMerges);
  return { ...shared, passes, stripCount, strip: stripOf(passes[0], stripRecords, blockRecords) };
}

/**
 * Uses the smallest share of the budget that adds no pass, and does not change whether the last
 * pass writes in order.
 */
function passesInLeastMemory(
  matrix: Matrix,
  memoryBytes: number,
  passesIn: (roomBytes: number) => TransposePass[],
): TransposePass[] {
  const fullest = passesIn(memoryBytes);
  if (memoryBytes < AMPLE_MERGE_BYTES) return fullest;
  const endsInOrder = (passes: TransposePass[]): boolean => passes.at(-1)?.rows === matrix.rows;
  const isAsGood = (passes: TransposePass[]): boolean =>
    passes.length === fullest.length && endsInOrder(passes) === endsInOrder(fullest);
  return LEAN_SHARES.map((share) => passesIn(share * memoryBytes)).find(isAsGood) ?? fullest;
}

/** Of the tiles whose sides both span a block, or the matrix, the one with the fewest transfers. */
function tileForOnePass(
  matrix: Matrix,
  mostRecords: number,
  blockRecords: number,
): Rectangle | undefined {
  const { rows, columns, recordBytes } = matrix;
  const ampleSide = Math.max(blockRecords, AMPLE_STRETCH_BYTES / recordBytes);
  const ample = Math.max(AMPLE_TILE_BYTES / recordBytes, Math.min(rows, columns) * ampleSide);
  const records = Math.min(mostRecords, Math.ceil(ample));
  const balanced = Math.sqrt(records * WRITE_WEIGHT);
  const heights = [rows, records / columns, balanced - (balanced % blockRecords), blockRecords];
  const transfers = (tile: Rectangle): number =>
    Math.ceil(rows / tile.rows) *
    Math.ceil(columns / tile.columns) *
    ((tile.columns === columns ? 1 : tile.rows) +
      WRITE_WEIGHT * (tile.rows === rows ? 1 : tile.columns));
  const tiles = heights
    .map((height) => Math.max(1, Math.min(rows, Math.floor(height))))
    .map((height) => ({
      rows: height,
      columns: wholeBlocks(records / height, columns, blockRecords),
    }))
    .filter((tile) => tile.rows >= Math.min(rows, blockRecords) && tile.columns > 0);
  // Writing in order is worth reads of somewhat less than a block.
  const slab = { rows, columns: Math.min(columns, Math.floor(records / rows)) };
  if (2 * slab.columns > blockRecords) tiles.push(slab);
  return tiles.sort((a, b) => transfers(a) - transfers(b)).at(0);
}

/** `side` if `records` covers it, and otherwise `records` rounded down to whole blocks. */
function wholeBlocks(records: number, side: number, blockRecords: number): number {
  return records >= side ? side : Math.floor(records / blockRecords) * blockRecords;
}

function tallestTile(matrix: Matrix, records: number, blockRecords: number): Rectangle {
  const columns = Math.min(matrix.columns, blockRecords);
  return { rows: Math.floor(records / columns), columns };
}

function stripOf(tile: Rectangle, records: number, blockRecords: number): Rectangle {
  const widest = Math.max(blockRecords, records / Math.min(tile.rows, STRIP_ROWS));
  const columns = wholeBlocks(widest, tile.columns, blockRecords);
  const rows = Math.floor(records / columns);
  return { rows: Math.min(tile.rows, rows - (rows > STRIP_ROWS ? rows % STRIP_ROWS : 0)), columns };
}

/**
 * Merging ends once a run's columns each fill a block, since they can then go straight to their
 * places. So a tall matrix takes no more passes than its flat mirror image.
 */
function merges(
  matrix: Matrix,
  runRows: number,
  fanIn: number,
  blockRecords: number,
): TransposePass[] {
  const rows = Math.min(matrix.rows, runRows * fanIn);
  const pass = { method: 'merge', rows, columns: matrix.columns } as const;
  const isLast = rows >= Math.min(matrix.rows, blockRecords);
  return isLast ? [pass] : [pass, ...merges(matrix, rows, fanIn, blockRecords)];
}

/** The sizes of a typical read and a typical write in the first pass. */
function stretchBytes(
  matrix: Matrix,
  { passes: [pass], strip, copyBytes }: Plan,
): [number, number] {
  const { rows, columns, recordBytes } = matrix;
  if (pass.method === 'copy')
    return [Math.min(recordBytes, copyBytes), Math.min(recordBytes, copyBytes)];
  return [
    strip.columns * (strip.columns === columns ? strip.rows : 1) * recordBytes,
    pass.rows * (pass.rows === rows ? pass.columns : 1) * recordBytes,
  ];
}

function shortestStretchBytes(matrix: Matrix, plan: Plan): number {
  return Math.min(bytesOf(matrix), ...stretchBytes(matrix, plan));
}

function powerOfTwoUpTo(limit: number): number {
  return 2 ** Math.floor(Math.log2(Math.max(1, limit)));
}
