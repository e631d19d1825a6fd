import { invalidArgument, WearwellError } from '../devices/error.js';
import { MAX_RUN_PAGES } from '../devices/nand/medium.js';
import type { Nand } from '../devices/nand/nand.js';
import { MAX_PAGE_COUNT, type NandPart } from '../devices/nand/part.js';
import { runAtOnce } from '../devices/steps.js';
import { type Budget, budgetFor } from './budget.js';
import type { CheckpointHead, CheckpointStore } from './checkpoint/checkpoint-store.js';
import { Checkpointer } from './checkpoint/checkpointer.js';
import { checkImageIsWhole, recover, type Recovered } from './checkpoint/recovery.js';
import type { TailPage } from './checkpoint/tail.js';
import { checksum } from './checksum.js';
import { Collector } from './collector.js';
import { Mover } from './movement/mover.js';
import type { LogTail, PageLog } from './page-log.js';
import type { PageMap } from './page-map.js';
import type { PageOwner } from './page-owner.js';
import type { PageReader } from './page-reader.js';
import { type LogicalPage, NO_PAGE, PageKind } from './page-tag.js';
import { assembleParts, type FtlCounters, type FtlParts, growParts } from './parts.js';
import { DEFAULT_POLICY, POLICIES, POLICY_NAMES, type PolicyName } from './policies/index.js';
import type { Sequencer } from './sequencer.js';
import type { Destination } from './streams.js';
import { DEFAULT_WEAR_THRESHOLD, FIXED_SPREAD_POLICIES, goodWear, type Wear } from './wear.js';

/** To regain the image's lead, a write of n pages moves at most about 64 + 6 n. */
const [LEAD_WORK_PAGES, LEAD_WORK_PER_PAGE] = [64, 6];

export interface FtlOptions {
  /** By default the part's usable pages. With more, the caller must keep some of them unwritten. */
  readonly logicalPageCount?: number;
  readonly policy?: PolicyName;
  /**
   * The lead in erasures at which static wear levelling acts; `Infinity` turns it off. By default it
   * narrows as the part's life runs out, but is 16 if `policy` names hot-cold, greedy or cost-benefit.
   */
  readonly wearThreshold?: number;
  /** Without one the FTL cannot be reopened. Before its first checkpoint the NAND must be blank. */
  readonly checkpoints?: CheckpointStore;
  /** @internal For an owner that chooses streams itself. */
  readonly streamCount?: number;
}

/**
 * Logical pages on NAND. Constructing one recovers the device and writes nothing.
 *
 * Its fields are for this folder. The layers above know it only as a `PageLog`, where the methods
 * are described, and through `FlashInspection` and `FlashMaintenance`.
 */
export class Ftl implements PageLog {
  budget: Budget;
  readonly map: PageMap;
  readonly reader: PageReader;
  readonly sequencer: Sequencer;
  readonly counters: Readonly<FtlCounters>;
  readonly parts: FtlParts;
  readonly collector: Collector;
  readonly mover: Mover;
  readonly #checkpointer: Checkpointer;
  readonly openingHead: CheckpointHead | undefined;
  #recovered: Recovered;
  #isWriting = false;

