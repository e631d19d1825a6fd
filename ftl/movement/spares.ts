/** What a move can borrow: free blocks of the part, and slots of the image to program them in. */

import { BlockState } from '../block-table.js';
import type { WearChoice } from '../free-pool.js';
import type { FtlParts } from '../parts.js';
import { goodWear } from '../wear.js';

const REPLACEMENT_BLOCKS = 2;

/** How many spares a move may have. `wanted` is a caller's own figure. It is at least one. */
export function spareCount(parts: FtlParts, wanted?: number): number {
  const { nand, pool, footprint } = parts;
  // On a part that can fail, a move must leave blocks to replace its own.
  const free = pool.count - (nand.factoryBadBlocks ? REPLACEMENT_BLOCKS : 0);
  if (wanted === undefined) return Math.max(1, slotsFor(parts, free >> 1));
  // A caller may take the files past their bound for a while, but not past the host's disk.
  const slots = footprint.budget?.isHostFull ? vacantSlots(parts) : Infinity;
  return Math.max(1, Math.min(free, wanted, slots));
}

/** The slots inside the image that hold nothing live. */
export function vacantSlots({ nand: { space }, pool }: FtlParts): number {
  return space ? space.slotCount - space.heldSlots + pool.emptiedSlots : Infinity;
}

/**
 * How many of `count` blocks can be programmed with the files within their bound. Where the image
 * may not grow, half of its vacant slots are left to writers.
 */
function slotsFor(parts: FtlParts, count: number): number {
  const { footprint, pool } = parts;
  const inside = Math.floor(vacantSlots(parts) / 2);
  while (count > inside && !footprint.fits(0, pool.emptiedSlots - count)) count--;
  return count;
}

/** Call it before the first program of a block, which would otherwise lengthen the image. */
export function vacateSlot({ footprint, pool, sequencer }: FtlParts): void {
  // This brings the limit up to date: no write may have come since opening.
  footprint.fits(0, pool.emptiedSlots);
  if (!footprint.lacksVacantSlot || pool.releaseSlots()) return;
  if (pool.emptiedSlots === 0 || !footprint.isAtLimit) return;
  sequencer.sync();
  pool.releaseSlots();
}

/** Takes out and erases this many free blocks, or all there are. A crash would find them free. */
export function borrow(parts: FtlParts, count: number, wear: WearChoice): number[] {
  const { blocks, pool, sequencer } = parts;
  if (wear === 'least-worn') return pool.borrow(count);
  // The pool passes over a block that was emptied since the last sync.
  const chosen = freeByWear(parts).slice(0, count);
  if (chosen.some((block) => pool.awaitsSync(block))) sequencer.sync();
  return chosen.flatMap(() => {
    const block = pool.take(wear);
    if (block === undefined) return [];
    blocks.setState(block, BlockState.erased);
    return [block];
  });
}

export interface WornSpares {
  readonly wear: WearChoice;
  /** How many spares, borrowed that way, are sure to be worn enough. */
  readonly count: number;
}

/** Finds free blocks with `leastErasures` or more, without adding to the part's most worn block. */
export function wornSpares(parts: FtlParts, leastErasures: number): WornSpares {
  const { eraseCounts } = parts.nand;
  const { max } = goodWear(eraseCounts, parts.blocks.bad);
  const free = freeByWear(parts);
  const wornCount = free.filter((block) => eraseCounts[block] >= leastErasures).length;
  const count = Math.min(wornCount, spareCount(parts));
  if (!free.some((block) => eraseCounts[block] === max && isStale(parts, block))) {
    return { wear: count > 0 ? 'most-worn' : 'least-worn', count };
  }
  return { wear: 'least-worn', count: wornCount === free.length ? count : 0 };
}

/** About how many erasures it would take to borrow this many spares. */
export function borrowingErasures(parts: FtlParts, count: number, wear: WearChoice): number {
  const free = freeByWear(parts);
  if (wear === 'least-worn') free.reverse();
  return free.slice(0, count).filter((block) => isStale(parts, block)).length;
}

function isStale({ blocks }: FtlParts, block: number): boolean {
  return blocks.state(block) === BlockState.stale;
}

/** The most worn first. */
function freeByWear({ nand: { eraseCounts }, blocks }: FtlParts): number[] {
  const free: number[] = [];
  for (let block = 0; block < eraseCounts.length; block++) {
    if (blocks.isFree(block)) free.push(block);
  }
  return free.sort((one, other) => eraseCounts[other] - eraseCounts[one]);
}
