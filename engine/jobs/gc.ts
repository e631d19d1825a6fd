import { BlockState } from '../../ftl/block-table.js';
import { parseSize, type Size } from '../schema/size.js';
import { z } from '../schema/zod.js';
import type { Core } from '../store/core.js';
import type { JobContext, JobKind } from './job.js';
import { MoveLedger } from './moves.js';

export interface GcSpec {
  readonly type: 'gc';
  /** Collect until this much is ready, however full the victims. */
  readonly freeBytes?: Size;
}

export interface GcResult {
  readonly erasures: number;
  readonly pagesProgrammed: number;
  readonly blocksReclaimed: number;
  /** What can be written before a write has to wait for collection. */
  readonly before: { readonly readyBytes: number };
  readonly after: { readonly readyBytes: number };
}

/** A fuller block is left to empty further: it would cost over three copies for each page won. */
const MAX_LIVE_SHARE = 0.75;
const BACKGROUND_MAX_LIVE_SHARE = 0.5;
/** Space held ready is not there to dilute victims, so the background keeps little: 1 block in this many. */
const BLOCKS_PER_READY_BLOCK = 64;
const BACKGROUND_MAX_READY_BLOCKS = 64;

/** Reclaims space ahead of need, emptiest block first. A user's job also erases what is free. */
export const gc: JobKind<GcSpec, GcResult> = {
  schema: z.strictObject({
    type: z.literal('gc'),
    freeBytes: z.union([z.number(), z.string()]).optional(),
  }),

  async run(core, spec, context) {
    const { blocks, nand } = core.ftl.parts;
    const goal = goalOf(core, spec, context.isBackground);
    const victims = victimsFor(core, goal);
    if (context.isDryRun) return prediction(core, victims);

    const before = { readyBytes: readyBytes(core) };
    const ledger = new MoveLedger(core, context);
    let blocksReclaimed = 0;
    for (let round = victims, best = before.readyBytes; round.length > 0;) {
      blocksReclaimed += await collectAll(round, ledger, context);
      // Repacked records do not fill their pages exactly, so a goal may need another round.
      if (goal.readyBytes === Infinity || readyBytes(core) <= best) break;
      best = readyBytes(core);
      round = context.isBackground ? [] : victimsFor(core, goal);
    }
    const { blockCount } = nand.part;
    for (let block = 0; block < blockCount && !context.isBackground; block++) {
      if (blocks.state(block) !== BlockState.stale) continue;
      context.report({ phase: 'erasing', done: block, total: blockCount });
      await ledger.erase(block);
    }
    const { erasures, pagesProgrammed } = ledger;
    const after = { readyBytes: readyBytes(core) };
    return { erasures, pagesProgrammed, blocksReclaimed, before, after };
  },
};

/** Whether writes are about to need collection, and a cheap victim is at hand. */
export function isGcWorthwhile(core: Core): boolean {
  const goal = goalOf(core, { type: 'gc' }, true);
  return readyBytes(core) < goal.readyBytes / 2 && victimsFor(core, goal).length > 0;
}

interface Goal {
  readonly readyBytes: number;
  readonly maxLiveBytes: number;
}

function goalOf(core: Core, { freeBytes }: GcSpec, isBackground: boolean): Goal {
  const { blockCount, pageSizeBytes } = core.ftl.nand.part;
  const size = blockBytes(core);
  if (isBackground) {
    const blocks = Math.min(BACKGROUND_MAX_READY_BLOCKS, blockCount / BLOCKS_PER_READY_BLOCK);
    return {
      readyBytes: Math.floor(blocks) * size,
      maxLiveBytes: BACKGROUND_MAX_LIVE_SHARE * size,
    };
  }
  if (freeBytes === undefined) return { readyBytes: Infinity, maxLiveBytes: MAX_LIVE_SHARE * size };
  return { readyBytes: parseSize(freeBytes, 'freeBytes'), maxLiveBytes: size - pageSizeBytes };
}

function victimsFor(core: Core, goal: Goal): number[] {
  const { blocks } = core.ftl.parts;
  const victims: number[] = [];
  let ready = readyBytes(core);
  if (ready >= goal.readyBytes) return victims;
  const candidates = blocks
    .closed()
    .filter((block) => blocks.liveBytes(block) <= goal.maxLiveBytes);
  for (const block of candidates.sort((a, b) => blocks.liveBytes(a) - blocks.liveBytes(b))) {
    if (ready >= goal.readyBytes) break;
    victims.push(block);
    ready += blockBytes(core) - blocks.liveBytes(block);
  }
  return victims;
}

async function collectAll(
  victims: readonly number[],
  ledger: MoveLedger,
  context: JobContext,
): Promise<number> {
  const isUnchanged = ledger.watch(victims);
  let reclaimed = 0;
  for (const [done, block] of victims.entries()) {
    context.report({ phase: 'collecting', done, total: victims.length });
    if (isUnchanged(block) && (await ledger.collect(block))) reclaimed++;
  }
  return reclaimed;
}

function prediction(core: Core, victims: readonly number[]): GcResult {
  const { blocks, nand } = core.ftl.parts;
  const { blockCount, pageSizeBytes } = nand.part;
  const liveBytes = victims.reduce((sum, block) => sum + blocks.liveBytes(block), 0);
  const pagesProgrammed = Math.ceil(liveBytes / pageSizeBytes);
  const gainBytes = victims.length * blockBytes(core) - pagesProgrammed * pageSizeBytes;
  let erasures = victims.length;
  for (let block = 0; block < blockCount; block++) {
    if (blocks.state(block) === BlockState.stale) erasures++;
  }
  return {
    erasures,
    pagesProgrammed,
    blocksReclaimed: victims.length,
    before: { readyBytes: readyBytes(core) },
    after: { readyBytes: readyBytes(core) + gainBytes },
  };
}

function readyBytes({ ftl }: Core): number {
  const pages = Math.max(0, ftl.parts.streams.freePages - ftl.budget.reservePages);
  return pages * ftl.nand.part.pageSizeBytes;
}

function blockBytes({ ftl }: Core): number {
  return ftl.nand.part.pagesPerBlock * ftl.nand.part.pageSizeBytes;
}
