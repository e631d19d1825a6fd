import { enlarged } from '../devices/enlarged.js';
import { WearwellError } from '../devices/error.js';
import { BlockFailure } from '../devices/nand/faults.js';
import type { Nand } from '../devices/nand/nand.js';
import type { PhysicalPage } from '../devices/nand/part.js';
import { BlockState, type BlockTable } from './block-table.js';
import type { OpenBlock } from './checkpoint/checkpoint-store.js';
import type { FreePool, WearChoice } from './free-pool.js';
import type { PageMap } from './page-map.js';
import type { PageIdentity, Sequencer } from './sequencer.js';

const NO_BLOCK = -1;

/** Where new pages go. Collection passes one to the owner, for the pages that it repacks. */
export interface Destination {
  /** Streams fill separate blocks. One past the last means the last. */
  readonly stream: number;
  /** The sequence number at which the contents count as written; by default, now. */
  readonly birth?: number;
  /** Which free block a stream opens; by default the least worn. */
  readonly wear?: WearChoice;
}

interface Parts {
  readonly nand: Nand;
  readonly blocks: BlockTable;
  readonly map: PageMap;
  readonly pool: FreePool;
  readonly sequencer: Sequencer;
  readonly counters: { pagesProgrammed: number };
}

/** The write frontier: one open block for each stream, filled a page at a time. */
export class Streams {
  readonly #parts: Parts;
  #openBlocks: Int32Array;
  #programmedPages: Int32Array;
  /** A stream that has filled its block will soon open another. One that was closed early may not. */
  readonly #inUse = new Set<number>();
  /** Pages left in the open blocks. */
  #openPages = 0;

  constructor(parts: Parts, streamCount: number) {
    this.#parts = parts;
    this.#openBlocks = new Int32Array(streamCount).fill(NO_BLOCK);
    this.#programmedPages = new Int32Array(streamCount);
  }

  grow(streamCount: number): void {
    if (streamCount <= this.count) return;
    this.#openBlocks = enlarged(this.#openBlocks, new Int32Array(streamCount).fill(NO_BLOCK));
    this.#programmedPages = enlarged(this.#programmedPages, new Int32Array(streamCount));
  }

  get count(): number {
    return this.#openBlocks.length;
  }

  get countInUse(): number {
    return this.#inUse.size;
  }

  /** Pages that can be appended without collecting, whichever streams they go to. */
  get freePages(): number {
    return this.#openPages + this.#parts.pool.count * this.#parts.nand.part.pagesPerBlock;
  }

  get open(): OpenBlock[] {
    return Array.from(this.#openBlocks, (block, stream) => ({
      stream,
      block,
      programmedPages: this.#programmedPages[stream],
    })).filter(({ block }) => block !== NO_BLOCK);
  }

  /** Programs a page and maps it. */
  append(to: Destination, data: Uint8Array, identity: PageIdentity): void {
    for (;;) {
      const stream = this.#streamWithRoom(
        Math.min(to.stream, this.#openBlocks.length - 1),
        to.wear,
      );
      try {
        return this.#program(stream, data, identity, to.birth);
      } catch (error) {
        if (!(error instanceof BlockFailure)) throw error;
        this.#parts.blocks.markFailing(error.block);
        this.close(stream);
      }
    }
  }

  /** Makes `block` the stream's open block; or closes it, if there is no such stream any more. */
  adopt({ stream, block, programmedPages }: OpenBlock): void {
    const { nand, blocks } = this.#parts;
    if (stream >= this.#openBlocks.length) return blocks.setState(block, BlockState.closed);
    blocks.setState(block, BlockState.open);
    this.#openBlocks[stream] = block;
    this.#inUse.add(stream);
    this.#programmedPages[stream] = programmedPages;
    this.#openPages += nand.part.pagesPerBlock - programmedPages;
  }

  /** Closes a block, if it is open. */
  closeBlock(block: number): void {
    const stream = this.#openBlocks.indexOf(block);
    if (stream >= 0) this.close(stream);
  }

  /** Gives up whatever is left of the stream's open block. */
  close(stream: number): void {
    this.#parts.blocks.setState(this.#openBlocks[stream], BlockState.closed);
    this.#openPages -= this.#parts.nand.part.pagesPerBlock - this.#programmedPages[stream];
    this.#openBlocks[stream] = NO_BLOCK;
    if (this.#programmedPages[stream] < this.#parts.nand.part.pagesPerBlock)
      this.#inUse.delete(stream);
  }

  #program(stream: number, data: Uint8Array, identity: PageIdentity, birth?: number): void {
    const { nand, blocks, map, sequencer, counters } = this.#parts;
    const block = this.#openBlocks[stream];
    const physical: PhysicalPage = block * nand.part.pagesPerBlock + this.#programmedPages[stream];
    blocks.writtenAt[block] = sequencer.sequence;
    sequencer.program(physical, data, identity);
    if (!identity.isCopy) map.setBirth(identity.logical, birth ?? blocks.writtenAt[block]);
    map.map(identity.logical, physical, identity.kind, identity.link);
    counters.pagesProgrammed++;
    this.#openPages--;
    if (++this.#programmedPages[stream] === nand.part.pagesPerBlock) this.close(stream);
  }

  /** With no free block left, streams share what is open: mixing pages beats refusing them. */
  #streamWithRoom(stream: number, wear: WearChoice = 'least-worn'): number {
    if (this.#openBlocks[stream] !== NO_BLOCK) return stream;
    const block = this.#parts.pool.take(wear);
    if (block !== undefined) {
      this.adopt({ stream, block, programmedPages: 0 });
      return stream;
    }
    const other = this.#openBlocks.findIndex((open) => open !== NO_BLOCK);
    if (other >= 0) return other;
    // Room was made for this page, so only failing blocks can have used it up.
    return this.#parts.sequencer.halt(
      new WearwellError('READ_ONLY', 'the flash has no good block left to write in'),
    );
  }
}
