import type { BlockAddress } from '../../../../devices/array/disks.js';
import type { BlockRequest } from '../../../io/prefetcher.js';
import type { Placer, Scratch } from '../scratch.js';

const MAX_ZONES = 8;
/** Room to spare in a zone. What stays unused is a hole in the file. */
const ZONE_MARGIN = 1.25;

/**
 * Lays runs out so that the last merge can give the scratch space back as it goes. A file can only
 * be cut at its end, and a merge takes all runs from front to back at about the same pace. So each
 * disk is divided into zones, with the fronts of all runs in the last and their backs in the first.
 */
export class Zones {
  readonly #zoneCount: number;
  readonly #zoneBlocks: number;
  /** For each disk and zone, how many blocks are taken. */
  readonly #taken: number[][];

  /** The scratch array must be empty. A run is long enough to go round the disks in each zone. */
  constructor({ disks, space }: Scratch, totalBytes: number, runBytes: number) {
    const stripeBytes = disks.diskCount * disks.blockBytes;
    this.#zoneCount = Math.max(1, Math.min(MAX_ZONES, Math.floor(runBytes / stripeBytes)));
    this.#zoneBlocks = Math.ceil((ZONE_MARGIN * totalBytes) / stripeBytes / this.#zoneCount);
    this.#taken = space.lengths.map(() => Array<number>(this.#zoneCount).fill(0));
    space.reserve(this.#zoneCount * this.#zoneBlocks);
  }

  placerFor(runBytes: number): Placer {
    return (disk, offset) =>
      this.#take(disk, this.#zoneCount - 1 - Math.floor((this.#zoneCount * offset) / runBytes));
  }

  #take(disk: number, wanted: number): BlockAddress | undefined {
    const taken = this.#taken[disk];
    const zone = taken.findIndex((count, at) => at >= wanted && count < this.#zoneBlocks);
    return zone < 0 ? undefined : { disk, block: zone * this.#zoneBlocks + taken[zone]++ };
  }
}

/** How many blocks each disk must keep for the reads from `first` on. */
export function lengthsFor(
  reads: readonly BlockRequest[],
  first: number,
  diskCount: number,
): number[] {
  const lengths = Array<number>(diskCount).fill(0);
  for (let at = first; at < reads.length; at++) {
    const { disk, block } = reads[at];
    lengths[disk] = Math.max(lengths[disk], block + 1);
  }
  return lengths;
}
