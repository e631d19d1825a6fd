/**
 * Chooses a block for each group of a batch so that every blob is spread over the dies, which can
 * be read in parallel.
 */

import type { LogicalPage } from '../../../ftl/page-tag.js';
import type { Batch, Shares } from './batch.js';
import type { BlobTrace } from './blob.js';
import { type BlockLayout, blockOf } from './layout.js';

/** The pages that each blob of a batch has on each die, as the batch's groups are given blocks. */
export class DieLoads {
  readonly #dieCount: number;
  readonly #loads = new Map<BlobTrace, number[]>();

  /** Starts by counting only the blobs' pages outside the batch. */
  constructor({ blocks, blockShares }: Batch, dieCount: number) {
    this.#dieCount = dieCount;
    blocks.forEach((block, place) => this.add(blockShares[place], block, -1));
  }

  /**
   * The pages on each blob's busiest die, summed. The time to read the blobs is proportional to it.
   */
  get busiestPages(): number {
    return [...this.#loads.values()].reduce((sum, load) => sum + Math.max(...load), 0);
  }

  add(shares: Shares, block: number, sign: 1 | -1 = 1): void {
    for (const [blob, pages] of shares) this.#of(blob)[block % this.#dieCount] += sign * pages;
  }

  /** How many pairs of one blob's pages would come to share a die. */
  clashes(shares: Shares, block: number): number {
    let pairs = 0;
    for (const [blob, pages] of shares) pairs += pages * this.#of(blob)[block % this.#dieCount];
    return pairs;
  }

  /** Saves the loads in each blob's `pagesByDie`, for later batches. */
  commit(): void {
    for (const [blob, load] of this.#loads) blob.pagesByDie.splice(0, load.length, ...load);
  }

  #of(blob: BlobTrace): number[] {
    const load = this.#loads.get(blob) ?? [...blob.pagesByDie];
    this.#loads.set(blob, load);
    return load;
  }
}

/** The loads as the batch's pages lie now. */
export function presentLoads(batch: Batch, dieCount: number): DieLoads {
  const loads = new DieLoads(batch, dieCount);
  batch.blocks.forEach((block, place) => loads.add(batch.blockShares[place], block));
  return loads;
}

/** The loads once each group lies in the block that `homeOf` gives it. */
export function loadsWith(
  batch: Batch,
  dieCount: number,
  homeOf: (group: number) => number,
): DieLoads {
  const loads = new DieLoads(batch, dieCount);
  batch.groupShares.forEach((shares, group) => loads.add(shares, homeOf(group)));
  return loads;
}

/**
 * A block for each group: on the die that its blobs use least, and of those the block that holds
 * most of it already, which tends to shorten the plan.
 */
export function spreadOverDies(batch: Batch, layout: BlockLayout): number[] {
  const loads = new DieLoads(batch, layout.part.dieCount);
  const vacant = new Set(batch.blocks);
  const homes = batch.groupShares.map((shares, group) => {
    const held = pagesByBlock(batch.groups[group], layout);
    const [{ block }] = Array.from(vacant, (block) => ({
      block,
      clashes: loads.clashes(shares, block),
      held: held.get(block) ?? 0,
    })).sort((one, other) => one.clashes - other.clashes || other.held - one.held);
    vacant.delete(block);
    loads.add(shares, block);
    return block;
  });
  swapHomes(batch.groupShares, homes, loads);
  return homes;
}

/** The last groups had little choice, so any two groups swap blocks if that means fewer clashes. */
function swapHomes(shares: readonly Shares[], homes: number[], loads: DieLoads): void {
  for (let late = homes.length - 1; late > 0; late--) {
    loads.add(shares[late], homes[late], -1);
    for (let early = 0; early < late; early++) {
      loads.add(shares[early], homes[early], -1);
      const clashes = (ofLate: number, ofEarly: number): number =>
        loads.clashes(shares[late], homes[ofLate]) + loads.clashes(shares[early], homes[ofEarly]);
      if (clashes(early, late) < clashes(late, early)) {
        [homes[early], homes[late]] = [homes[late], homes[early]];
      }
      loads.add(shares[early], homes[early]);
    }
    loads.add(shares[late], homes[late]);
  }
}

function pagesByBlock(pages: readonly LogicalPage[], layout: BlockLayout): Map<number, number> {
  const counts = new Map<number, number>();
  for (const page of pages) {
    const block = blockOf(layout, page);
    counts.set(block, (counts.get(block) ?? 0) + 1);
  }
  return counts;
}
