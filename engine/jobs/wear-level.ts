import * as z from 'zod';
import type { FlashMaintenance } from '../../ftl/flash-maintenance.js';
import type { Outlook } from '../../ftl/life.js';
import type { MoveOptions, PlannedMove } from '../../ftl/movement/mover.js';
import {
  DEFAULT_WEAR_THRESHOLD,
  goodWear,
  permittedSpread,
  totalErasures,
  type Wear,
} from '../../ftl/wear.js';
import { bytesPerErasure, type ProjectedLife, projectedLife } from '../store/life.js';
import type { JobContext, JobKind, JobStore } from './job.js';
import { batchBlockCount, MoveLedger, moveOptionsShape, type MoveSummary } from './moves.js';

/** With neither `threshold` nor `catchUp`, the job does only what lengthens the part's life. */
export interface WearLevelSpec extends MoveOptions {
  readonly type: 'wear-level';
  /** The spread of erase counts to get within, whatever that costs; 16 if only `catchUp` is given. */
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
  /** The one given; or for a job that aims at life, the spread that the remaining life permits. */
  readonly threshold: number;
  readonly before: Wear;
  readonly after: Wear;
  readonly isWithinThreshold: boolean;
  readonly lifeBefore: ProjectedLife;
  readonly lifeAfter: ProjectedLife;
  /** The user bytes that the job's erasures could have served instead. */
  readonly costBytes: number;
}

const BACKGROUND_BATCH_COUNT = 4;
/** Writes made meanwhile raise the most worn block, and the job must not chase them for ever. */
const MAX_CATCH_UP_ROUNDS = 8;

/**
 * First the exchanges, which stop the spread from growing. No erase count can fall, so the spread
 * itself closes only as the least worn blocks are erased: by later writes, or at once by catching up.
 * Catching up only spends life, so it is done only when asked for.
 */
export const wearLevel: JobKind<WearLevelSpec, WearLevelResult> = {
  schema: z.strictObject({
    type: z.literal('wear-level'),
    threshold: z.int().min(1).optional(),
    catchUp: z.boolean().optional(),
    ...moveOptionsShape,
  }),

  async run({ flash, inspection }, spec, context) {
    const aimsAtSpread = spec.threshold !== undefined || spec.catchUp !== undefined;
    const { threshold = DEFAULT_WEAR_THRESHOLD, catchUp = aimsAtSpread } = spec;
    const before = flash.wear;
    const { life: lifeBefore, bytesWritten } = inspection.statistics.stats();
    // Both projections use this one rate, so that they differ only by what happened to the flash.
    const bytesEach = bytesPerErasure(flash, bytesWritten.user);
    const ledger = new MoveLedger(flash, context);
    const moved = await exchange(
      flash,
      spec,
      aimsAtSpread ? threshold : undefined,
      ledger,
      context,
    );
    const exchangeErasures = ledger.erasures;

    let outlook: Outlook | undefined;
    if (context.isDryRun)
      outlook = catchUp ? predictCatchUp(flash, moved, threshold, ledger) : moved;
    else if (catchUp) await catchUpAll(flash, threshold, ledger, context);
    const after = goodWear(outlook?.eraseCounts ?? flash.eraseCounts, flash.badBlocks);
    const goal = aimsAtSpread ? threshold : permittedSpread(flash.part.ratedCycles, before.max);
    return {
      erasures: ledger.erasures,
      catchUpErasures: ledger.erasures - exchangeErasures,
      pagesProgrammed: ledger.pagesProgrammed,
      moves: ledger.moves,
      coldPagesMoved: moved.coldPages,
      threshold: goal,
      before,
      after,
      isWithinThreshold: after.max - after.min <= goal,
      lifeBefore,
      lifeAfter: projectedLife(remainingErasures(flash, outlook, ledger), bytesEach),
      costBytes: Math.round(ledger.erasures * bytesEach),
    };
  },
};

export function isWearLevellingWorthwhile({ flash }: JobStore): boolean {
  return flash
    .promisingBatches(batchBlockCount(flash.part))
    .slice(0, BACKGROUND_BATCH_COUNT)
    .some((batch) => flash.pays(flash.planMove(flash.regroupByHeat(batch), {})));
}

/** An outlook leaves out the erasures of spares, since which blocks those will be is not known. */
function remainingErasures(
  flash: FlashMaintenance,
  outlook: Outlook | undefined,
  ledger: MoveLedger,
): number {
  if (!outlook) return flash.remainingErasures();
  const ofSpares = ledger.erasures - (totalErasures(outlook) - totalErasures(flash));
  return Math.max(0, flash.remainingErasures(outlook) - Math.max(0, ofSpares));
}

/** The outlook is the wear at the start, with what the plans add to it. */
interface Moved extends Outlook {
  coldPages: number;
  readonly eraseCounts: Uint32Array;
  readonly levelled: Set<number>;
}

/** With no threshold to reach, it makes only the moves that pay. */
async function exchange(
  flash: FlashMaintenance,
  options: MoveOptions,
  threshold: number | undefined,
  ledger: MoveLedger,
  context: JobContext,
): Promise<Moved> {
  const moved: Moved = {
    coldPages: 0,
    eraseCounts: flash.eraseCounts.slice(),
    levelled: new Set(),
  };
  const mustPay = threshold === undefined;
  const blockCount = batchBlockCount(flash.part);
  const batches = mustPay
    ? flash.promisingBatches(blockCount)
    : flash.exchangeBatches(threshold, blockCount);
  if (context.isBackground) batches.splice(BACKGROUND_BATCH_COUNT);
  const isUnchanged = ledger.watch(batches.flat());
  for (const [done, batch] of batches.entries()) {
    context.report({ phase: 'exchanging', done, total: batches.length });
    await ledger.prepare(options);
    const blocks = batch.filter(isUnchanged);
    if (blocks.length < 2) continue;
    const planned = flash.planMove(flash.regroupByHeat(blocks), options);
    if (planned.plan.steps.length === 0 || (mustPay && !flash.pays(planned))) continue;
    const coldPages = planned.regrouping.groups.flat().filter((page) => flash.isCold(page)).length;
    if (!(await ledger.run(planned))) continue;
    moved.coldPages += coldPages;
    addErasures(planned, moved.eraseCounts);
    for (const block of planned.regrouping.blocks) moved.levelled.add(block);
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
function predictCatchUp(
  flash: FlashMaintenance,
  moved: Moved,
  threshold: number,
  ledger: MoveLedger,
): Outlook {
  const levelled = new Set(moved.levelled);
  const floor = goodWear(moved.eraseCounts, flash.badBlocks).max - threshold;
  const eraseCounts = moved.eraseCounts.map((count, block) => {
    if (count >= floor || flash.badBlocks.has(block)) return count;
    ledger.erasures += floor - count;
    ledger.pagesProgrammed += Math.ceil(flash.liveBytesIn(block) / flash.part.pageSizeBytes);
    levelled.add(block);
    return floor;
  });
  return { eraseCounts, levelled };
}
