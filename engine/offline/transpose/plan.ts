// Chooses the passes and the block size of the `tiles` method from its budget. It does no I/O.
import { invalidArgument } from '../../../devices/error.js';
import { lengthOf } from '../../formats/shape.js';
import { MAX_SHARED_BYTES } from '../../io/wasm.js';
import type { Resources } from '../workspace/operation.js';
import { stretchOf } from './boxes.js';
import { bytesOf, inputOrder, type Layout, outputOrder, type Sides } from './layout.js';
import type { TransposePass } from './spec.js';
import { bandSides } from './stretches.js';
import { AMPLE_TILE_BYTES, stripOf, tileForOnePass, tileForRuns, writesInOrder } from './tiles.js';

export interface Pass {
  readonly method: TransposePass['method'];
  /** Of its tiles, or of the runs that a merge makes. A copy has the whole shape. */
  readonly sides: Sides;
}

export interface Plan {
  readonly blockBytes: number;
  readonly passes: readonly Pass[];
  /** A tile is read and transposed in strips of this size, `stripCount` at a time. */
  readonly strip: Sides;
  readonly stripCount: number;
  /** Blocks in a schedule's queue. Each pool has twice as many, so that transfers overlap. */
  readonly queueLength: number;
  /** The size of each of the two buffers of a copy pass. */
  readonly copyBytes: number;
}

export const MIN_BLOCKS = 16;
/** Shorter transfers waste most of a host's page, and another pass is then cheaper. */
const PAGE_BYTES = 4096;
const MAX_DEFAULT_BLOCK_BYTES = 2 ** 20;
/** Fits a core's cache. */
const MAX_STRIP_BYTES = 2 ** 20;
/**
 * From this budget up, a merge tries `LEAN_SHARES` of it first. The queues take up to 3/8 of it.
 */
const AMPLE_MERGE_BYTES = 2 ** 24;
const LEAN_SHARES = [5 / 8, 6 / 8, 7 / 8];

/** The fewest passes whose transfers are about a block or longer, but for the array's edges. */
export function planFor(layout: Layout, resources: Resources, diskCount: number): Plan {
  const memoryBytes = Math.min(resources.memoryBytes, MAX_SHARED_BYTES);
  const planWith = (blockBytes: number): Plan => planOf(layout, memoryBytes, blockBytes, diskCount);
  if (resources.blockBytes !== undefined) return planWith(resources.blockBytes);
  let plan = planWith(Math.min(PAGE_BYTES, powerOfTwoUpTo(memoryBytes / (4 * MIN_BLOCKS))));
  const mostBytes = Math.min(MAX_DEFAULT_BLOCK_BYTES, memoryBytes / (4 * MIN_BLOCKS));
  while (2 * plan.blockBytes <= mostBytes) {
    const larger = planWith(2 * plan.blockBytes);
    const stripeBytes = larger.blockBytes * diskCount;
    const isWorse = plan.passes.length === 1 && shortestStretchBytes(layout, plan) < stripeBytes;
    if (isWorse || larger.passes.length > plan.passes.length) break;
    plan = larger;
  }
  return plan;
}

function planOf(layout: Layout, memoryBytes: number, blockBytes: number, diskCount: number): Plan {
  const { shape, recordBytes } = layout;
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
  if (lengthOf(shape) === 1 || recordBytes > Math.max(blockBytes, stripBytes)) {
    const strip = shape.map(() => 1);
    return { ...shared, strip, stripCount: 0, passes: [{ method: 'copy', sides: shape }] };
  }

  const blockRecords = Math.ceil(blockBytes / recordBytes);
  const stripRecords = Math.max(blockRecords, Math.floor(stripBytes / recordBytes));
  const stripCount = stripRecords > blockRecords ? 4 : 2;
  const tileRecords = (roomBytes: number): number =>
    Math.floor((roomBytes / recordBytes - stripCount * stripRecords) / 2);
  function withMerges(roomBytes: number): Pass[] {
    const queueBytes = queueLength * blockBytes;
    const sides = tileForRuns(layout, tileRecords(roomBytes - 2 * queueBytes), blockRecords);
    // A merge's three pools: blocks read ahead, merged bytes, and blocks queued for writing.
    const fanIn = Math.floor(roomBytes / blockBytes) - 6 * queueLength;
    const later = merges(layout, bandSides(layout, sides), fanIn, blockRecords);
    return [{ method: 'tiles', sides }, ...later];
  }
  const onlyTile = tileForOnePass(layout, tileRecords(memoryBytes), blockRecords);
  const passes: Pass[] = onlyTile
    ? [{ method: 'tiles', sides: onlyTile }]
    : passesInLeastMemory(layout, memoryBytes, withMerges);
  const strip = stripOf(layout, passes[0].sides, stripRecords, blockRecords);
  return { ...shared, passes, stripCount, strip };
}

/**
 * Uses the smallest share of the budget that adds no pass, and does not change whether the last
 * pass writes in order.
 */
function passesInLeastMemory(
  layout: Layout,
  memoryBytes: number,
  passesIn: (roomBytes: number) => Pass[],
): Pass[] {
  const fullest = passesIn(memoryBytes);
  if (memoryBytes < AMPLE_MERGE_BYTES) return fullest;
  const isAsGood = (passes: Pass[]): boolean =>
    passes.length === fullest.length &&
    endsInOrder(layout, passes) === endsInOrder(layout, fullest);
  return LEAN_SHARES.map((share) => passesIn(share * memoryBytes)).find(isAsGood) ?? fullest;
}

export function endsInOrder(layout: Layout, passes: readonly Pass[]): boolean {
  return writesInOrder(layout, passes[passes.length - 1].sides);
}

/**
 * Each merge joins up to `fanIn` runs, along the output's fastest axes first. Merging ends once a
 * run's stretches each fill a block, since they can then go straight to their places. So a tall
 * matrix takes no more passes than its flat mirror image.
 */
function merges(layout: Layout, run: Sides, fanIn: number, blockRecords: number): Pass[] {
  const { shape } = layout;
  const sides = [...run];
  let room = fanIn;
  for (const axis of outputOrder(layout)) {
    sides[axis] = Math.min(shape[axis], run[axis] * room);
    room = Math.floor(room / Math.ceil(sides[axis] / run[axis]));
  }
  const pass = { method: 'merge', sides } as const;
  const stretch = stretchOf(sides, shape, outputOrder(layout));
  const isLast = stretch >= Math.min(lengthOf(shape), blockRecords);
  return isLast ? [pass] : [pass, ...merges(layout, sides, fanIn, blockRecords)];
}

/** The shorter of a typical read and a typical write in the first pass. */
function shortestStretchBytes(layout: Layout, { passes: [pass], strip, copyBytes }: Plan): number {
  const { shape, recordBytes } = layout;
  if (pass.method === 'copy') return Math.min(bytesOf(layout), recordBytes, copyBytes);
  const read = stretchOf(strip, shape, inputOrder(layout));
  return recordBytes * Math.min(read, stretchOf(pass.sides, shape, outputOrder(layout)));
}

function powerOfTwoUpTo(limit: number): number {
  return 2 ** Math.floor(Math.log2(Math.max(1, limit)));
}
