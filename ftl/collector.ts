import type { Steps } from '../devices/steps.js';
import createDebug from 'debug';
import { MAX_RUN_PAGES } from '../devices/nand/medium.js';
import { BlockState } from './block-table.js';
import type { Checkpointer } from './checkpoint/checkpointer.js';
import { Compactor } from './compactor.js';
import type { WearChoice } from './free-pool.js';
import type { PageOwner } from './page-owner.js';
import { checksumOfCopy, type LogicalPage, PageKind } from './page-tag.js';
import type { FtlParts } from './parts.js';
import { greedy } from './policies/greedy.js';
import type { Destination } from './streams.js';
import { permittedSpread } from './wear.js';

const debug = createDebug('wearwell:ftl:collect');

const COLDEST_STREAM = 0;
/** Collection gives up after this many victims in a row have gained nothing. */
const MAX_IDLE_VICTIMS = 16;
/** With no more than this share of the blocks free, each of them will soon be used. */
const SMALL_POOL_SHARE = 1 / 12;

interface Victim {
  readonly block: number;
  /** The policy's choice, a block of cold data that lags in wear, or a job's choice. */
  readonly reason: 'space' | 'levelling' | 'asked';
  nextPageIndex: number;
  /** The pages programmed so far to empty it. */
  spentPages: number;
}

/** Empties blocks a bounded step at a time, to reclaim space and to level wear. */
export class Collector {
  owner: PageOwner | undefined;
  readonly compactor: Compactor;
  readonly #parts: FtlParts;
  readonly #checkpointer: Checkpointer;
  /** A fixed spread to level at. Without one, the spread depends on the life that remains. */
  readonly #wearThreshold: number | undefined;
  #victim: Victim | undefined;
  /** The erase count that the block last reclaimed will reach, until levelling has answered it. */
  #reclaimedWear = 0;
  /** Whether the policy's last victim took as many pages to empty as it freed. */
  #gainedNothing = false;

  constructor(parts: FtlParts, checkpointer: Checkpointer, wearThreshold?: number) {
    this.#parts = parts;
    this.#checkpointer = checkpointer;
    this.#wearThreshold = wearThreshold;
    this.compactor = new Compactor(parts, checkpointer);
  }

  /** Whether a victim is partly emptied. */
  get isBusy(): boolean {
    return this.#victim !== undefined;
  }

  /** The victim's pages that are already dealt with. They are free once it is finished. */
  get emptiedPages(): number {
    return this.#victim?.nextPageIndex ?? 0;
  }

