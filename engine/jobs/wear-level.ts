import { exchangeBatches, isCold, regroupByHeat } from '../../ftl/exchanges.js';
import type { MoveOptions, PlannedMove } from '../../ftl/movement/mover.js';
import { DEFAULT_WEAR_THRESHOLD, goodWear, type Wear } from '../../ftl/wear.js';
import { z } from '../schema/zod.js';
import type { Core } from '../store/core.js';
import type { JobContext, JobKind } from './job.js';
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

  async run(core, spec, context) {
    const { threshold = DEFAULT_WEAR_THRESHOLD, catchUp = !context.isBackground } = spec;
    const before = core.ftl.wear;
    const ledger = new MoveLedger(core, context);
    const moved = await exchange(core, { ...spec, threshold }, ledger, context);
    const exchangeErasures = ledger.erasures;

    let after: Wear;
    if (context.isDryRun) {
      after = predictWear(core, moved, catchUp ? threshold : Infinity, ledger);
    } else {
      if (catchUp) await catchUpAll(core, threshold, ledger, context);
      after = core.ftl.wear;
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

export function isWearLevellingWorthwhile(core: Core): boolean {
  const { min, max } = core.ftl.wear;
  if (max - min <= DEFAULT_WEAR_THRESHOLD) return false;
  return exchangeBatches(core.ftl.parts, DEFAULT_WEAR_THRESHOLD, batchBlockCount(core)).length > 0;
}

interface Moved {
  coldPages: number;
  /** The erase counts, with those that the plans add to their own blocks. */
  readonly eraseCounts: Uint32Array;
}

async function exchange(
  core: Core,
  options: MoveOptions & { threshold: number },
  ledger: MoveLedger,
  context: JobContext,
): Promise<Moved> {
  const { parts, mover } = core.ftl;
  const moved = { coldPages: 0, eraseCounts: parts.nand.eraseCounts.slice() };
  const batches = exchangeBatches(parts, options.threshold, batchBlockCount(core));
  if (context.isBackground) batches.splice(BACKGROUND_BATCH_COUNT);
  const isUnchanged = ledger.watch(batches.flat());
  for (const [done, batch] of batches.entries()) {
    context.report({ phase: 'exchanging', done, total: batches.length });
    await ledger.prepare(options);
    const blocks = batch.filter(isUnchanged);
    if (blocks.length < 2) continue;
    const planned = mover.plan(regroupByHeat(parts, blocks), options);
    const coldPages = planned.regrouping.groups.flat().filter((page) => isCold(parts, page)).length;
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
  core: Core,
  threshold: number,
  ledger: MoveLedger,
  context: JobContext,
): Promise<void> {
  const { nand, blocks } = core.ftl.parts;
  for (let round = 0; round < MAX_CATCH_UP_ROUNDS; round++) {
    const floor = core.ftl.wear.max - threshold;
    const laggards = [...nand.eraseCounts.keys()].filter(
      (block) => nand.eraseCounts[block] < floor && !blocks.bad.has(block),
    );
    if (laggards.length === 0) return;
    // Free blocks go first, so that no data is moved into a block that must then be emptied again.
    laggards.sort((a, b) => Number(blocks.isFree(b)) - Number(blocks.isFree(a)));
    for (const [done, block] of laggards.entries()) {
      context.report({ phase: 'catching up', done, total: laggards.length });
      if (nand.eraseCounts[block] >= floor) continue;
      if (!blocks.isFree(block)) await ledger.collect(block);
      while (blocks.isFree(block) && nand.eraseCounts[block] < floor) await ledger.erase(block);
    }
  }
}

/** Also enters the predicted cost of catching up in the ledger. */
function predictWear(core: Core, moved: Moved, threshold: number, ledger: MoveLedger): Wear {
  const { nand, blocks } = core.ftl.parts;
  const floor = goodWear(moved.eraseCounts, blocks.bad).max - threshold;
  const eraseCounts = moved.eraseCounts.map((count, block) => {
    if (count >= floor || blocks.bad.has(block)) return count;
    ledger.erasures += floor - count;
    ledger.pagesProgrammed += Math.ceil(blocks.liveBytes(block) / nand.part.pageSizeBytes);
    return floor;
  });
  return goodWear(eraseCounts, blocks.bad);
}
