// Chooses the disk and the place for each scratch block. The four ways of choosing a disk are those
// of Hutchinson, Sanders and Vitter, "Duality Between Prefetching and Queued Writing with Parallel
// Disks".
import type { BlockAddress } from '../../devices/array/disks.js';
import type { Random } from '../../devices/random.js';

export const ALLOCATION_NAMES = ['fr', 's', 'sr', 'rc'] as const;
export type AllocationName = (typeof ALLOCATION_NAMES)[number];
export const DEFAULT_ALLOCATION: AllocationName = 'rc';

/** Gives the disk of each block of one stream in turn. */
export type DiskChooser = () => number;

export const ALLOCATIONS: Record<
  AllocationName,
  (diskCount: number, random: Random) => DiskChooser
> = {
  /** Fully random: any disk for each block. */
  fr: (diskCount, random) => () => random.below(diskCount),
  /** Striping from disk 0. */
  s: (diskCount) => cycling((turn) => turn % diskCount),
  /** Striping from a random disk. */
  sr(diskCount, random) {
    const first = random.below(diskCount);
    return cycling((turn) => (first + turn) % diskCount);
  },
  /** Randomised cycling: round the disks in the stream's own random order. */
  rc(diskCount, random) {
    const order = random.permutation(diskCount);
    return cycling((turn) => order[turn % diskCount]);
  },
};

function cycling(diskAt: (turn: number) => number): DiskChooser {
  let turn = 0;
  return () => diskAt(turn++);
}

/** Which blocks of an array are in use. A disk grows only when it has no freed block. */
export class BlockSpace {
  /** For each disk, one more than the highest block taken since it was last trimmed. */
  readonly lengths: number[];
  readonly #freed: number[][];
  /** The disks whose freed blocks may not be in descending order. */
  readonly #unsorted = new Set<number>();

  /** `used` are the blocks that are taken from the start. */
  constructor(diskCount: number, used: Iterable<BlockAddress> = []) {
    const taken = Array.from({ length: diskCount }, () => new Set<number>());
    this.lengths = taken.map(() => 0);
    for (const { disk, block } of used) {
      taken[disk].add(block);
      this.lengths[disk] = Math.max(this.lengths[disk], block + 1);
    }
    this.#freed = taken.map((blocks, disk) =>
      [...Array(this.lengths[disk]).keys()].filter((block) => !blocks.has(block)).reverse(),
    );
  }

  take(disk: number): BlockAddress {
    return { disk, block: this.#freed[disk].pop() ?? this.lengths[disk]++ };
  }

  /** As `take`, but it keeps the end of the disk free, so that the file can be cut short. */
  takeLowest(disk: number): BlockAddress {
    this.#sortFreed(disk);
    return this.take(disk);
  }

  /** The disk's free blocks, highest first. Valid until the next change. */
  gaps(disk: number): readonly number[] {
    this.#sortFreed(disk);
    return this.#freed[disk];
  }

  /** Forgets the free blocks at the end of the disk, and returns its new length. */
  trim(disk: number): number {
    const gaps = this.gaps(disk);
    let count = 0;
    while (gaps[count] === this.lengths[disk] - 1 - count) count++;
    this.#freed[disk].splice(0, count);
    return (this.lengths[disk] -= count);
  }

  /** Takes this many more blocks at the end of every disk, for the caller to deal out. */
  reserve(blockCount: number): void {
    for (const disk of this.lengths.keys()) this.lengths[disk] += blockCount;
  }

  /** No transfer of the block may still be running. */
  free({ disk, block }: BlockAddress): void {
    this.#freed[disk].push(block);
    this.#unsorted.add(disk);
  }

  #sortFreed(disk: number): void {
    if (this.#unsorted.delete(disk)) this.#freed[disk].sort((a, b) => b - a);
  }
}
