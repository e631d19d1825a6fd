import { BlockState } from '../../ftl/block-table.js';
import { isIntact } from '../../ftl/page-tag.js';
import { z } from '../schema/zod.js';
import type { Core } from '../store/core.js';
import type { JobContext, JobKind } from './job.js';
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

  async run(core, _spec, context) {
    const { nand, blocks } = core.ftl.parts;
    // The store's own run needs no patrol: ordinary reads have shown it where to go.
    const found = context.isBackground
      ? { pagesRead: 0, unreadablePages: 0 }
      : await patrol(core, context);
    const weak = weakBlocks(core);
    const ledger = new MoveLedger(core, context);
    const eraseCounts = weak.map((block) => nand.eraseCounts[block]);
    let blocksRefreshed = 0;
    for (const [done, block] of weak.entries()) {
      context.report({ phase: 'refreshing', done, total: weak.length });
      if (context.isDryRun) {
        ledger.erasures++;
        ledger.pagesProgrammed += Math.ceil(blocks.liveBytes(block) / nand.part.pageSizeBytes);
      } else if (nand.eraseCounts[block] !== eraseCounts[done] || !(await ledger.collect(block))) {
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

export function isScrubWorthwhile(core: Core): boolean {
  return weakBlocks(core).length > 0;
}

function weakBlocks({ ftl }: Core): number[] {
  const { nand, blocks } = ftl.parts;
  return [...new Set([...blocks.failing, ...nand.weakBlocks])].filter((block) => {
    const state = blocks.state(block);
    return state === BlockState.open || state === BlockState.closed;
  });
}

async function patrol(
  core: Core,
  context: JobContext,
): Promise<{ pagesRead: number; unreadablePages: number }> {
  const { nand, map, reader } = core.ftl.parts;
  const found = { pagesRead: 0, unreadablePages: 0 };
  for (let first = 0; first < nand.pageCount; first += SLICE_PAGES) {
    const pages = map.validPages(first, Math.min(SLICE_PAGES, nand.pageCount - first));
    if (pages.length === 0) continue;
    reader.fetchEach(pages, (page, index) => {
      if (!isIntact(page, pages[index])) found.unreadablePages++;
    });
    found.pagesRead += pages.length;
    context.report({ phase: 'reading', done: first, total: nand.pageCount });
    await context.pause();
    context.signal.throwIfAborted();
  }
  return found;
}
