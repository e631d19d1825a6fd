import type { MoveOptions, PlannedMove } from '../../ftl/movement/mover.js';
import {
  erasuresOf,
  programsOf,
  STRATEGY_NAMES,
  type StrategyName,
} from '../../ftl/movement/plan.js';
import { z } from '../schema/zod.js';
import type { Core } from '../store/core.js';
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

/** The most blocks in one move. */
export function batchBlockCount(core: Core): number {
  const blocks = Math.floor(BATCH_PAGES / core.ftl.nand.part.pagesPerBlock);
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
  readonly #core: Core;
  readonly #context: JobContext;

  constructor(core: Core, context: JobContext) {
    this.#core = core;
    this.#context = context;
  }

  /** Returns a test of whether one of these closed blocks is still closed, and not refilled since. */
  watch(watched: readonly number[]): (block: number) => boolean {
    const { nand, mover } = this.#core.ftl;
    const counts = new Map(watched.map((block) => [block, nand.eraseCounts[block]]));
    return (block) => mover.isMovable(block) && counts.get(block) === nand.eraseCounts[block];
  }

  /** Frees spares. Then choose blocks, plan and `run`, with no await in between. */
  async prepare({ strategy = 'auto', spares }: MoveOptions): Promise<void> {
    await this.#pause();
    if (this.#context.isDryRun) return;
    const { pool } = this.#core.ftl.parts;
    const wanted = spares ?? (strategy === 'auto' || strategy.startsWith('coded') ? 1 : 2);
    await this.#finishVictim();
    // On a store too full to give that many, the plan makes do with fewer.
    for (let tries = 0; pool.count < wanted && tries < 16 * wanted; tries++) {
      if (!this.#collectSlice()) break;
      await this.#finishVictim();
    }
  }

  /** False if the move had to be given up, with nothing moved. A dry run only counts it. */
  async run(planned: PlannedMove): Promise<boolean> {
    const { plan, regrouping, spareCount: spares } = planned;
    const erasures = erasuresOf(plan);
    if (this.#context.isDryRun) {
      this.erasures += erasures;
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
    await this.#finishVictim();
    const { ftl, log } = this.#core;
    log.drain();
    if (!this.#counting(() => ftl.makeRoom(0))) return false;
    await this.#finishVictim();
    if (!ftl.collector.choose(block)) return false;
    await this.#finishVictim();
    return true;
  }

  /** Erases a block, if it is still free. */
  async erase(block: number): Promise<void> {
    const { blocks, pool, sequencer } = this.#core.ftl.parts;
    if (pool.awaitsSync(block)) await sequencer.syncAsync();
    if (blocks.isFree(block)) this.#counting(() => pool.erase(block));
    await this.#pause();
  }

  async #move(planned: PlannedMove): Promise<boolean> {
    const { mover } = this.#core.ftl;
    const before = { ...mover.counts };
    if (!mover.start(planned)) return false;
    // Once begun, a move goes on to its end, cancelled or not.
    while (mover.isBusy) {
      await this.#context.pause();
      await mover.syncAhead();
      mover.advance(SLICE_PAGES);
    }
    this.erasures += mover.counts.erasures - before.erasures;
    this.pagesProgrammed += mover.counts.programs - before.programs;
    return mover.counts.movesFinished > before.movesFinished;
  }

  async #finishVictim(): Promise<void> {
    const { collector } = this.#core.ftl;
    while (collector.isBusy) {
      this.#collectSlice();
      await this.#pause();
    }
  }

  #collectSlice(): boolean {
    const { ftl, log } = this.#core;
    ftl.sequencer.checkHealthy();
    log.drain();
    return this.#counting(() => ftl.collector.step(SLICE_PAGES));
  }

  async #pause(): Promise<void> {
    await this.#context.pause();
    this.#context.signal.throwIfAborted();
  }

  #counting<Result>(work: () => Result): Result {
    const { counts } = this.#core.ftl.nand;
    const { erasures, programs } = counts;
    const result = work();
    this.erasures += counts.erasures - erasures;
    this.pagesProgrammed += counts.programs - programs;
    return result;
  }
}
