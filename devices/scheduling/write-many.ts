/**
 * Schedules for parallel disks when a block may be written or read many times, so that the buffers
 * also act as a cache. From Hutchinson, Sanders and Vitter, "Duality Between Prefetching and Queued
 * Writing with Parallel Disks".
 */

import { checkBufferCount } from './write-once.js';

/** One period that a block spends in a buffer. It serves every use of the block in that period. */
export interface Stay {
  readonly block: number;
  /** Positions in the sequence, both inclusive. */
  readonly firstUse: number;
  readonly lastUse: number;
}

export interface OutputStep {
  /** The step runs before this position in the sequence; for the final flush, the length of it. */
  readonly before: number;
  readonly stays: readonly Stay[];
}

interface Resident extends Stay {
  lastUse: number;
  nextUse: number;
  /** Its index in its disk's heap. */
  place: number;
}

/**
 * The fewest steps in which to write blocks that are updated in this order. When a block finds the
 * buffers full, every disk outputs the block whose next update is latest. Takes O(L log m) time
 * for L updates and m buffers.
 */
export function manyWriting(
  sequence: ArrayLike<number>,
  diskOf: (block: number) => number,
  bufferCount: number,
): OutputStep[] {
  checkBufferCount(bufferCount);
  const residents = new Map<number, Resident>();
  const heaps = new Map<number, Resident[]>();
  const steps: OutputStep[] = [];

  function output(before: number): void {
    const stays = Array.from(heaps, ([disk, heap]) => {
      const { block, firstUse, lastUse } = takeLatest(heap);
      if (heap.length === 0) heaps.delete(disk);
      residents.delete(block);
      return { block, firstUse, lastUse };
    });
    steps.push({ before, stays });
  }

  nextUses(sequence).forEach((nextUse, position) => {
    const block = sequence[position];
    let resident = residents.get(block);
    if (!resident && residents.size === bufferCount) output(position);
    const disk = diskOf(block);
    const heap = heaps.get(disk) ?? [];
    if (!resident) {
      resident = { block, firstUse: position, lastUse: position, nextUse, place: heap.length };
      residents.set(block, resident);
      heaps.set(disk, heap);
    }
    resident.lastUse = position;
    resident.nextUse = nextUse;
    raise(heap, resident, resident.place);
  });
  while (residents.size > 0) output(sequence.length);
  return steps;
}

/**
 * The fewest steps in which to fetch read-only blocks that are referenced in this order: the dual
 * of `manyWriting`. A buffer is free right after its stay's last use. First uses rise within a step.
 */
export function cachingPrefetching(
  sequence: ArrayLike<number>,
  diskOf: (block: number) => number,
  bufferCount: number,
): Stay[][] {
  const last = sequence.length - 1;
  const mirrored = ({ block, firstUse, lastUse }: Stay): Stay => ({
    block,
    firstUse: last - lastUse,
    lastUse: last - firstUse,
  });
  return manyWriting(Array.from(sequence).reverse(), diskOf, bufferCount)
    .reverse()
    .map(({ stays }) => stays.map(mirrored).sort((a, b) => a.firstUse - b.firstUse));
}

/**
 * For each position, where its block is next used. A last use gets a number past the end, larger
 * for an earlier position, so that finished blocks are output oldest first.
 */
function nextUses(sequence: ArrayLike<number>): Float64Array {
  const uses = new Float64Array(sequence.length);
  const following = new Map<number, number>();
  for (let position = sequence.length - 1; position >= 0; position--) {
    uses[position] = following.get(sequence[position]) ?? 2 * sequence.length - position;
    following.set(sequence[position], position);
  }
  return uses;
}

/** Puts a resident into the gap at `place` of a max-heap, or as far above it as it belongs. */
function raise(heap: Resident[], resident: Resident, place: number): void {
  while (place > 0) {
    const parent = (place - 1) >> 1;
    if (heap[parent].nextUse > resident.nextUse) break;
    heap[place] = heap[parent];
    heap[place].place = place;
    place = parent;
  }
  heap[place] = resident;
  resident.place = place;
}

/** The gap at the root sinks to a leaf, and the last resident rises from there. */
function takeLatest(heap: Resident[]): Resident {
  const [latest, last] = [heap[0], heap[heap.length - 1]];
  if (--heap.length === 0) return latest;
  let gap = 0;
  for (let child = 1; child < heap.length; child = 2 * gap + 1) {
    if (child + 1 < heap.length && heap[child + 1].nextUse > heap[child].nextUse) child++;
    heap[gap] = heap[child];
    heap[gap].place = gap;
    gap = child;
  }
  raise(heap, last, gap);
  return latest;
}
