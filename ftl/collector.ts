import { crc32 } from 'node:zlib';
import createDebug from 'debug';
import { MAX_RUN_PAGES } from '../devices/nand/medium.js';
import { BlockState } from './block-table.js';
import type { Checkpointer } from './checkpoint/checkpointer.js';
import type { PageOwner } from './page-owner.js';
import { type LogicalPage, PageKind, readTag } from './page-tag.js';
import type { FtlParts } from './parts.js';

const debug = createDebug('wearwell:ftl:collect');

interface Victim {
  readonly block: number;
  /** The policy's choice, a block of cold data that lags in wear, or a job's choice. */
  readonly reason: 'space' | 'levelling' | 'asked';
  nextPageIndex: number;
}

/** Empties blocks a bounded step at a time, to reclaim space and to level wear. */
export class Collector {
  owner: PageOwner | undefined;
  readonly #parts: FtlParts;
  readonly #checkpointer: Checkpointer;
  readonly #wearThreshold: number;
  #victim: Victim | undefined;
  /** The erase count that the block last reclaimed will reach, until levelling has answered it. */
  #reclaimedWear = 0;

  constructor(parts: FtlParts, checkpointer: Checkpointer, wearThreshold: number) {
    this.#parts = parts;
    this.#checkpointer = checkpointer;
    this.#wearThreshold = wearThreshold;
  }

  /** Whether a victim is partly emptied. */
  get isBusy(): boolean {
    return this.#victim !== undefined;
  }

  /** Makes a block in use the victim. False if there is one already, or no room for its data. */
  choose(block: number): boolean {
    if (this.#victim) return false;
    this.#parts.streams.closeBlock(block);
    if (this.#parts.blocks.state(block) !== BlockState.closed) return false;
    this.#victim = this.#claim(block, 'asked');
    return this.isBusy;
  }

  /** Moves what is live in the victim's next few pages. False if there is nothing to collect. */
  step(maxPages = MAX_RUN_PAGES): boolean {
    const victim = (this.#victim ??= this.#chooseVictim());
    if (!victim) return false;
    const { nand, streams } = this.#parts;
    const { pagesPerBlock } = nand.part;
    const count = Math.min(maxPages, pagesPerBlock - victim.nextPageIndex);
    streams.wearChoice = victim.reason === 'levelling' ? 'most-worn' : 'least-worn';
    try {
      this.#evacuate(victim.block * pagesPerBlock + victim.nextPageIndex, count);
    } finally {
      streams.wearChoice = 'least-worn';
      streams.inheritedBirth = undefined;
    }
    victim.nextPageIndex += count;
    if (victim.nextPageIndex === pagesPerBlock) this.#reclaim(victim);
    return true;
  }

  #chooseVictim(): Victim | undefined {
    const { blocks, policy, sequencer } = this.#parts;
    const laggard = this.#laggard();
    if (laggard !== undefined) return this.#claim(laggard, 'levelling');
    const block = blocks.bestVictim(policy, sequencer.sequence);
    return block === undefined ? undefined : this.#claim(block, 'space');
  }

  #claim(block: number, reason: Victim['reason']): Victim | undefined {
    const { nand, blocks, streams } = this.#parts;
    // A victim that is begun must be finished, or the pages spent on it would be lost.
    if (blocks.liveBytes(block) > streams.freePages * nand.part.pageSizeBytes) return undefined;
    debug('victim %d holds %d live bytes', block, blocks.liveBytes(block));
    blocks.setState(block, BlockState.draining);
    return { block, reason, nextPageIndex: 0 };
  }

  /**
   * Static wear levelling: the least worn block in use, if the block just reclaimed is ahead of it
   * by the threshold. At most every other victim is one, so space is still reclaimed.
   */
  #laggard(): number | undefined {
    const { nand, blocks, streams } = this.#parts;
    const lagging = this.#reclaimedWear - this.#wearThreshold;
    this.#reclaimedWear = 0;
    if (lagging <= 0 || streams.freePages < 2 * nand.part.pagesPerBlock - 1) return undefined;
    // The open block of an idle stream would otherwise escape for ever.
    for (const { stream, block } of streams.open) {
      if (nand.eraseCounts[block] < lagging - this.#wearThreshold / 4) {
        streams.close(stream);
        return block;
      }
    }
    const block = blocks.leastWornClosed;
    return block !== undefined && nand.eraseCounts[block] < lagging ? block : undefined;
  }

  #evacuate(first: number, count: number): void {
    const { map, streams, sequencer } = this.#parts;
    const packed = map
      .validPages(first, count)
      .filter((page) => map.kind(page) === PageKind.packed);
    if (this.owner && packed.length > 0) {
      const ages = packed.map((page) => map.age(page, sequencer.sequence));
      streams.inheritedBirth = Math.max(0, sequencer.sequence - Math.min(...ages));
      this.owner.repack(packed);
    }
    this.#copy(map.validPages(first, count));
  }

  /** A copy keeps its checksum, so damage travels with the page and never stops collection. */
  #copy(pages: readonly LogicalPage[]): void {
    const { map, reader, streams, policy, counters } = this.#parts;
    reader.fetchEach(pages, ({ data, spare }, index) => {
      const logical = pages[index];
      const tag = readTag(spare);
      streams.append(policy.streamForCopy(logical), data, {
        logical,
        kind: map.kind(logical),
        link: map.link(logical),
        isCopy: true,
        dataChecksum: tag?.logical === logical ? tag.dataChecksum : ~crc32(data) >>> 0,
      });
    });
    counters.pagesCopied += pages.length;
  }

  #reclaim({ block, reason }: Victim): void {
    const { nand, pool } = this.#parts;
    this.#checkpointer.prepareToErase(block);
    pool.addEmptied(block);
    this.#victim = undefined;
    if (reason === 'space') this.#reclaimedWear = nand.eraseCounts[block] + 1;
  }
}
