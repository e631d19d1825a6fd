import { ParallelClock } from '../clock.js';
import { enlarged } from '../enlarged.js';
import { DetailedError, invalidArgument } from '../error.js';
import type { BufferMemory, HostSpace } from './controller.js';
import { failProgram, flipBits, tearErase, tearProgram } from './damage.js';
import { BlockFailure, FaultModel, type NandFaults } from './faults.js';
import { looksErased, MAX_RUN_PAGES, type Medium, type Page } from './medium.js';
import { MemoryMedium } from './memory-medium.js';
import type { NandPart, PhysicalPage } from './part.js';

/** Operations since the device was opened. */
export interface NandCounts {
  reads: number;
  programs: number;
  erasures: number;
  /** Page reads that ECC corrected, and those that it could not. */
  correctedReads: number;
  uncorrectableReads: number;
}

const NOT_YET_KNOWN = -1;

/**
 * An emulated NAND part. A page is programmed once between erasures, in ascending order within
 * its block, and an erased page reads as 0xFF. Breaking a rule throws. The device alone counts
 * operations and time.
 *
 * With faults, a program or an erase may throw `BlockFailure`, and a read with more flips than ECC
 * corrects returns them, for a checksum to catch.
 */
export class Nand {
  readonly counts: NandCounts = {
    reads: 0,
    programs: 0,
    erasures: 0,
    correctedReads: 0,
    uncorrectableReads: 0,
  };
  readonly clock: ParallelClock;
  pageCount: number;
  /** @internal Blocks in which a read has used half of ECC's strength or more, since their last erasure. */
  readonly weakBlocks = new Set<number>();
  /** @internal Called when a block joins `weakBlocks`, in mid-read: it must not use the device. */
  onWeakBlock: (() => void) | undefined;
  readonly #medium: Medium;
  readonly #faults: FaultModel | undefined;
  /** For each block, the lowest page index that may still be programmed. */
  #nextPageIndex: Int16Array;

  constructor(
    public part: NandPart,
    medium: Medium = new MemoryMedium(part),
    faults?: NandFaults,
  ) {
    this.#medium = medium;
    this.#faults = faults && new FaultModel(faults, part, medium.eraseCounts);
    this.clock = new ParallelClock(part.dieCount);
    this.pageCount = part.blockCount * part.pagesPerBlock;
    this.#nextPageIndex = new Int16Array(part.blockCount).fill(NOT_YET_KNOWN);
  }

  /** Each block's erasures over the life of the medium. Growing replaces the array. */
  get eraseCounts(): Readonly<Uint32Array> {
    return this.#medium.eraseCounts;
  }

  get hostBytesWritten(): number {
    return this.#medium.hostBytesWritten;
  }

  /** @internal Undefined unless the medium is a file. */
  get space(): HostSpace | undefined {
    return this.#medium.space;
  }

  /** @internal The controller's write buffer, if the medium has one. It loses power with the part. */
  get buffer(): BufferMemory | undefined {
    const memory = this.#medium.buffer;
    return (
      memory && {
        ...memory,
        write: (source, bytes, at) => {
          this.#checkPower();
          memory.write(source, bytes, at);
        },
      }
    );
  }

  /** The blocks that the maker has marked bad; undefined for a part that never fails. */
  get factoryBadBlocks(): ReadonlySet<number> | undefined {
    return this.#faults?.factoryBad;
  }

  blockOf(page: PhysicalPage): number {
    return Math.floor(page / this.part.pagesPerBlock);
  }

  dieOf(block: number): number {
    return block % this.part.dieCount;
  }

  /** The device owns the result, which is valid until the next read. */
  read(page: PhysicalPage): Page {
    return this.readRun(page, 1)[0];
  }

