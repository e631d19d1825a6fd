import { crc32 } from 'node:zlib';
import createDebug from 'debug';
import { invariant, WearwellError } from '../../devices/error.js';
import { BlockFailure } from '../../devices/nand/faults.js';
import type { Page } from '../../devices/nand/medium.js';
import type { PhysicalPage } from '../../devices/nand/part.js';
import { BlockState } from '../block-table.js';
import type { Checkpointer } from '../checkpoint/checkpointer.js';
import { type LogicalPage, NO_PAGE, readTag } from '../page-tag.js';
import type { FtlParts } from '../parts.js';
import { Executor, type MoveDevice } from './executor.js';
import { decodeMove, encodeMove, type MovedPage, type MoveRecord } from './move-record.js';
import { INVALID } from './plan.js';
import { type MoveOptions, planMove, type PlannedMove } from './planning.js';
import type { Layout, Regrouping } from './regrouping.js';
import { borrow, vacantSlots, vacateSlot } from './spares.js';

export type { MoveOptions, PlannedMove } from './planning.js';

const debug = createDebug('wearwell:ftl:move');

export interface MoveCounts {
  erasures: number;
  programs: number;
  movesFinished: number;
}

/** A move whose sources are still being read and checked. It has changed nothing yet. */
interface Survey {
  readonly planned: PlannedMove;
  readonly blocks: readonly number[];
  /** By datum, as far as the survey has come. */
  readonly pages: (MovedPage | undefined)[];
}

interface Run {
  readonly record: MoveRecord;
  readonly executor: Executor;
}

/**
 * Runs one move at a time on a live FTL, between two checkpoints. The first saves the plan. The
 * second drops it and remaps the pages that are still valid; until then the map keeps their old
 * addresses, and reads of those go through the executor.
 */
export class Mover {
  /** The device's work for moves since opening, whoever advanced them. */
  readonly counts: MoveCounts = { erasures: 0, programs: 0, movesFinished: 0 };
  /** The pages of the borrowed spares, which will be free again. */
  lentPages = 0;
  readonly #parts: FtlParts;
  readonly #checkpointer: Checkpointer;
  readonly #device: MoveDevice;
  #survey: Survey | undefined;
  #run: Run | undefined;

