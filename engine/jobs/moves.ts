import type { Steps } from '../../devices/steps.js';
import * as z from 'zod';
import { MAX_RUN_PAGES } from '../../devices/nand/medium.js';
import type { Geometry } from '../../devices/nand/part.js';
import type { FlashMaintenance } from '../../ftl/flash-maintenance.js';
import type { MoveOptions, PlannedMove } from '../../ftl/movement/mover.js';
import {
  erasuresOf,
  programsOf,
  STRATEGY_NAMES,
  type StrategyName,
} from '../../ftl/movement/plan.js';
import type { JobContext } from './job.js';

export const moveOptionsShape = {
  strategy: z.enum(STRATEGY_NAMES).optional(),
  spares: z.int().min(1).optional(),
};

export interface MoveSummary {
  readonly strategy: StrategyName;
  readonly blocks: number;
  readonly spares: number;
  /** As planned. Borrowing a spare that was not yet erased adds one. */
  readonly erasures: number;
}

/** A write that needs a move's blocks must wait for all of it, so a move is kept to about this. */
const BATCH_PAGES = 2048;
const MIN_BATCH_BLOCKS = 4;
const MAX_BATCH_BLOCKS = 32;
/** The page operations of one slice: about as long as a small durable write. */
const SLICE_PAGES = 16;

/** A block at most this live costs less to collect than a spare saves a move. */
const CHEAP_LIVE_SHARE = 0.25;

/** The most blocks in one move. */
export function batchBlockCount({ pagesPerBlock }: Geometry): number {
  const blocks = Math.floor(BATCH_PAGES / pagesPerBlock);
  return Math.max(MIN_BATCH_BLOCKS, Math.min(MAX_BATCH_BLOCKS, blocks));
}

/**
 * Does a job's work on the flash in slices, and keeps the account of it. The costs are the device's
 * own counts during those slices, so they leave out the writes made in between.
 */
export class MoveLedger {
  readonly moves: MoveSummary[] = [];
  erasures = 0;
  pagesProgrammed = 0;
  readonly #flash: FlashMaintenance;
  readonly #context: JobContext;

  constructor(flash: FlashMaintenance, context: JobContext) {
    this.#flash = flash;
    this.#context = context;
  }

  /** Returns a test of whether one of these closed blocks is still closed, and not refilled since. */
  watch(watched: readonly number[]): (block: number) => boolean {
    const flash = this.#flash;
    const counts = new Map(watched.map((block) => [block, flash.eraseCounts[block]]));
    return (block) => flash.isMovable(block) && counts.get(block) === flash.eraseCounts[block];
  }

  /** Frees spares. Then choose blocks, plan and `run`, with no await in between. */
  async prepare({ strategy = 'auto', spares }: MoveOptions): Promise<void> {
    await this.#pause();
    if (this.#context.isDryRun) return;
    // On a store too full to give that many, the plan makes do with fewer.
    const wanted = spares ?? (strategy === 'auto' || strategy.startsWith('coded') ? 1 : 2);
    await this.#inSlices(this.#flash.freeBlocks(wanted, SLICE_PAGES));
  }

  /**
   * Collects nearly empty blocks until a move of `batch` could borrow a spare for each of its own.
   * Writes collect only as they need to, so few blocks are free even on a part that is half empty.
   */
  async gatherSpares(batch: readonly number[]): Promise<void> {
    if (this.#context.isDryRun) return;
    const flash = this.#flash;
    const mostBytes = CHEAP_LIVE_SHARE * flash.part.pagesPerBlock * flash.part.pageSizeBytes;
    const isCheap = (block: number): boolean =>
      flash.isMovable(block) && flash.liveBytesIn(block) <= mostBytes && !batch.includes(block);
    const victims = flash.closedBlocks().filter(isCheap);
    victims.sort((one, other) => flash.liveBytesIn(one) - flash.liveBytesIn(other));
    for (const block of victims) {
      if (flash.spareCount >= batch.length) return;
      if (isCheap(block)) await this.collect(block);
    }
  }

  /** False if the move had to be given up, with nothing moved. A dry run only counts it. */
  async run(planned: PlannedMove): Promise<boolean> {
    const { plan, regrouping, spareCount: spares } = planned;
    const erasures = erasuresOf(plan);
    if (this.#context.isDryRun) {
      this.erasures += erasures + planned.spareErasures;
      this.pagesProgrammed += programsOf(plan);
    } else if (!(await this.#move(planned))) {
      return false;
    }
    this.moves.push({
      strategy: plan.strategy,
      blocks: regrouping.blocks.length,
      spares,
      erasures,
    });
    this.#context.signal.throwIfAborted();
    return true;
  }

  /** Has collection empty a block. False if the block is no longer in use, or there is no room. */
  async collect(block: number): Promise<boolean> {
    await this.#pause();
    return this.#inSlices(this.#flash.collect(block, SLICE_PAGES));
  }

  /** Gives the image's unused space back to the host. */
  async shrink(): Promise<void> {
    await this.#pause();
    await this.#inSlices(this.#flash.shrink(MAX_RUN_PAGES));
  }

  /** Erases a block, if it is still free. */
  async erase(block: number): Promise<void> {
    await this.#flash.syncBeforeErasing(block);
    this.#counting(() => this.#flash.erase(block));
    await this.#pause();
  }

  async #move(planned: PlannedMove): Promise<boolean> {
    const flash = this.#flash;
    const before = { ...flash.moveCounts };
    if (!flash.startMove(planned)) return false;
    // Once begun, a move goes on to its end, cancelled or not.
    while (flash.isMoving) {
      await this.#context.pause();
      await flash.advanceMove(SLICE_PAGES);
    }
    this.erasures += flash.moveCounts.erasures - before.erasures;
    this.pagesProgrammed += flash.moveCounts.programs - before.programs;
    return flash.moveCounts.movesFinished > before.movesFinished;
  }

  async #inSlices<Result>(slices: Steps<Result>): Promise<Result> {
    for (;;) {
      const slice = this.#counting(() => slices.next());
      if (slice.done) return slice.value;
      await this.#pause();
    }
  }

  async #pause(): Promise<void> {
    await this.#context.pause();
    this.#context.signal.throwIfAborted();
  }

  #counting<Result>(work: () => Result): Result {
    const { counts } = this.#flash;
    const { erasures, programs } = counts;
    const result = work();
    this.erasures += counts.erasures - erasures;
    this.pagesProgrammed += counts.programs - programs;
    return result;
  }
}