  /** As `read`, for up to `MAX_RUN_PAGES` pages of one block: the first `count` of the result. */
  readRun(first: PhysicalPage, count: number): readonly Page[] {
    checkAddress('page', first, this.pageCount);
    const block = this.blockOf(first);
    if (!(count >= 1 && count <= MAX_RUN_PAGES) || this.blockOf(first + count - 1) !== block) {
      throw invalidArgument(
        `a run is 1 to ${MAX_RUN_PAGES} pages of one block, not ${count} at ${first}`,
      );
    }
    this.counts.reads += count;
    this.clock.occupy(this.dieOf(block), count * this.part.readMicros);
    const run = this.#medium.read(first, count);
    if (this.#faults) this.#disturb(this.#faults, first, count, run);
    return run;
  }

  /** Takes exactly a page of data and a spare area, and copies both. */
  program(page: PhysicalPage, data: Uint8Array, spare: Uint8Array): void {
    const { pageSizeBytes, spareSizeBytes, pagesPerBlock } = this.part;
    checkAddress('page', page, this.pageCount);
    if (data.length !== pageSizeBytes || spare.length !== spareSizeBytes) {
      throw invalidArgument(
        `a page takes ${pageSizeBytes} + ${spareSizeBytes} bytes, not ${data.length} + ${spare.length}`,
      );
    }
    const block = this.blockOf(page);
    const pageIndex = page % pagesPerBlock;
    const programmed = this.programmedPages(block);
    if (pageIndex < programmed) {
      throw invalidArgument(
        `page ${pageIndex} of block ${block} cannot be programmed after page ${programmed - 1}; erase the block first`,
      );
    }
    this.#checkPower();
    const faults = this.#faults;
    const outcome = faults?.program(block, pageIndex);
    if (!faults || outcome === 'done') this.#medium.program(page, data, spare);
    else
      (outcome === 'cut' ? tearProgram : failProgram)(
        this.#medium,
        page,
        { data, spare },
        faults.random,
      );
    this.#nextPageIndex[block] = pageIndex + 1;
    this.counts.programs++;
    this.clock.occupy(this.dieOf(block), this.part.programMicros);
    if (outcome === 'cut') this.#losePower();
    if (outcome === 'failed') throw new BlockFailure(block, 'program');
  }

  erase(block: number): void {
    checkAddress('block', block, this.part.blockCount);
    this.#checkPower();
    const outcome = this.#faults?.erase(block);
    if (outcome === 'failed') throw new BlockFailure(block, 'erase');
    if (outcome === 'cut' && this.#faults) {
      tearErase(this.#medium, block, this.part, this.#faults.random);
      this.#losePower();
    }
    this.#medium.erase(block);
    this.weakBlocks.delete(block);
    this.#nextPageIndex[block] = 0;
    this.counts.erasures++;
    this.clock.occupy(this.dieOf(block), this.part.eraseMicros);
  }

  /** One more than the index of the block's last programmed page. */
  programmedPages(block: number): number {
    if (this.#nextPageIndex[block] === NOT_YET_KNOWN) {
      this.#nextPageIndex[block] = this.#medium.programmedPages(block);
    }
    return this.#nextPageIndex[block];
  }

  /** @internal Sets host space aside for `grow`. It is durable after the next sync. */
  reserve(blockCount: number): void {
    this.#checkPower();
    this.#medium.reserve({ ...this.part, blockCount });
  }

  /** @internal Adds blank blocks, already reserved, up to `blockCount`. It touches no file. */
  grow(blockCount: number): void {
    const part = { ...this.part, blockCount };
    this.#medium.grow(part);
    this.#faults?.grow(this.#medium.eraseCounts);
    this.#nextPageIndex = enlarged(this.#nextPageIndex, new Int16Array(blockCount));
    this.part = part;
    this.pageCount = blockCount * part.pagesPerBlock;
  }

  /** Makes every earlier operation durable. Until then a crash may keep any part of them. */
  sync(): void {
    this.#checkPower();
    this.clock.wait();
    this.#medium.sync();
  }

  /** As `sync`, off the event loop. The device stays usable meanwhile. */
  async syncAsync(): Promise<void> {
    this.#checkPower();
    this.clock.wait();
    await this.#medium.syncAsync();
  }

  close(): void {
    this.#medium.close();
  }

  #disturb(faults: FaultModel, first: PhysicalPage, count: number, run: readonly Page[]): void {
    const { eccBits, eccSectorBytes } = this.part;
    const block = this.blockOf(first);
    for (let index = 0; index < count; index++) {
      const flips = faults.read(first + index);
      if (flips === 0 || looksErased(run[index].spare)) continue;
      if (flips > eccBits) flipBits(run[index], flips, eccSectorBytes);
      this.counts[flips > eccBits ? 'uncorrectableReads' : 'correctedReads']++;
      if (2 * flips < eccBits || this.weakBlocks.has(block)) continue;
      this.weakBlocks.add(block);
      this.onWeakBlock?.();
    }
  }

  /** Cells keep whatever they were given, so the medium must keep it too. */
  #losePower(): void {
    this.#medium.sync();
    this.#checkPower();
  }

  #checkPower(): void {
    if (this.#faults?.isCut)
      throw new DetailedError('IO', 'the flash has lost power', { reason: 'power cut' });
  }
}

function checkAddress(unit: 'page' | 'block', address: number, count: number): void {
  if (address >>> 0 !== address || address >= count) {
    throw invalidArgument(`there is no ${unit} ${address}; the part has ${count}`);
  }
}