  constructor(
    readonly nand: Nand,
    options: FtlOptions = {},
  ) {
    const { policy = DEFAULT_POLICY, checkpoints } = options;
    const hasFixedSpread = FIXED_SPREAD_POLICIES.some((name) => name === options.policy);
    const { wearThreshold = hasFixedSpread ? DEFAULT_WEAR_THRESHOLD : undefined } = options;
    if (!POLICY_NAMES.includes(policy)) {
      throw invalidArgument(`unknown policy "${policy}"; choose from ${POLICY_NAMES.join(', ')}`);
    }
    this.budget = budgetFor(
      nand.part,
      POLICIES[policy](0).streamCount,
      nand.factoryBadBlocks?.size,
    );
    const { logicalPageCount = this.budget.usablePages } = options;
    if (
      !Number.isInteger(logicalPageCount) ||
      logicalPageCount < 1 ||
      logicalPageCount > MAX_PAGE_COUNT
    ) {
      throw invalidArgument(`logicalPageCount is 1 to ${MAX_PAGE_COUNT}, not ${logicalPageCount}`);
    }
    if (wearThreshold !== undefined && !(wearThreshold > 0))
      throw invalidArgument(`wearThreshold must be above 0, not ${wearThreshold}`);
    this.parts = assembleParts(
      nand,
      POLICIES[policy](logicalPageCount),
      logicalPageCount,
      options.streamCount,
    );
    this.#checkpointer = new Checkpointer(this.parts, checkpoints);
    this.map = this.parts.map;
    this.reader = this.parts.reader;
    this.sequencer = this.parts.sequencer;
    this.counters = this.parts.counters;
    this.openingHead = checkpoints?.loadHead();
    this.#recovered = recover(this.parts, checkpoints);
    this.collector = new Collector(this.parts, this.#checkpointer, wearThreshold);
    this.mover = new Mover(this.parts, this.#checkpointer);
  }

  get part(): NandPart {
    return this.nand.part;
  }

  get logicalPageCount(): number {
    return this.map.logicalPageCount;
  }

  get neverWrittenFrom(): LogicalPage {
    return this.map.idCount;
  }

  get sequence(): number {
    return this.sequencer.sequence;
  }

  get streamCount(): number {
    return this.parts.streams.count;
  }

  get usablePages(): number {
    return this.budget.usablePages;
  }

  get unsyncedPages(): number {
    const { unsyncedPages, changes, durableChanges } = this.sequencer;
    const isBuffered = changes > durableChanges || this.#checkpointer.needsCut;
    return Math.max(unsyncedPages, isBuffered ? 1 : 0);
  }

  /** Over the good blocks. */
  get wear(): Wear {
    return goodWear(this.nand.eraseCounts, this.parts.blocks.bad);
  }

  /** Counting those that have failed and are yet to be emptied. */
  get badBlockCount(): number {
    return this.parts.blocks.bad.size + this.parts.blocks.failing.size;
  }

  get isWornOut(): boolean {
    return this.badBlockCount > this.budget.maxBadBlocks;
  }

  usablePagesAt(blockCount: number): number {
    return this.#budgetAt(blockCount).usablePages;
  }

  #budgetAt(blockCount: number): Budget {
    const { nand, policy } = this.parts;
    return budgetFor({ ...nand.part, blockCount }, policy.streamCount, nand.factoryBadBlocks?.size);
  }

  checkHealthy(): void {
    this.sequencer.checkHealthy();
  }

  guard<Result>(change: () => Result): Result {
    return this.sequencer.guard(change);
  }

  halt(failure: WearwellError): never {
    return this.sequencer.halt(failure);
  }

  checkWritable(): void {
    this.sequencer.checkHealthy();
    this.sequencer.checkNumbersLeft();
    if (!this.isWornOut) return;
    throw new WearwellError(
      'READ_ONLY',
      `the flash is worn out, with ${this.badBlockCount} bad blocks; copy its data to a new store`,
    );
  }

  /** Forgets a page. It is durable after the next `flush`, which then costs a checkpoint. */
  trim(logical: LogicalPage): void {
    if (this.map.physical(logical) !== NO_PAGE) this.#checkpointer.hasUnsavedTrims = true;
    this.discard(logical);
  }

  flush(): void {
    if (this.#checkpointer.hasUnsavedTrims) this.checkpoint();
    else this.sequencer.sync();
  }

  cut(): void {
    this.#checkpointer.cut();
  }

  markDurable(): void {
    this.#checkpointer.markDurable();
  }

  sync(): void {
    this.cut();
    this.sequencer.sync();
  }

  async syncAsync(): Promise<void> {
    this.cut();
    await this.sequencer.syncAsync();
  }

  close(): void {
    if (this.#isWriting || this.#checkpointer.hasUnsavedTrims) {
      this.mover.finish();
      const { owner } = this.collector;
      if (owner && this.parts.streams.freePages >= owner.openPages.length) owner.drain();
      this.#checkpointer.save({ isClean: !owner?.openPages.length });
    }
    this.#isWriting = false;
  }

  attach(owner: PageOwner): LogTail {
    const { tail, cut } = this.#recovered;
    this.#recovered = { tail: [] };
    this.collector.owner = this.#checkpointer.owner = owner;
    this.parts.footprint.budget = owner.budget;
    return {
      pages: appendedPages(this.nand, tail),
      openPages: cut?.openPages ?? [],
      horizon: cut?.horizon ?? 0,
      note: cut?.note,
      checkpointedLengths: new Map(this.openingHead?.cut?.openPages),
      endsBetweenBatches: cut !== undefined,
    };
  }

  checkImageIsWhole(): void {
    checkImageIsWhole(this.parts);
  }

  makeRoom(pages: number, leadPages = 0): boolean {
    const isReady = this.#isWriting && !this.#checkpointer.isDue;
    if (isReady && this.#fits(pages + leadPages) && this.#fitsImage(pages)) return true;
    this.collector.owner?.discardDead();
    // The first checkpoint withdraws the clean mark, before anything on the device changes.
    if (!this.#isWriting || this.#checkpointer.isDue) this.checkpoint();
    this.collector.compactor.finish();
    this.#collectFor(pages + leadPages);
    if (this.mover.isBusy && !this.#fits(pages)) {
      // The move holds the free blocks, or the victims, that this write needs.
      this.mover.finish();
      this.#collectFor(pages);
    }
    this.#collectForImage(pages);
    // Short of the whole reserve, one block of it is enough for collection to go on later.
    return this.#fits(pages, this.nand.part.pagesPerBlock);
  }

  hasRoomInImage(pages: number): boolean {
    return this.parts.footprint.hasRoomInside(pages);
  }

  restoreReserve(): void {
    this.collector.compactor.finish();
    this.mover.finish();
    if (!this.isWornOut) this.makeRoom(this.collector.owner?.openPages.length ?? 0);
  }

  /**
   * The invariant that keeps collection going: a block's worth of pages is free, or will be when the
   * victim or the move in hand is finished. This is how many are missing. Before the first write,
   * and where blocks can fail, the dead pages that `restoreReserve` would gather count as well.
   */
  get missingReservePages(): number {
    const { nand, blocks, streams } = this.parts;
    const { pagesPerBlock, pageSizeBytes, blockCount } = nand.part;
    let pages = streams.freePages + this.mover.lentPages + this.collector.emptiedPages;
    if (!this.#isWriting || nand.factoryBadBlocks) {
      pages = (blockCount - this.badBlockCount) * pagesPerBlock;
      for (let block = 0; block < blockCount; block++)
        pages -= blocks.liveBytes(block) / pageSizeBytes;
    }
    return this.isWornOut ? 0 : Math.max(0, Math.ceil(pagesPerBlock - pages));
  }

  append(
    logical: LogicalPage,
    data: Uint8Array,
    kind: PageKind,
    link: LogicalPage,
    to: Destination,
  ): number {
    const dataChecksum = checksum(data);
    this.parts.streams.append(to, data, { logical, kind, link, isCopy: false, dataChecksum });
    return dataChecksum;
  }

  discard(logical: LogicalPage): void {
    this.map.unmap(logical);
  }

  read(logical: LogicalPage): Buffer {
    return this.reader.read(logical);
  }

  readEach(pages: ArrayLike<LogicalPage>, visit: (data: Buffer, index: number) => void): void {
    this.reader.readEach(pages, visit);
  }

  waitForDies(): void {
    this.nand.clock.wait();
  }

  isVacant(logical: LogicalPage): boolean {
    return this.map.isVacant(logical);
  }

  link(logical: LogicalPage): LogicalPage {
    return this.map.link(logical);
  }

  kind(logical: LogicalPage): PageKind {
    return this.map.kind(logical);
  }

  liveBytes(logical: LogicalPage): number {
    return this.map.liveBytes(logical);
  }

  addLiveBytes(logical: LogicalPage, bytes: number): void {
    this.map.addLiveBytes(logical, bytes);
  }

  /**
   * No new block is used before `record`. So recovery, which skips as many sequence numbers as the
   * recorded part has pages, never skips fewer than the tail can have.
   */
  grow(blockCount: number, logicalPageCount: number, record: () => void): void {
    const { nand, parts, sequencer } = this;
    sequencer.checkHealthy();
    nand.reserve(blockCount);
    sequencer.sync();
    sequencer.guard(() => {
      record();
      growParts(parts, blockCount, logicalPageCount);
      this.budget = this.#budgetAt(blockCount);
    });
  }

  checkpoint(): void {
    this.#checkpointer.save();
    this.#isWriting = true;
  }

  /** Space held in reserve is lost to collection, so only streams in use count, each as half open. */
  get reservePages(): number {
    const { reservePages, leastReservePages } = this.budget;
    const moreStreams = Math.max(0, this.parts.streams.countInUse - 1);
    return Math.min(
      reservePages,
      leastReservePages + ((moreStreams * this.part.pagesPerBlock) >> 1),
    );
  }

  /** The spares of a move count towards the reserve, since finishing the move brings them back. */
  #fits(pages: number, reservePages = this.reservePages): boolean {
    const { freePages } = this.parts.streams;
    // On a part that can fail they do not: finishing the move may itself take free blocks.
    const lentPages = this.nand.factoryBadBlocks ? 0 : this.mover.lentPages;
    return freePages >= pages + Math.max(0, reservePages - lentPages);
  }

  #fitsImage(pages: number): boolean {
    return this.parts.footprint.fits(pages, this.parts.pool.emptiedSlots);
  }

  #collectFor(pages: number): void {
    this.#collectUntil(() => this.#fits(pages));
  }

  /** When the budget falls, as the catalog grows, many writes share the work of regaining the lead. */
  #collectForImage(pages: number): void {
    const { footprint, pool } = this.parts;
    const enoughAt = this.sequence + LEAD_WORK_PAGES + LEAD_WORK_PER_PAGE * pages;
    const isDone = (): boolean =>
      this.#fitsImage(pages) ||
      (this.sequence >= enoughAt && footprint.fitsWithShortLead(pages, pool.emptiedSlots));
    this.#collectUntil(isDone);
    if (!isDone()) footprint.overdraw(pages, pool.emptiedSlots);
  }

  #collectUntil(isDone: () => boolean): void {
    const { streams } = this.parts;
    const stepPages = Math.min(MAX_RUN_PAGES, this.part.pagesPerBlock);
    const isStarvedByMove = (): boolean => this.mover.isBusy && streams.freePages < stepPages;
    runAtOnce(this.collector.collectUntil(() => isDone() || isStarvedByMove()));
  }
}

/** The packed pages of the tail that the owner wrote, as opposed to the FTL's copies. */
function* appendedPages(nand: Nand, tail: readonly TailPage[]): LogTail['pages'] {
  for (const { physical, tag } of tail) {
    if (tag.kind !== PageKind.packed || tag.isCopy) continue;
    yield { page: tag.logical, data: nand.read(physical).data, link: tag.link };
  }
}
