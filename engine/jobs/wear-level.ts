import * as z from 'zod';
import type { FlashMaintenance } from '../../ftl/flash-maintenance.js';
import type { MoveOptions, PlannedMove } from '../../ftl/movement/mover.js';
import { DEFAULT_WEAR_THRESHOLD, goodWear, type Wear } from '../../ftl/wear.js';
import type { JobContext, JobKind, JobStore } from './job.js';
import { batchBlockCount, MoveLedger, moveOptionsShape, type MoveSummary } from './moves.js';

export interface WearLevelSpec extends MoveOptions {
  readonly type: 'wear-level';
  /** The spread of erase counts to get within; 16 by default. */
  readonly threshold?: number;
  /** With false, only exchange cold and hot data, and leave later writes to close the spread. */
  readonly catchUp?: boolean;
}

export interface WearLevelResult {
  readonly erasures: number;
  /** Those of `erasures` that were spent only on bringing the least worn blocks up. */
  readonly catchUpErasures: number;
  readonly pagesProgrammed: number;
  readonly moves: readonly MoveSummary[];
  readonly coldPagesMoved: number;
  readonly threshold: number;
  readonly before: Wear;
  readonly after: Wear;
  readonly isWithinThreshold: boolean;
}

const BACKGROUND_BATCH_COUNT = 4;
/** Writes made meanwhile raise the most worn block, and the job must not chase them for ever. */
const MAX_CATCH_UP_ROUNDS = 8;

/**
 * First the exchanges, which stop the spread from growing. No erase count can fall, so the spread
 * itself closes only as the least worn blocks are erased: by later writes, or at once by catching up.
 */
export const wearLevel: JobKind<WearLevelSpec, WearLevelResult> = {
  schema: z.strictObject({
    type: z.literal('wear-level'),
    threshold: z.int().min(1).optional(),
    catchUp: z.boolean().optional(),
    ...moveOptionsShape,
  }),

  async run({ flash }, spec, context) {
    const { threshold = DEFAULT_WEAR_THRESHOLD, catchUp = !context.isBackground } = spec;
    const before = flash.wear;
    const ledger = new MoveLedger(flash, context);
    const moved = await exchange(flash, { ...spec, threshold }, ledger, context);
    const exchangeErasures = ledger.erasures;

    let after: Wear;
    if (context.isDryRun) {
      after = predictWear(flash, moved, catchUp ? threshold : Infinity, ledger);
    } else {
      if (catchUp) await catchUpAll(flash, threshold, ledger, context);
      after = flash.wear;
    }
    return {
      erasures: ledger.erasures,
      catchUpErasures: ledger.erasures - exchangeErasures,
      pagesProgrammed: ledger.pagesProgrammed,
      moves: ledger.moves,
      coldPagesMoved: moved.coldPages,
      threshold,
      before,
      after,
      isWithinThreshold: after.max - after.min <= threshold,
    };
  },
};

export function isWearLevellingWorthwhile({ flash }: JobStore): boolean {
  const { min, max } = flash.wear;
  if (max - min <= DEFAULT_WEAR_THRESHOLD) return false;
  return flash.exchangeBatches(DEFAULT_WEAR_THRESHOLD, batchBlockCount(flash.part)).length > 0;
}

interface Moved {
  coldPages: number;
  /** The erase counts, with those that the plans add to their own blocks. */
  readonly eraseCounts: Uint32Array;
}

async function exchange(
  flash: FlashMaintenance,
  options: MoveOptions & { threshold: number },
  ledger: MoveLedger,
  context: JobContext,
): Promise<Moved> {
  const moved = { coldPages: 0, eraseCounts: flash.eraseCounts.slice() };
  const batches = flash.exchangeBatches(options.threshold, batchBlockCount(flash.part));
  if (context.isBackground) batches.splice(BACKGROUND_BATCH_COUNT);
  const isUnchanged = ledger.watch(batches.flat());
  for (const [done, batch] of batches.entries()) {
    context.report({ phase: 'exchanging', done, total: batches.length });
    await ledger.prepare(options);
    const blocks = batch.filter(isUnchanged);
    if (blocks.length < 2) continue;
    const planned = flash.planMove(flash.regroupByHeat(blocks), options);
    const coldPages = planned.regrouping.groups.flat().filter((page) => flash.isCold(page)).length;
    if (planned.plan.steps.length === 0 || !(await ledger.run(planned))) continue;
    moved.coldPages += coldPages;
    addErasures(planned, moved.eraseCounts);
  }
  return moved;
}

function addErasures({ plan, regrouping: { blocks } }: PlannedMove, counts: Uint32Array): void {
  for (const { kind, block } of plan.steps) {
    if (kind === 'erase' && block < blocks.length) counts[blocks[block]]++;
  }
}

async function catchUpAll(
  flash: FlashMaintenance,
  threshold: number,
  ledger: MoveLedger,
  context: JobContext,
): Promise<void> {
  for (let round = 0; round < MAX_CATCH_UP_ROUNDS; round++) {
    const floor = flash.wear.max - threshold;
    const laggards = [...flash.eraseCounts.keys()].filter(
      (block) => flash.eraseCounts[block] < floor && !flash.badBlocks.has(block),
    );
    if (laggards.length === 0) return;
    // Free blocks go first, so that no data is moved into a block that must then be emptied again.
    laggards.sort((a, b) => Number(flash.isFree(b)) - Number(flash.isFree(a)));
    for (const [done, block] of laggards.entries()) {
      context.report({ phase: 'catching up', done, total: laggards.length });
      if (flash.eraseCounts[block] >= floor) continue;
      if (!flash.isFree(block)) await ledger.collect(block);
      while (flash.isFree(block) && flash.eraseCounts[block] < floor) await ledger.erase(block);
    }
  }
}

/** Also enters the predicted cost of catching up in the ledger. */
function predictWear(
  flash: FlashMaintenance,
  moved: Moved,
  threshold: number,
  ledger: MoveLedger,
): Wear {
  const floor = goodWear(moved.eraseCounts, flash.badBlocks).max - threshold;
  const eraseCounts = moved.eraseCounts.map((count, block) => {
    if (count >= floor || flash.badBlocks.has(block)) return count;
    ledger.erasures += floor - count;
    ledger.pagesProgrammed += Math.ceil(flash.liveBytesIn(block) / flash.part.pageSizeBytes);
    return floor;
  });
  return goodWear(eraseCounts, flash.badBlocks);
}
