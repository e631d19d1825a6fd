// Chooses the sizes of a permutation's memoryloads and blocks, and predicts its cost. It does no
// I/O.
import { invalidArgument } from '../../../devices/error.js';
import { exactLog2 } from './builders.js';
import { crossRank } from './classes.js';
import { countPasses, factor, type Factoring, type Permutation } from './factoring.js';
import type { Matrix } from './gf2.js';
import type { Pass, Shape } from './pass.js';
import { maxMemoryloadBytes, memoryloadsHeld } from './pass/index.js';

/** The matrix is nonsingular, and has one column for each bit of an index. */
export interface PermutationRequest extends Permutation {
  readonly recordBytes: number;
  readonly memoryBytes: number;
  /** Rounded down to a power of two of records. By default it is chosen. */
  readonly blockBytes?: number;
  readonly diskCount: number;
  readonly factoring?: Factoring;
  readonly splitDisks?: boolean;
}

export interface PermutationPlan {
  readonly shape: Shape;
  readonly passes: readonly Pass[];
  /** Predicted, for all the passes. */
  readonly ioSteps: number;
  readonly ioLowerBound: number;
}

/** Each block costs a system call, so an extra pass is cheaper than blocks smaller than this. */
const SMALL_BLOCK_BYTES = 16 * 2 ** 10;
/** Below this, handing a memoryload to threads costs more than the cache gives back. */
const SMALL_MEMORYLOAD_BYTES = 4 * 2 ** 20;
/** A tight budget shrinks blocks until 2⁴ fit in a memoryload, or passes would do very little. */
const MIN_WIDTH_BITS = 4;

/** The fewest passes within the budget, then the smallest memoryload, then the largest block. */
export function planPermutation(request: PermutationRequest): PermutationPlan {
  const { matrix, factoring = 'independent' } = request;
  const { shape } = candidateShapes(request)
    .map((shape) => ({ shape, passCount: countPasses(matrix, shape, factoring) }))
    .reduce((best, next) => (next.passCount < best.passCount ? next : best));
  const passes = factor(request, shape, factoring);
  return {
    shape,
    passes,
    ioSteps: passes.length * 2 * 2 ** (shape.indexBits - shape.blockBits - shape.diskBits),
    ioLowerBound: lowerBound(matrix, shape, request.diskCount),
  };
}

/** The shapes that fit the budget, best first. Throws if there is none. */
function candidateShapes(request: PermutationRequest): Shape[] {
  const { matrix, recordBytes, memoryBytes, blockBytes } = request;
  const bitsIn = (bytes: number): number => Math.floor(Math.log2(bytes / recordBytes));
  const indexBits = matrix.length;
  const diskBits = Math.min(diskBitsOf(request), indexBits);
  const budgetBits = bitsIn(Math.min(memoryBytes / memoryloadsHeld, maxMemoryloadBytes));
  const mostMemory = Math.min(indexBits, budgetBits);
  const leastMemory = Math.max(0, Math.min(mostMemory, bitsIn(SMALL_MEMORYLOAD_BYTES)));
  const wantedBlock =
    blockBytes === undefined
      ? Math.min(bitsIn(SMALL_BLOCK_BYTES), budgetBits - Math.max(diskBits, MIN_WIDTH_BITS))
      : bitsIn(blockBytes);
  const leastBlock = Math.max(0, Math.min(wantedBlock, indexBits - diskBits));
  const mostBlock = blockBytes === undefined ? Infinity : leastBlock;

  const shapes: Shape[] = [];
  for (let memoryBits = leastMemory; memoryBits <= mostMemory; memoryBits++) {
    const room = memoryBits - Math.max(diskBits, memoryBits < indexBits ? 1 : 0);
    for (let blockBits = Math.min(room, mostBlock); blockBits >= leastBlock; blockBits--) {
      shapes.push({ indexBits, memoryBits, blockBits, diskBits });
    }
  }
  if (shapes.length > 0) return shapes;
  const loadBytes = recordBytes * 2 ** Math.min(indexBits, leastBlock + Math.max(diskBits, 1));
  const blocks = `blocks of ${recordBytes * 2 ** leastBlock} bytes on ${request.diskCount} disks`;
  if (loadBytes > maxMemoryloadBytes) {
    throw invalidArgument(`${blocks} need a memoryload of over ${maxMemoryloadBytes} bytes`, {
      options: ['blockSize'],
      remedy: 'use smaller blocks or fewer disks',
    });
  }
  throw invalidArgument(`a memory budget of ${memoryBytes} bytes is too small for ${blocks}`, {
    options: ['memory', 'blockSize'],
    remedy: `give at least ${loadBytes * memoryloadsHeld}, or use smaller blocks or fewer disks`,
  });
}

function diskBitsOf({ diskCount, splitDisks }: PermutationRequest): number {
  const bits = exactLog2(diskCount);
  if (bits === undefined) {
    throw invalidArgument(
      `a permutation needs a number of disks that is a power of two, not ${diskCount}`,
      { options: ['disks'], remedy: `use ${2 ** Math.floor(Math.log2(diskCount))}` },
    );
  }
  if (!splitDisks) return bits;
  if (bits === 0)
    throw invalidArgument('one disk cannot be split', {
      options: ['disks'],
      remedy: 'use 2 or more',
    });
  return bits - 1;
}

/**
 * Every record is read and written. Beyond that, Cormen, Sundquist and Wisniewski ("Asymptotically
 * Tight Bounds for Performing BMMC Permutations on Parallel Disk Systems") show that any algorithm
 * takes 2N/BD · rank γ / (2/(e ln 2) + lg(M/B)) steps.
 */
function lowerBound(matrix: Matrix, shape: Shape, diskCount: number): number {
  const { indexBits, memoryBits, blockBits } = shape;
  const passSteps = 2 * Math.ceil(2 ** (indexBits - blockBits) / diskCount);
  const passes = crossRank(matrix, blockBits) / (2 / (Math.E * Math.LN2) + memoryBits - blockBits);
  return Math.ceil(passSteps * Math.max(1, passes));
}
