import createDebug from 'debug';
import type { PageOwner } from '../page-owner.js';
import type { FtlParts } from '../parts.js';
import { NO_NOTE } from '../write-buffer-entry.js';
import type { CheckpointHead, CheckpointStore } from './checkpoint-store.js';
import { SavedRow } from './saved-row.js';

const debug = createDebug('wearwell:ftl:checkpoint');

/** The most flash that opening replays after a crash, beside the last write. */
const INTERVAL_BYTES = 32 * 2 ** 20;
/** A head names two intervals' worth of upcoming blocks, within these bounds. */
const MIN_UPCOMING_BLOCKS = 16;
const MAX_UPCOMING_BLOCKS = 256;

/**
 * Decides when to checkpoint. Its rule keeps recovery simple: no page of the tail, the pages
 * programmed since the last checkpoint, is ever erased. So a gap in the tail is always its end.
 *
 * Recovery finds the tail without searching the part. It lies in the open blocks, in those whose
 * erase counts have risen, and in erased blocks that the head has named as upcoming.
 */
export class Checkpointer {
  owner: PageOwner | undefined;
  /** A trim is recorded nowhere but in a checkpoint. */
  hasUnsavedTrims = false;
  readonly savedMove: SavedRow;
  readonly savedCompaction: SavedRow;
  readonly #parts: FtlParts;
  readonly #store: CheckpointStore | undefined;
  /** The sequence number at which the tail begins. */
  #tailStart = 0;
  #head: CheckpointHead | undefined;
  readonly #erasedSinceHead = new Set<number>();
  /** The serial number of the last entry in the write buffer that needs no mark after it. */
  #markedSerial = 0;

  constructor(parts: FtlParts, store: CheckpointStore | undefined) {
    this.#parts = parts;
    this.#store = store;
    this.savedMove = new SavedRow('move', store);
    this.savedCompaction = new SavedRow('compaction', store);
    parts.pool.beforeTakingErased = (block) => this.#announce(block);
    parts.pool.afterErasing = (block) => this.#noteErased(block);
  }

  /** Pages programmed since the last checkpoint. */
  get tailPages(): number {
    return this.#parts.sequencer.sequence - this.#tailStart;
  }

  get isDue(): boolean {
    if (this.owner?.wantsCheckpoint) return true;
    return this.tailPages * this.#parts.nand.part.pageSizeBytes >= INTERVAL_BYTES;
  }

  /** Whether the owner has written anything that the latest cut does not cover. */
  get needsCut(): boolean {
    const { sequencer } = this.#parts;
    if (!this.owner || !sequencer.buffer) return false;
    return sequencer.buffer.isBehind(sequencer.sequence, this.owner);
  }

  /** Lets recovery come as far as the present, once the host has kept what it was given. */
  cut(): void {
    this.owner?.discardDead();
    if (this.owner && this.needsCut) this.#parts.sequencer.cut(this.owner);
  }

  /** See `PageLog.markDurable`. */
  markDurable(): void {
    const { sequencer } = this.#parts;
    const { buffer } = sequencer;
    const isCommitted = sequencer.changes === sequencer.durableChanges && !this.needsCut;
    if (!this.#head || !buffer || !isCommitted || buffer.serial === this.#markedSerial) return;
    sequencer.writeEntry(this.owner ?? { openPages: [], horizon: 0, note: NO_NOTE });
    this.#markedSerial = buffer.serial;
  }

  /** Makes sure that, after the next sync, recovery needs nothing in `block`. */
  prepareToErase(block: number): void {
    if (!this.#store) return;
    this.cut();
    if (this.hasUnsavedTrims || this.#parts.blocks.writtenAt[block] >= this.#tailStart) this.save();
  }

  save({ isClean } = { isClean: false }): void {
    const { sequencer, streams, blocks, map, pool, counters } = this.#parts;
    const store = this.#store;
    const cut = this.#cutForHead();
    sequencer.sync();
    if (store) {
      debug('at sequence %d, after %d pages', sequencer.sequence, this.tailPages);
      sequencer.guard(() => {
        const owned = this.owner?.checkpoint();
        const upcomingCount = this.#upcomingCount;
        // Nothing is written after a clean head, until another has taken its place.
        const namesUpcoming = !isClean && pool.count > upcomingCount;
        this.#head = {
          sequence: sequencer.sequence,
          isClean,
          openBlocks: streams.open,
          ...(namesUpcoming && { upcomingBlocks: pool.upcomingErased(upcomingCount) }),
          ...(cut && { cut }),
          counters: { ...counters, ...owned?.counters },
        };
        store.save(this.#head, [
          blocks.series.update(),
          map.series.update(),
          ...this.savedMove.updates(),
          ...this.savedCompaction.updates(),
          ...(owned?.updates ?? []),
        ]);
      });
    }
    this.#tailStart = sequencer.sequence;
    this.hasUnsavedTrims = false;
    this.#erasedSinceHead.clear();
  }

  #cutForHead(): CheckpointHead['cut'] {
    const { sequencer } = this.#parts;
    if (!this.owner || !sequencer.buffer) return undefined;
    this.owner.discardDead();
    const { openPages } = this.owner;
    sequencer.cut(this.owner);
    const serial = (this.#markedSerial = sequencer.buffer.serial);
    return { serial, openPages: openPages.map(({ page, length }) => [page, length]) };
  }

  /**
   * A crash can take a block's pages and yet lose its new erase count. If the head vouches for those
   * pages, opening would take the image for an old one. So such an erase is made durable at once.
   */
  #noteErased(block: number): void {
    const head = this.#head;
    if (!head) return;
    const { blocks, sequencer } = this.#parts;
    const wasOpen = head.openBlocks.some((open) => open.block === block);
    if (wasOpen || blocks.writtenAt[block] === head.sequence - 1) sequencer.sync();
    this.#erasedSinceHead.add(block);
  }

  get #upcomingCount(): number {
    const { pagesPerBlock, pageSizeBytes } = this.#parts.nand.part;
    const count = Math.ceil((2 * INTERVAL_BYTES) / (pagesPerBlock * pageSizeBytes));
    return Math.min(MAX_UPCOMING_BLOCKS, Math.max(MIN_UPCOMING_BLOCKS, count));
  }

  /** A write that outruns the upcoming blocks names more. That is no checkpoint: it moves no tail. */
  #announce(block: number): void {
    const named = this.#head?.upcomingBlocks;
    if (!this.#head || !named || named.includes(block) || this.#erasedSinceHead.has(block)) return;
    const more = this.#parts.pool.upcomingErased(this.#upcomingCount);
    const head = { ...this.#head, upcomingBlocks: [...new Set([...named, block, ...more])] };
    this.#parts.sequencer.guard(() => this.#store?.save(head, []));
    this.#head = head;
  }
}