  /** Makes a block in use the victim. False if there is one already, or no room for its data. */
  choose(block: number): boolean {
    if (this.#victim) return false;
    this.owner?.discardDead();
    this.#parts.streams.closeBlock(block);
    if (this.#parts.blocks.state(block) !== BlockState.closed) return false;
    this.#victim = this.#claimIfItFits(block, 'asked');
    return this.isBusy;
  }

  /** Makes a laggard the victim, if the block last reclaimed calls for one and its data fits. */
  chooseLaggard(): void {
    this.#victim ??= this.#claimLaggard();
  }

  /** The one loop of collection. It yields after each step, and ends early if steps stop gaining. */
  *collectUntil(isDone: () => boolean, stepPages = MAX_RUN_PAGES): Steps {
    const { nand, streams } = this.#parts;
    // A victim may gain nothing: one chosen for its wear, or one whose records do not repack.
    const patience = MAX_IDLE_VICTIMS * Math.ceil(nand.part.pagesPerBlock / stepPages);
    let mostFree = streams.freePages;
    for (let idleSteps = 0; idleSteps <= patience && !isDone(); idleSteps++) {
      if (!this.step(stepPages)) return;
      if (streams.freePages > mostFree) [mostFree, idleSteps] = [streams.freePages, 0];
      yield;
    }
  }

  finishVictim(stepPages: number): Steps {
    return this.collectUntil(() => !this.isBusy, stepPages);
  }

  /** Moves what is live in the victim's next few pages. False if there is nothing to collect. */
  step(maxPages = MAX_RUN_PAGES): boolean {
    this.#parts.sequencer.checkHealthy();
    this.owner?.discardDead();
    const victim = (this.#victim ??= this.#chooseVictim());
    if (!victim) return false;
    const { nand, blocks, sequencer } = this.#parts;
    const { pagesPerBlock } = nand.part;
    const first = victim.block * pagesPerBlock + victim.nextPageIndex;
    const left = pagesPerBlock - victim.nextPageIndex;
    const isEmpty = blocks.liveBytes(victim.block) === 0;
    const count = this.#affordable(first, isEmpty ? left : Math.min(maxPages, left));
    if (count === 0) return this.#compact(victim);
    const before = sequencer.sequence;
    // Cold data that is moved for its wear should rest on a worn block.
    const wear = victim.reason === 'levelling' ? 'most-worn' : 'least-worn';
    // A failure can leave records half moved, so it stops all writing.
    sequencer.guard(() => this.#evacuate(first, count, wear));
    victim.spentPages += sequencer.sequence - before;
    victim.nextPageIndex += count;
    if (victim.nextPageIndex === pagesPerBlock) this.#reclaim(victim);
    return true;
  }

  /** How many of `count` pages from `first` can be emptied into the pages that are free. */
  #affordable(first: number, count: number): number {
    const { map, streams } = this.#parts;
    if (streams.freePages >= count) return count;
    const firstWithNoRoom = map.validPages(first, count).at(streams.freePages);
    return firstWithNoRoom === undefined ? count : map.physical(firstWithNoRoom) - first;
  }

  /** With no page free, the rest of the victim stays in its own block. False if that frees none. */
  #compact({ block }: Victim): boolean {
    const { nand, map, blocks, reader } = this.#parts;
    this.#victim = undefined;
    blocks.setState(block, BlockState.closed);
    const isFull = map.pagesIn(block).length === nand.part.pagesPerBlock;
    const isMoveRunning = reader.detour !== undefined;
    if (isFull || isMoveRunning || blocks.failing.has(block)) return false;
    this.compactor.compact(block);
    return true;
  }

  #chooseVictim(): Victim | undefined {
    const levelled = this.#claimLaggard();
    if (levelled) return levelled;
    const block = this.#bestForSpace();
    return block === undefined ? undefined : this.#claim(block, 'space');
  }

  #claimLaggard(): Victim | undefined {
    const laggard = this.#laggard();
    return laggard === undefined ? undefined : this.#claimIfItFits(laggard, 'levelling');
  }

  #bestForSpace(): number | undefined {
    const { nand, blocks, streams, policy, sequencer } = this.#parts;
    if (streams.freePages < nand.part.pagesPerBlock) return this.#fewestValidPages();
    return blocks.bestVictim(this.#gainedNothing ? greedy() : policy, sequencer.sequence);
  }