  /** Takes up the move that the checkpoint names, if any. That only reads. */
  constructor(parts: FtlParts, checkpointer: Checkpointer) {
    const { nand, sequencer } = parts;
    this.#parts = parts;
    this.#checkpointer = checkpointer;
    this.#device = {
      program: (page, data, spare) => {
        if (page % nand.part.pagesPerBlock === 0) vacateSlot(parts);
        sequencer.guard(() => nand.program(page, data, spare));
      },
      erase: (block) => sequencer.erase(block),
      sync: () => sequencer.sync(),
      syncAsync: () => sequencer.syncAsync(),
    };
    const row = checkpointer.savedMove.load();
    const record = row && decodeMove(row);
    if (record) this.#enter(record, Executor.resume(nand, record, this.#device));
  }

  get isBusy(): boolean {
    return this.#survey !== undefined || this.#run !== undefined;
  }

  isMovable(block: number): boolean {
    const { blocks } = this.#parts;
    return blocks.state(block) === BlockState.closed && !blocks.failing.has(block);
  }

  plan(
    regrouping: Regrouping,
    options: MoveOptions,
    layout: Layout = this.#parts.map,
  ): PlannedMove {
    return planMove(this.#parts, regrouping, options, layout);
  }

  /** Claims the blocks and borrows the spares. False, with nothing done, if there is no room. */
  start(planned: PlannedMove): boolean {
    const { nand, blocks, pool, footprint } = this.#parts;
    const sources = planned.regrouping.blocks;
    invariant(!this.isBusy, 'one move runs at a time');
    invariant(this.#isCurrent(planned), 'a move is planned for the blocks as they are');
    this.#checkpointer.owner?.discardDead();
    if (pool.count < planned.spareCount) return false;
    if (footprint.budget?.isHostFull && vacantSlots(this.#parts) < planned.spareCount) return false;
    const spares = this.#counting(() => borrow(this.#parts, planned.spareCount, planned.spareWear));
    if (spares.length < planned.spareCount) {
      for (const block of spares) pool.addErased(block);
      return false;
    }
    for (const block of sources) blocks.setState(block, BlockState.draining);
    this.lentPages = spares.length * nand.part.pagesPerBlock;
    this.#survey = { planned, blocks: [...sources, ...spares], pages: [] };
    return true;
  }

  /** Does a slice of about this many page operations, or a checkpoint. */
  advance(maxPages: number): void {
    const run = this.#run;
    this.#parts.sequencer.checkHealthy();
    if (this.#survey) this.#advanceSurvey(this.#survey, maxPages);
    else if (run?.executor.isDone) this.#commit(run);
    else if (run) this.#counting(() => this.#execute(run, maxPages));
  }

  /** If the next slice would begin with a sync, does that off the event loop. */
  async syncAhead(): Promise<void> {
    if (this.#run?.executor.needsSync) await this.#run.executor.syncAhead();
  }

  /** Runs the move under way, if any, to its end. */
  finish(): void {
    while (this.isBusy) this.advance(Infinity);
  }

  #isCurrent({ regrouping: { blocks, groups } }: PlannedMove): boolean {
    const validCount = blocks.reduce(
      (sum, block) => sum + this.#parts.map.pagesIn(block).length,
      0,
    );
    return blocks.every((block) => this.isMovable(block)) && groups.flat().length === validCount;
  }

  #counting<Result>(work: () => Result): Result {
    const { counts } = this.#parts.nand;
    const { erasures, programs } = counts;
    try {
      return work();
    } finally {
      this.counts.erasures += counts.erasures - erasures;
      this.counts.programs += counts.programs - programs;
      this.#parts.counters.pagesProgrammed += counts.programs - programs;
      this.#parts.counters.pagesCopied += counts.programs - programs;
    }
  }

  /** A coded move has no slack: one unreadable source could take other pages with it. */
  #advanceSurvey(survey: Survey, maxPages: number): void {
    const { planned, blocks, pages } = survey;
    if (pages.length === planned.targets.length) return this.#begin(survey);
    for (let reads = 0; reads < maxPages && pages.length < planned.targets.length;) {
      if (planned.targets[pages.length] === INVALID) {
        pages.push(undefined);
        continue;
      }
      const { data, spare } = this.#parts.nand.read(this.#origin(blocks, pages.length));
      const tag = readTag(spare);
      if (tag?.dataChecksum !== crc32(data)) return this.#abandon(survey);
      pages.push(tag);
      reads++;
    }
  }

  #abandon({ planned, blocks: claimed }: Survey): void {
    const { blocks, pool } = this.#parts;
    const sources = planned.regrouping.blocks;
    debug('a damaged page stops the move of blocks %o', sources);
    for (const block of sources) blocks.setState(block, BlockState.closed);
    for (const block of claimed.slice(sources.length)) pool.addErased(block);
    this.lentPages = 0;
    this.#survey = undefined;
  }

  /** The checkpoint also makes the sources safe to erase: none of their pages is in the tail. */
  #begin({ planned: { plan }, blocks: claimed, pages }: Survey): void {
    const { nand, blocks, sequencer } = this.#parts;
    this.#checkpointer.owner?.discardDead();
    // The move's pages all carry this number. Being below the checkpoint's, it is never replayed.
    const record = { id: sequencer.sequence++, blocks: claimed, pages, plan };
    debug('move %d: %s on %d blocks', record.id, plan.strategy, plan.homes.length);
    for (const block of claimed) blocks.setState(block, BlockState.moving);
    this.#survey = undefined;
    this.#enter(record, Executor.start(nand, record, this.#device));
    this.#checkpointer.savedMove.set(() => encodeMove(record));
    this.#checkpointer.save();
  }

  #execute(run: Run, maxPages: number): void {
    try {
      run.executor.advance(maxPages);
    } catch (error) {
      if (!(error instanceof BlockFailure)) throw error;
      this.#replace(run.record, error.block);
    }
  }

  /**
   * A block that fails holds nothing needed: it was being erased, or its step can be done again. So
   * another takes its place in the plan, and the move goes on as it would after a cut.
   */
  #replace(old: MoveRecord, failed: number): void {
    const { nand, blocks, pool, sequencer } = this.#parts;
    this.#checkpointer.owner?.discardDead();
    const fresh = pool.borrow(1).at(0);
    if (fresh === undefined) {
      return sequencer.halt(
        new WearwellError('READ_ONLY', 'the flash has no good block left to finish a move in'),
      );
    }
    debug('block %d takes the place of %d', fresh, failed);
    const { origins = old.blocks } = old;
    const record = { ...old, origins, blocks: old.blocks.with(old.blocks.indexOf(failed), fresh) };
    blocks.setState(fresh, BlockState.moving);
    // The map has addresses in a source until the move ends, so it is retired only then.
    if (origins.includes(failed)) blocks.markFailing(failed);
    else blocks.setState(failed, BlockState.bad);
    this.#checkpointer.savedMove.set(() => encodeMove(record));
    this.#checkpointer.save();
    this.#enter(record, Executor.resume(nand, record, this.#device));
  }

  #enter(record: MoveRecord, executor: Executor): void {
    const { nand, reader } = this.#parts;
    const { pagesPerBlock } = nand.part;
    const planBlocks = new Map(
      (record.origins ?? record.blocks).map((block, index) => [block, index]),
    );
    this.#run = { record, executor };
    this.lentPages = (record.blocks.length - record.plan.homes.length) * pagesPerBlock;
    reader.detour = (physical): Page | undefined => {
      const source = planBlocks.get(nand.blockOf(physical));
      if (source === undefined) return undefined;
      return executor.read(source * pagesPerBlock + (physical % pagesPerBlock));
    };
  }

  #commit({ record, executor }: Run): void {
    const { map, reader } = this.#parts;
    this.#checkpointer.owner?.discardDead();
    // A page that was replaced or trimmed meanwhile has left its old address, and stays so.
    const arrivals = record.pages.flatMap((page, datum): [LogicalPage, PhysicalPage][] => {
      const logical = page
        ? map.logical(this.#origin(record.origins ?? record.blocks, datum))
        : NO_PAGE;
      return logical === NO_PAGE ? [] : [[logical, executor.location(datum)]];
    });
    map.relocate(arrivals);
    reader.detour = this.#run = undefined;
    this.#releaseBlocks(record);
    this.counts.movesFinished++;
    this.#checkpointer.savedMove.clear();
    this.#checkpointer.save();
  }

  #releaseBlocks(record: MoveRecord): void {
    const { blocks, map, pool } = this.#parts;
    const homes = new Set(record.plan.homes);
    record.blocks.forEach((block, index) => {
      if (!homes.has(index)) return pool.addErased(block);
      // To collection a block is as old as its youngest page, however lately that was moved.
      const age = Math.min(...map.pagesIn(block).map((page) => map.age(page, record.id)));
      blocks.writtenAt[block] = Math.max(0, record.id - age);
      blocks.setState(block, BlockState.closed);
    });
    for (const block of record.origins ?? []) {
      if (!record.blocks.includes(block)) blocks.setState(block, BlockState.bad);
    }
    this.lentPages = 0;
  }

  #origin(blocks: readonly number[], datum: number): PhysicalPage {
    const { pagesPerBlock } = this.#parts.nand.part;
    return blocks[Math.floor(datum / pagesPerBlock)] * pagesPerBlock + (datum % pagesPerBlock);
  }
}
