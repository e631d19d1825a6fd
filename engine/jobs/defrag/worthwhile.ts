import type { JobStore } from '../job.js';
import { liveLayout } from './layout.js';
import { blobIn } from './survey.js';

const SAMPLED_SLOTS = 1024;
const SAMPLED_PAGES = 4096;
const SAMPLED_PAGES_PER_BLOB = 512;
/** Scattered blobs in the sample must touch this many blocks more than they need. */
const MIN_EXCESS_BLOCKS = 16;

/** Whether a bounded sample shows scattered blobs. The sample shifts as the store is written. */
export function isDefragWorthwhile({ inspection, flash }: JobStore): boolean {
  const { slotCount } = inspection.entries;
  const layout = liveLayout(flash);
  const stride = Math.ceil(slotCount / SAMPLED_SLOTS);
  let pagesLeft = SAMPLED_PAGES;
  let excessBlocks = 0;
  for (let step = 0; step < slotCount && pagesLeft > 0; step += stride) {
    const slot = (flash.sequence + step) % slotCount;
    const blob = blobIn(inspection, slot, SAMPLED_PAGES_PER_BLOB);
    if (!blob?.advance(flash, layout, Infinity)) continue;
    pagesLeft -= blob.tracedPages;
    if (blob.isScattered) excessBlocks += blob.blocksTouched - blob.neededBlocks;
  }
  return excessBlocks >= MIN_EXCESS_BLOCKS;
}