  /** Short of a free block, only pages that are wholly dead are sure to be won. */
  #fewestValidPages(): number | undefined {
    const { blocks, map } = this.#parts;
    const candidates = blocks
      .closed()
      .filter((block) => !blocks.failing.has(block))
      .map((block) => ({
        block,
        pages: map.pagesIn(block).length,
        bytes: blocks.liveBytes(block),
      }));
    return candidates.sort((a, b) => a.pages - b.pages || a.bytes - b.bytes).at(0)?.block;
  }

  /** For a victim that is not needed for its space, and so must not use up the last free pages. */
  #claimIfItFits(block: number, reason: Victim['reason']): Victim | undefined {
    const { nand, blocks, streams } = this.#parts;
    const fits = blocks.liveBytes(block) <= streams.freePages * nand.part.pageSizeBytes;
    return fits ? this.#claim(block, reason) : undefined;
  }

  #claim(block: number, reason: Victim['reason']): Victim {
    const { blocks } = this.#parts;
    debug('victim %d holds %d live bytes', block, blocks.liveBytes(block));
    blocks.setState(block, BlockState.draining);
    return { block, reason, nextPageIndex: 0, spentPages: 0 };
  }

  /**
   * Static wear levelling: the least worn block in use, if the block just reclaimed is ahead of it
   * by more than the permitted spread. At most every other victim is one, so space is still reclaimed.
   */
  #laggard(): number | undefined {
    const { nand, blocks, streams, sequencer } = this.#parts;
    const spread =
      this.#wearThreshold ?? permittedSpread(nand.part.ratedCycles, this.#reclaimedWear);
    const lagging = this.#reclaimedWear - spread;
    this.#reclaimedWear = 0;
    if (lagging <= 0 || streams.freePages < 2 * nand.part.pagesPerBlock - 1) return undefined;
    // The open block of an idle stream would otherwise escape for ever.
    for (const { stream, block } of streams.open) {
      if (nand.eraseCounts[block] < lagging - spread / 4) {
        streams.close(stream);
        return block;
      }
    }
    const block = blocks.leastWornClosed;
    if (block === undefined || nand.eraseCounts[block] >= lagging) return undefined;
    // A block that was filled lately is in use already, and its data would not rest if moved.
    const isResting = sequencer.sequence - blocks.writtenAt[block] >= nand.pageCount;
    return isResting || this.#wearThreshold !== undefined ? block : undefined;
  }

  #evacuate(first: number, count: number, wear: WearChoice): void {
    const { nand, map, streams, sequencer } = this.#parts;
    const packed = map
      .validPages(first, count)
      .filter((page) => map.kind(page) === PageKind.packed);
    if (this.owner && packed.length > 0) {
      const ages = packed.map((page) => map.age(page, sequencer.sequence));
      const birth = Math.max(0, sequencer.sequence - Math.min(...ages));
      // It may take more pages than it frees here, so long as a block stays free for the rest.
      const mostPages = Math.max(packed.length, streams.freePages - nand.part.pagesPerBlock);
      this.owner.repack(packed, { stream: COLDEST_STREAM, birth, wear }, mostPages);
    }
    this.#copy(map.validPages(first, count), wear);
  }

  #copy(pages: readonly LogicalPage[], wear: WearChoice): void {
    const { map, reader, streams, policy, counters } = this.#parts;
    reader.fetchEach(pages, (page, index) => {
      const logical = pages[index];
      const to = this.#destinationOfCopy((this.owner ?? policy).streamForCopy(logical), wear);
      streams.append(to, page.data, {
        logical,
        kind: map.kind(logical),
        link: map.link(logical),
        isCopy: true,
        dataChecksum: checksumOfCopy(page, logical),
      });
    });
    counters.pagesCopied += pages.length;
  }

  /** Keeps worn blocks for the data that will rest longest. A fixed spread levels without this. */
  #destinationOfCopy(stream: number, wear: WearChoice): Destination {
    if (this.#wearThreshold !== undefined) return { stream, wear };
    if (wear === 'most-worn') return { stream: COLDEST_STREAM, wear };
    const { nand, pool } = this.#parts;
    // In a large pool the most worn block would otherwise rest, and gains nothing by being used.
    const isPoolSmall = pool.count <= SMALL_POOL_SHARE * nand.part.blockCount;
    return { stream, wear: stream === COLDEST_STREAM && isPoolSmall ? 'most-worn' : wear };
  }

  #reclaim({ block, reason, spentPages }: Victim): void {
    const { nand, pool } = this.#parts;
    this.#checkpointer.prepareToErase(block);
    pool.addEmptied(block);
    this.#victim = undefined;
    if (reason === 'levelling') return;
    this.#reclaimedWear = nand.eraseCounts[block] + 1;
    if (reason === 'space') this.#gainedNothing = spentPages >= nand.part.pagesPerBlock;
  }
}
