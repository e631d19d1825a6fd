import * as z from 'zod';
import type { FlashMaintenance } from '../../ftl/flash-maintenance.js';
import type { JobContext, JobKind, JobStore } from './job.js';
import { MoveLedger } from './moves.js';

export interface ScrubSpec {
  readonly type: 'scrub';
}

export interface ScrubResult {
  readonly erasures: number;
  readonly pagesProgrammed: number;
  readonly pagesRead: number;
  /** Blocks whose data was moved, because ECC was half used up or the block had failed. */
  readonly blocksRefreshed: number;
  /** Pages that can no longer be read. `check` names the keys on them. */
  readonly unreadablePages: number;
}

const SLICE_PAGES = 16;

/** Reads every valid page, and rewrites the blocks that are running out of ECC. */
export const scrub: JobKind<ScrubSpec, ScrubResult> = {
  schema: z.strictObject({ type: z.literal('scrub') }),

  async run({ flash }, _spec, context) {
    // The store's own run needs no patrol: ordinary reads have shown it where to go.
    const found = context.isBackground
      ? { pagesRead: 0, unreadablePages: 0 }
      : await patrol(flash, context);
    const weak = flash.weakBlocks();
    const ledger = new MoveLedger(flash, context);
    const eraseCounts = weak.map((block) => flash.eraseCounts[block]);
    let blocksRefreshed = 0;
    for (const [done, block] of weak.entries()) {
      context.report({ phase: 'refreshing', done, total: weak.length });
      if (context.isDryRun) {
        ledger.erasures++;
        ledger.pagesProgrammed += Math.ceil(flash.liveBytesIn(block) / flash.part.pageSizeBytes);
      } else if (flash.eraseCounts[block] !== eraseCounts[done] || !(await ledger.collect(block))) {
        continue;
      }
      blocksRefreshed++;
      if (!context.isDryRun) await ledger.erase(block);
    }
    return {
      erasures: ledger.erasures,
      pagesProgrammed: ledger.pagesProgrammed,
      blocksRefreshed,
      ...found,
    };
  },
};

export function isScrubWorthwhile({ flash }: JobStore): boolean {
  return flash.weakBlocks().length > 0;
}

async function patrol(
  flash: FlashMaintenance,
  context: JobContext,
): Promise<{ pagesRead: number; unreadablePages: number }> {
  const found = { pagesRead: 0, unreadablePages: 0 };
  const pageCount = flash.part.blockCount * flash.part.pagesPerBlock;
  for (let first = 0; first < pageCount; first += SLICE_PAGES) {
    const slice = flash.patrol(first, Math.min(SLICE_PAGES, pageCount - first));
    if (slice.pagesRead === 0) continue;
    found.pagesRead += slice.pagesRead;
    found.unreadablePages += slice.unreadablePages;
    context.report({ phase: 'reading', done: first, total: pageCount });
    await context.pause();
    context.signal.throwIfAborted();
  }
  return found;
}
