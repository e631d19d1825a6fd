import createDebug from 'debug';
import { invariant, WearwellError } from '../devices/error.js';
import { BlockFailure } from '../devices/nand/faults.js';
import { ERASED_BYTE, type Page } from '../devices/nand/medium.js';
import { BlockState } from './block-table.js';
import type { Checkpointer } from './checkpoint/checkpointer.js';
import { checksumOfCopy, writeTag } from './page-tag.js';
import type { FtlParts } from './parts.js';

const debug = createDebug('wearwell:ftl:collect');

/** The saved row is the block's number, then each page's data and spare area. */
const BLOCK_FIELD_BYTES = 4;

/**
 * Collection's way out when no page is free. A crash closes the open blocks, so a run of crashes can
 * strand every free page in blocks that also hold data. The compactor parks one such block's valid
 * pages in a checkpoint, erases the block, and programs them back side by side. The rest of the
 * block is then free. After a crash the parked pages are read from the checkpoint, and the erasing
 * and programming are done again.
 */
export class Compactor {
  readonly #parts: FtlParts;
  readonly #checkpointer: Checkpointer;
  #parked: Buffer | undefined;

  /** Takes up the compaction that the checkpoint names, if any. That only reads. */
  constructor(parts: FtlParts, checkpointer: Checkpointer) {
    this.#parts = parts;
    this.#checkpointer = checkpointer;
    const row = checkpointer.savedCompaction.load();
    if (row) this.#park(row);
  }

  /** No block may be open, and no move running. The block must have both valid and dead pages. */
  compact(block: number): void {
    const { nand, map, blocks, reader, sequencer } = this.#parts;
    const pages = map.pagesIn(block);
    debug('compacting %d pages of block %d in place', pages.length, block);
    const row = Buffer.alloc(BLOCK_FIELD_BYTES + pages.length * this.#strideBytes, ERASED_BYTE);
    row.writeUInt32LE(block);
    // Being below the checkpoint's sequence number, these pages are never replayed.
    const sequence = sequencer.sequence++;
    reader.fetchEach(pages, (source, index) => {
      const logical = pages[index];
      const { data, spare } = this.#pageOf(row, index);
      const identity = { logical, kind: map.kind(logical), link: map.link(logical), isCopy: true };
      const dataChecksum = checksumOfCopy(source, logical);
      data.set(source.data);
      writeTag({ ...identity, dataChecksum, sequence, durableBelow: sequence }, spare);
    });
    blocks.setState(block, BlockState.moving);
    blocks.writtenAt[block] = sequence;
    map.relocate(pages.map((page, index) => [page, block * nand.part.pagesPerBlock + index]));
    this.#park(row);
    this.#checkpointer.savedCompaction.set(() => row);
    this.#checkpointer.save();
    this.finish();
  }

  /** Puts the parked pages, if there are any, back in their block, and opens it for writing. */
  finish(): void {
    const row = this.#parked;
    if (!row) return;
    const { nand, reader, sequencer, streams, counters } = this.#parts;
    const block = row.readUInt32LE();
    const pageCount = (row.length - BLOCK_FIELD_BYTES) / this.#strideBytes;
    try {
      sequencer.erase(block);
      for (let index = 0; index < pageCount; index++) {
        const { data, spare } = this.#pageOf(row, index);
        sequencer.guard(() => nand.program(block * nand.part.pagesPerBlock + index, data, spare));
      }
    } catch (error) {
      if (!(error instanceof BlockFailure)) throw error;
      sequencer.halt(
        new WearwellError('READ_ONLY', 'the flash has no good block left to write in'),
      );
    }
    counters.pagesProgrammed += pageCount;
    counters.pagesCopied += pageCount;
    reader.detour = this.#parked = undefined;
    streams.adopt({ stream: 0, block, programmedPages: pageCount });
    this.#checkpointer.savedCompaction.clear();
    this.#checkpointer.save();
  }

  get #strideBytes(): number {
    const { pageSizeBytes, spareSizeBytes } = this.#parts.nand.part;
    return pageSizeBytes + spareSizeBytes;
  }

  #park(row: Buffer): void {
    const { nand, reader } = this.#parts;
    const isWhole = row.length % this.#strideBytes === BLOCK_FIELD_BYTES;
    invariant(isWhole && row.readUInt32LE() < nand.part.blockCount, 'parked pages fit their block');
    this.#parked = row;
    reader.detour = (physical) =>
      nand.blockOf(physical) === row.readUInt32LE()
        ? this.#pageOf(row, physical % nand.part.pagesPerBlock)
        : undefined;
  }

  #pageOf(row: Buffer, index: number): Page {
    const dataAt = BLOCK_FIELD_BYTES + index * this.#strideBytes;
    const spareAt = dataAt + this.#parts.nand.part.pageSizeBytes;
    return {
      data: row.subarray(dataAt, spareAt),
      spare: row.subarray(spareAt, dataAt + this.#strideBytes),
    };
  }
}
