import createDebug from 'debug';
import type { PageOwner } from '../page-owner.js';
import type { FtlParts } from '../parts.js';
import type { CheckpointStore } from './checkpoint-store.js';
import { SavedMove } from './saved-move.js';

const debug = createDebug('wearwell:ftl:checkpoint');

/** The most flash that opening replays after a crash, beside the last write. */
const INTERVAL_BYTES = 32 * 2 ** 20;

/**
 * Decides when to checkpoint. Its rule keeps recovery simple: no page of the tail, the pages
 * programmed since the last checkpoint, is ever erased. So a gap in the tail is always its end.
 */
export class Checkpointer {
  owner: PageOwner | undefined;
  /** A trim is recorded nowhere but in a checkpoint. */
  hasUnsavedTrims = false;
  readonly savedMove: SavedMove;
  readonly #parts: FtlParts;
  readonly #store: CheckpointStore | undefined;
  /** The sequence number at which the tail begins. */
  #tailStart = 0;

  constructor(parts: FtlParts, store: CheckpointStore | undefined) {
    this.#parts = parts;
    this.#store = store;
    this.savedMove = new SavedMove(store);
  }

  get isDue(): boolean {
    const { nand, sequencer } = this.#parts;
    return (sequencer.sequence - this.#tailStart) * nand.part.pageSizeBytes >= INTERVAL_BYTES;
  }

  /** Checkpoints if recovery could otherwise need something in `block`. */
  prepareToErase(block: number): void {
    if (!this.#store) return;
    if (this.hasUnsavedTrims || this.#parts.blocks.writtenAt[block] >= this.#tailStart) this.save();
  }

  save({ isClean } = { isClean: false }): void {
    const { sequencer, streams, blocks, map, counters } = this.#parts;
    const store = this.#store;
    sequencer.sync();
    if (store) {
      debug(
        'at sequence %d, after %d pages',
        sequencer.sequence,
        sequencer.sequence - this.#tailStart,
      );
      sequencer.guard(() => {
        const owned = this.owner?.checkpoint();
        store.save(
          {
            sequence: sequencer.sequence,
            isClean,
            openBlocks: streams.open,
            counters: { ...counters, ...owned?.counters },
          },
          [
            blocks.series.update(),
            map.series.update(),
            ...this.savedMove.updates(),
            ...(owned?.updates ?? []),
          ],
        );
      });
    }
    this.#tailStart = sequencer.sequence;
    this.hasUnsavedTrims = false;
  }
}
