import * as z from 'zod';
import type { FlashMaintenance } from '../../ftl/flash-maintenance.js';
import { parseSize, type Size } from '../schema/size.js';
import type { JobContext, JobKind, JobStore } from './job.js';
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

  async run({ flash, values }, spec, context) {
    values.dropExpired();
    const goal = goalOf(flash, spec, context.isBackground);
    const victims = victimsFor(flash, goal);
    if (context.isDryRun) return prediction(flash, victims);

    const before = { readyBytes: readyBytes(flash) };
    const ledger = new MoveLedger(flash, context);
    const pause = async (): Promise<void> => {
      await context.pause();
      context.signal.throwIfAborted();
    };
    // First, since the image may have whatever room the catalog gives up.
    await values.shrink(pause);
    let blocksReclaimed = 0;
    for (let round = victims, best = before.readyBytes; round.length > 0;) {
      blocksReclaimed += await collectAll(round, ledger, context);
      // Repacked records do not fill their pages exactly, so a goal may need another round.
      if (goal.readyBytes === Infinity || readyBytes(flash) <= best) break;
      best = readyBytes(flash);
      round = context.isBackground ? [] : victimsFor(flash, goal);
    }
    if (!context.isBackground || flash.isOversized) await ledger.shrink();
    // On a full disk, only now may there be room to rewrite the catalog.
    await values.shrink(pause);
    const { blockCount } = flash.part;
    for (let block = 0; block < blockCount && !context.isBackground; block++) {
      if (!flash.needsErasing(block)) continue;
      context.report({ phase: 'erasing', done: block, total: blockCount });
      await ledger.erase(block);
    }
    const { erasures, pagesProgrammed } = ledger;
    const after = { readyBytes: readyBytes(flash) };
    return { erasures, pagesProgrammed, blocksReclaimed, before, after };
  },
};

/** Whether a file is too long; or writes are about to need collection, and a victim is cheap. */
export function isGcWorthwhile({ flash, values }: JobStore): boolean {
  const goal = goalOf(flash, { type: 'gc' }, true);
  if (flash.isOversized || values.isOversized) return true;
  return readyBytes(flash) < goal.readyBytes / 2 && victimsFor(flash, goal).length > 0;
}

interface Goal {
  readonly readyBytes: number;
  readonly maxLiveBytes: number;
}

function goalOf(flash: FlashMaintenance, { freeBytes }: GcSpec, isBackground: boolean): Goal {
  const { blockCount, pageSizeBytes } = flash.part;
  const size = blockBytes(flash);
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

function victimsFor(flash: FlashMaintenance, goal: Goal): number[] {
  const victims: number[] = [];
  let ready = readyBytes(flash);
  if (ready >= goal.readyBytes) return victims;
  const candidates = flash
    .closedBlocks()
    .filter((block) => flash.liveBytesIn(block) <= goal.maxLiveBytes);
  for (const block of candidates.sort((a, b) => flash.liveBytesIn(a) - flash.liveBytesIn(b))) {
    if (ready >= goal.readyBytes) break;
    victims.push(block);
    ready += blockBytes(flash) - flash.liveBytesIn(block);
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

function prediction(flash: FlashMaintenance, victims: readonly number[]): GcResult {
  const { blockCount, pageSizeBytes } = flash.part;
  const liveBytes = victims.reduce((sum, block) => sum + flash.liveBytesIn(block), 0);
  const pagesProgrammed = Math.ceil(liveBytes / pageSizeBytes);
  const gainBytes = victims.length * blockBytes(flash) - pagesProgrammed * pageSizeBytes;
  let erasures = victims.length;
  for (let block = 0; block < blockCount; block++) {
    if (flash.needsErasing(block)) erasures++;
  }
  return {
    erasures,
    pagesProgrammed,
    blocksReclaimed: victims.length,
    before: { readyBytes: readyBytes(flash) },
    after: { readyBytes: readyBytes(flash) + gainBytes },
  };
}

function readyBytes(flash: FlashMaintenance): number {
  return flash.readyPages * flash.part.pageSizeBytes;
}

function blockBytes(flash: FlashMaintenance): number {
  return flash.part.pagesPerBlock * flash.part.pageSizeBytes;
}
