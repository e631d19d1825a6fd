import { type Budget, LOAD_SLACK_BYTES } from '../budget.js';
import type { Workload } from '../density.js';
import type { ItemFormat } from '../format.js';
import { ENTRY_BYTES, KEY_HEADER_BYTES } from '../kernels.js';
import type { SortTally } from '../pass-state.js';

/** Buckets are aimed at this share of a load, since splitters from a sample are uneven. */
const BUCKET_FILL = 0.5;
/** A dry run expects a level to be the last if its buckets fill no more of a load than this. */
const LIKELY_FIT = 0.7;

/** How a distribution sort divides the memory beside the write pool. */
export interface MemoryPlan {
  /** While distributing: a partial block for each bucket, then a window on what is read. */
  readonly maxFanOut: number;
  readonly windowBlocks: number;
  /** In the last pass: the output's buffers, then one bucket and its index. */
  readonly sinkBytes: number;
  readonly maxLoadBytes: number;
}

/** The longest item is under a third of that memory, so it fits the window with blocks to spare. */
export function memoryPlanOf(
  { memoryBytes, blockBytes, poolUnits }: Budget,
  diskCount: number,
): MemoryPlan {
  const blocks = Math.floor(memoryBytes / blockBytes) - poolUnits;
  const sinkBlocks = Math.min(2 * diskCount, blocks >> 2);
  return {
    maxFanOut: blocks >> 1,
    windowBlocks: blocks - (blocks >> 1),
    sinkBytes: sinkBlocks * blockBytes,
    maxLoadBytes: (blocks - sinkBlocks) * blockBytes - LOAD_SLACK_BYTES,
  };
}

/** The most memory that an item takes in a load. */
export function itemLoadBytes(format: ItemFormat, itemBytes: number): number {
  const keyBytes = format.hasEncodedKeys ? KEY_HEADER_BYTES + format.keyRoom(itemBytes) : 0;
  return itemBytes + ENTRY_BYTES + keyBytes;
}

export function fanOutFor(loadBytes: number, { maxFanOut, maxLoadBytes }: MemoryPlan): number {
  return Math.min(maxFanOut, 2 + Math.ceil(loadBytes / (BUCKET_FILL * maxLoadBytes)));
}

/** What a distribution sort will count, if all the input is like its sample and no key is frequent. */
export function forecastDistribution(
  { format, bytes, density }: Workload,
  memoryPlan: MemoryPlan,
): SortTally {
  const records = Math.round(bytes * density.items);
  const loadBytes =
    records > 0 ? records * itemLoadBytes(format, Math.round(bytes / records)) : bytes;
  const runs = fanOutFor(loadBytes, memoryPlan) - 1;
  let passes = 2;
  for (let left = loadBytes / runs; left > LIKELY_FIT * memoryPlan.maxLoadBytes; passes++) {
    left /= fanOutFor(left, memoryPlan) - 1;
  }
  return { passes, records, bytes, runs };
}
