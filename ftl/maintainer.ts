import type { Steps } from '../devices/steps.js';
import { exchangeBatches, isCold, regroupByHeat } from './exchanges.js';
import type { FlashMaintenance } from './flash-maintenance.js';
import { Inspector } from './inspector.js';
import { pays, promisingBatches } from './life.js';
import type { MoveCounts, MoveOptions, PlannedMove } from './movement/mover.js';
import { planCopies } from './movement/planning.js';
import { ReadLosses } from './movement/read-losses.js';
import type { Layout, Regrouping } from './movement/regrouping.js';
import { spareCount } from './movement/spares.js';
import type { LogicalPage } from './page-tag.js';

/** Shares of a block that are live. */
const [NEARLY_EMPTY, NEARLY_FULL] = [0.25, 0.9];
const EMPTY_BLOCKS_PER_SLICE = 64;

/** `FlashMaintenance` of an FTL. The interface has the contracts. */
export class Maintainer extends Inspector implements FlashMaintenance {
  readonly readLosses = new ReadLosses(this.ftl.parts);

  get isMoving(): boolean {
    return this.ftl.mover.isBusy;
  }

  get isCollecting(): boolean {
    return this.ftl.collector.isBusy;
  }

  get moveCounts(): Readonly<MoveCounts> {
    return this.ftl.mover.counts;
  }

  onWeakBlock(listener: () => void): void {
    this.ftl.nand.onWeakBlock = listener;
  }

  *collect(block: number, slicePages: number): Steps<boolean> {
    const { collector } = this.ftl;
    yield* collector.finishVictim(slicePages);
    if (!this.ftl.makeRoom(0)) return false;
    yield* collector.finishVictim(slicePages);
    if (!collector.choose(block)) return false;
    yield* collector.finishVictim(slicePages);
    // If jobs do all the collecting, no write will come to level the wear.
    collector.chooseLaggard();
    yield* collector.finishVictim(slicePages);
    return true;
  }

  *freeBlocks(count: number, slicePages: number): Steps {
    const { collector, parts } = this.ftl;
    yield* collector.collectUntil(() => parts.pool.count >= count && !collector.isBusy, slicePages);
    yield* collector.finishVictim(slicePages);
  }

  *shrink(slicePages: number): Steps {
    const { nand, pool, footprint } = this.ftl.parts;
    const blockBytes = nand.part.pagesPerBlock * nand.part.pageSizeBytes;
    footprint.forgive();
    this.ftl.cut();
    const victims = this.closedBlocks().sort((a, b) => this.liveBytesIn(a) - this.liveBytesIn(b));
    for (const [done, block] of victims.entries()) {
      const liveShare = this.liveBytesIn(block) / blockBytes;
      const mostLiveShare = footprint.isCompact(pool.emptiedSlots) ? NEARLY_EMPTY : NEARLY_FULL;
      if (liveShare > mostLiveShare) continue;
      // An empty block costs no copying, so many of them make one slice.
      const slices = this.collect(block, slicePages);
      while (!slices.next().done) if (liveShare > 0 || done % EMPTY_BLOCKS_PER_SLICE === 0) yield;
    }
    if (pool.emptiedSlots > 0) this.ftl.sync();
    while (pool.releaseSlots()) yield;
    while (this.ftl.guard(() => nand.space?.shrink())) yield;
    if (footprint.isOversized) footprint.overdraw(0, pool.emptiedSlots);
  }

  async syncBeforeErasing(block: number): Promise<void> {
    const { pool, sequencer } = this.ftl.parts;
    if (pool.awaitsSync(block)) await sequencer.syncAsync();
  }

  erase(block: number): void {
    if (this.isFree(block)) this.ftl.parts.pool.erase(block);
  }

  exchangeBatches(threshold: number, batchBlockCount: number): number[][] {
    return exchangeBatches(this.ftl.parts, threshold, batchBlockCount);
  }

  promisingBatches(batchBlockCount: number): number[][] {
    return promisingBatches(this.ftl.parts, batchBlockCount);
  }

  pays(planned: PlannedMove): boolean {
    return pays(this.ftl.parts, planned);
  }

  regroupByHeat(batch: readonly number[]): Regrouping {
    return { ...regroupByHeat(this.ftl.parts, batch), isForWear: true };
  }

  isCold(page: LogicalPage): boolean {
    return isCold(this.ftl.parts, page);
  }

  planMove(regrouping: Regrouping, options: MoveOptions, layout?: Layout): PlannedMove {
    return this.ftl.mover.plan(regrouping, options, layout);
  }

  planCopies(regrouping: Regrouping, layout: Layout): PlannedMove | undefined {
    return planCopies(this.ftl.parts, regrouping, layout);
  }

  get spareCount(): number {
    return spareCount(this.ftl.parts);
  }

  startMove(planned: PlannedMove): boolean {
    return this.ftl.mover.start(planned);
  }

  async advanceMove(slicePages: number): Promise<void> {
    await this.ftl.mover.syncAhead();
    this.ftl.mover.advance(slicePages);
  }
}
