/** What levelling can still gain, and how many erasures the part has left. */

import { BlockState } from './block-table.js';
import { coldShare, exchangeBatches, MIN_COLD_SHARE } from './exchanges.js';
import { WEAR_TRADED_FOR_PARALLELISM } from './free-pool.js';
import type { PlannedMove } from './movement/mover.js';
import { erasuresOf } from './movement/plan.js';
import type { FtlParts } from './parts.js';
import { finalSpread, goodWear, permittedSpread } from './wear.js';

/**
 * The collector answers a lag only as it reclaims, so on steady work the spread runs up to this far
 * past the permitted one. It drops dead records as it levels, which makes it cheaper than a move.
 */
const COLLECTOR_OVERSHOOT = 8;
/** An exchange erases both of its blocks, so a laggard must strand more cycles than this. */
const EXCHANGE_ERASURES = 2;

/** The wear that some moves would leave. A dry run has it in place of the device's own. */
export interface Outlook {
  readonly eraseCounts: Readonly<Uint32Array>;
  /** Blocks whose cold data the moves would have dealt with. */
  readonly levelled: ReadonlySet<number>;
}

/**
 * The erasures left before a block reaches its rated cycles. The average block will by then be
 * about the final spread short of them, and a block that cold data holds back, further.
 */
export function remainingErasures(parts: FtlParts, outlook?: Outlook): number {
  const { nand, blocks } = parts;
  const { ratedCycles } = nand.part;
  const eraseCounts = outlook?.eraseCounts ?? nand.eraseCounts;
  const { max } = goodWear(eraseCounts, blocks.bad);
  if (max >= ratedCycles) return 0;
  const lastCycle = Math.max(max + 1, ratedCycles - finalSpread(ratedCycles));
  return eraseCounts.reduce((sum, count, block) => {
    if (blocks.bad.has(block)) return sum;
    const stranded = outlook?.levelled.has(block) ? 0 : strandedCycles(parts, block, max);
    return sum + lastCycle - count - stranded;
  }, 0);
}

/** Batches for `pays` to judge: there are none while the collector keeps up with the wear. */
export function promisingBatches(parts: FtlParts, batchBlockCount: number): number[][] {
  const { nand, blocks } = parts;
  const { ratedCycles } = nand.part;
  const { min, max } = goodWear(nand.eraseCounts, blocks.bad);
  const spread = permittedSpread(ratedCycles, max);
  if (max >= ratedCycles || max - min <= spread + COLLECTOR_OVERSHOOT) return [];
  return exchangeBatches(parts, spread + EXCHANGE_ERASURES, batchBlockCount, {
    sparesMostWorn: true,
  });
}

/** Whether a move frees more stranded cycles than it spends, and leaves the most worn block alone. */
export function pays(parts: FtlParts, planned: PlannedMove): boolean {
  const { eraseCounts } = parts.nand;
  const { max } = goodWear(eraseCounts, parts.blocks.bad);
  const { plan, regrouping, spareCount } = planned;
  const gain = regrouping.blocks.reduce((sum, block) => sum + strandedCycles(parts, block, max), 0);
  if (gain <= erasuresOf(plan) + planned.spareErasures) return false;
  const counts = [
    ...regrouping.blocks.map((block) => eraseCounts[block]),
    ...Array<number>(spareCount).fill(mostWornSpare(parts, planned)),
  ];
  for (const { kind, block } of plan.steps) if (kind === 'erase') counts[block]++;
  return counts.every((count) => count <= max);
}

/**
 * The cycles that cold data keeps a block from using. The collector sees to a lag within the
 * permitted spread in its own time, so only the lag beyond that counts.
 */
function strandedCycles(parts: FtlParts, block: number, mostErasures: number): number {
  const { eraseCounts, part } = parts.nand;
  const excess =
    mostErasures - eraseCounts[block] - permittedSpread(part.ratedCycles, mostErasures);
  if (excess <= 0 || parts.blocks.isFree(block)) return 0;
  return coldShare(parts, block) >= MIN_COLD_SHARE ? excess : 0;
}

/** The highest erase count that one of the move's spares may have, once it is erased for use. */
function mostWornSpare({ nand, blocks }: FtlParts, { spareCount, spareWear }: PlannedMove): number {
  const { eraseCounts } = nand;
  const free = [...eraseCounts.keys()]
    .filter((block) => blocks.isFree(block))
    .sort((a, b) => eraseCounts[a] - eraseCounts[b]);
  if (free.length < spareCount || spareCount === 0) return Infinity;
  const limit =
    spareWear === 'most-worn'
      ? Infinity
      : eraseCounts[free[spareCount - 1]] + WEAR_TRADED_FOR_PARALLELISM;
  return free
    .filter((block) => eraseCounts[block] < limit)
    .map((block) => eraseCounts[block] + Number(blocks.state(block) === BlockState.stale))
    .reduce((most, count) => Math.max(most, count));
}
