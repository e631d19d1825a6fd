import { randomInt } from 'node:crypto';
import { enlarged } from '../enlarged.js';
import { attempt, damagedFile } from '../error.js';
import { HostFile } from '../host/host-file.js';
import type { Host, OpenMode } from '../host/host.js';
import { nodeHost } from '../host/node-host.js';
import { WriteBehind } from '../host/write-behind.js';
import {
  BLOCKS_PER_GROUP,
  ERASE_RECORD_BYTES,
  HEADER_BYTES,
  ImageLayout,
  STAMP_BYTES,
} from './image-layout.js';
import { ERASED_BYTE, MAX_RUN_PAGES, type Medium, type Page, PageRun } from './medium.js';
import type { Geometry, PhysicalPage } from './part.js';

export interface FileMediumOptions {
  readonly mode: OpenMode;
  /** Up to 36 bytes, written at creation and required to match from then on. */
  readonly identity?: string;
  /** @internal */
  readonly host?: Host;
  /** @internal The image has not been written since its creation, so no block need be searched. */
  readonly isBlank?: boolean;
}

/** The stamp of a block that was never erased. Not zero, which is what a hole reads as. */
const FACTORY_STAMP = 1;
/** A sync of at most this many pages is dominated by the host's work of allocating them. */
const SMALL_SYNC_PAGES = 2;
const SMALL_SYNCS_BEFORE_PREALLOCATING = 16;
/** New blocks are used in order, but the first few may be bad or passed over. */
const SURPLUS_PROBES_PER_DIE = 8;

/**
 * Pages in a sparse file. A page counts as programmed only while it ends in its block's stamp, so
 * an erase just draws a new stamp. Stamps are random because an erase record can be lost in a
 * crash: with a counter, the next erase would revive the pages written under the lost one.
 */
export class FileMedium implements Medium {
  eraseCounts: Uint32Array;
  readonly #file: HostFile;
  readonly #writeBehind: WriteBehind;
  #layout: ImageLayout;
  #stamps: Uint32Array;
  readonly #wasBlank: boolean;
  readonly #readRun: PageRun;
  #scanRun: Buffer | undefined;

  /** Neighbouring pages of one block wait here, to reach the host in one call. */
  readonly #queue: Buffer;
  #queueFirst = 0;
  #queueCount = 0;

  #pagesSinceSync = 0;
  #smallSyncsInARow = 0;
  #preallocatedBlock = -1;
  #zeros: Buffer | undefined;

  constructor(path: string, geometry: Geometry, options: FileMediumOptions) {
    const { mode, identity = '', host = nodeHost } = options;
    this.#layout = new ImageLayout(geometry);
    this.eraseCounts = new Uint32Array(geometry.blockCount);
    this.#stamps = new Uint32Array(geometry.blockCount).fill(FACTORY_STAMP);
    this.#readRun = new PageRun(geometry, this.#layout.strideBytes);
    this.#queue = Buffer.alloc(MAX_RUN_PAGES * this.#layout.strideBytes);
    this.#wasBlank = options.isBlank ?? mode === 'create';
    this.#writeBehind = new WriteBehind(host, path);
    this.#file = new HostFile(host, path, mode);
    try {
      if (mode === 'create') this.#format(identity);
      else this.#load(identity, host);
    } catch (error) {
      this.#file.close();
      throw error;
    }
  }

  get hostBytesWritten(): number {
    return this.#file.bytesWritten;
  }

  read(first: PhysicalPage, count: number): readonly Page[] {
    const { strideBytes } = this.#layout;
    this.#readStored(first, count, this.#readRun.bytes);
    for (let index = 0; index < count; index++) {
      if (this.#isStamped(first, index, this.#readRun.bytes)) continue;
      this.#readRun.bytes.fill(ERASED_BYTE, index * strideBytes, (index + 1) * strideBytes);
    }
    return this.#readRun.pages;
  }

  program(page: PhysicalPage, data: Uint8Array, spare: Uint8Array): void {
    const { strideBytes, geometry } = this.#layout;
    const extendsQueue =
      page === this.#queueFirst + this.#queueCount &&
      page % geometry.pagesPerBlock !== 0 &&
      this.#queueCount < MAX_RUN_PAGES;
    if (!extendsQueue) {
      this.#writeBehind.noteWritten(this.#writeQueue());
      this.#queueFirst = page;
    }
    const at = this.#queueCount++ * strideBytes;
    this.#queue.set(data, at);
    this.#queue.set(spare, at + data.length);
    this.#queue.writeUInt32LE(this.#stamps[this.#blockOf(page)], at + strideBytes - STAMP_BYTES);
    this.#pagesSinceSync++;
  }

  erase(block: number): void {
    this.#writeBehind.noteWritten(this.#writeQueue());
    const stamp = randomInt(FACTORY_STAMP + 1, 2 ** 32);
    const record = Buffer.allocUnsafe(ERASE_RECORD_BYTES);
    record.writeUInt32LE(this.eraseCounts[block] + 1, 0);
    record.writeUInt32LE(stamp, 4);
    this.#file.write(record, record.length, this.#layout.eraseRecordPosition(block));
    this.eraseCounts[block]++;
    this.#stamps[block] = stamp;
  }

  programmedPages(block: number): number {
    if (this.#wasBlank) return 0;
    const { pagesPerBlock } = this.#layout.geometry;
    // Not the read buffer: the page about to be programmed may be in that.
    const run = (this.#scanRun ??= Buffer.allocUnsafeSlow(this.#queue.length));
    let programmed = 0;
    for (let start = 0; start < pagesPerBlock; start += MAX_RUN_PAGES) {
      const first = block * pagesPerBlock + start;
      const count = Math.min(MAX_RUN_PAGES, pagesPerBlock - start);
      this.#readStored(first, count, run);
      for (let index = 0; index < count; index++) {
        if (this.#isStamped(first, index, run)) programmed = start + index + 1;
      }
    }
    return programmed;
  }

  reserve(geometry: Geometry): void {
    this.#file.resize(new ImageLayout(geometry).fileBytes);
  }

  grow(geometry: Geometry): void {
    const { blockCount } = geometry;
    this.#layout = new ImageLayout(geometry);
    this.eraseCounts = enlarged(this.eraseCounts, new Uint32Array(blockCount));
    this.#stamps = enlarged(this.#stamps, new Uint32Array(blockCount).fill(FACTORY_STAMP));
  }

  sync(): void {
    this.#prepareSync();
    this.#file.sync();
  }

  async syncAsync(): Promise<void> {
    this.#prepareSync();
    await this.#file.syncAsync();
  }

  /** Pages programmed since the last sync may be lost, as in a power cut. */
  close(): void {
    this.#writeBehind.close();
    this.#file.close();
  }

  #format(identity: string): void {
    this.#file.write(this.#layout.header(identity), HEADER_BYTES, 0);
    this.#file.resize(this.#layout.fileBytes);
    this.#file.sync();
  }

  #load(identity: string, host: Host): void {
    const { path } = this.#file;
    const { geometry, fileBytes } = this.#layout;
    const header = Buffer.alloc(HEADER_BYTES);
    this.#file.read(header, HEADER_BYTES, 0);
    this.#layout.checkHeader(header, identity, path);
    const sizeBytes = attempt(`inspect ${path}`, () => host.status(path)?.sizeBytes ?? 0);
    if (sizeBytes < fileBytes) {
      throw damagedFile(path, `${path} is cut short: ${sizeBytes} of ${fileBytes} bytes`);
    }
    this.#checkSurplusIsBlank(sizeBytes);

    const table = Buffer.alloc(BLOCKS_PER_GROUP * ERASE_RECORD_BYTES);
    for (let block = 0; block < geometry.blockCount; block++) {
      const at = (block % BLOCKS_PER_GROUP) * ERASE_RECORD_BYTES;
      if (at === 0) this.#file.read(table, table.length, this.#layout.eraseRecordPosition(block));
      this.eraseCounts[block] = table.readUInt32LE(at);
      this.#stamps[block] = table.readUInt32LE(at + 4) || FACTORY_STAMP;
    }
  }

  /** A crash while growing leaves blank blocks past the end. Written ones mean an outdated geometry. */
  #checkSurplusIsBlank(sizeBytes: number): void {
    const { geometry, strideBytes } = this.#layout;
    const { blockCount, pagesPerBlock, dieCount } = geometry;
    const stamp = Buffer.alloc(STAMP_BYTES);
    for (let block = blockCount; block < blockCount + SURPLUS_PROBES_PER_DIE * dieCount; block++) {
      const end = this.#layout.pagePosition(block * pagesPerBlock) + strideBytes;
      if (end > sizeBytes) return;
      this.#file.read(stamp, STAMP_BYTES, end - STAMP_BYTES);
      if (stamp.readUInt32LE() === 0) continue;
      throw damagedFile(
        this.#file.path,
        `${this.#file.path} has grown past ${blockCount} blocks, so what describes it is out of date`,
      );
    }
  }

  #blockOf(page: PhysicalPage): number {
    return Math.floor(page / this.#layout.geometry.pagesPerBlock);
  }

  #readStored(first: PhysicalPage, count: number, run: Buffer): void {
    const { strideBytes } = this.#layout;
    this.#file.read(run, count * strideBytes, this.#layout.pagePosition(first));
    // Queued pages are copied and not written first, so that reads go on when the host is full.
    const start = Math.max(first, this.#queueFirst);
    const end = Math.min(first + count, this.#queueFirst + this.#queueCount);
    if (start >= end) return;
    const [from, to] = [start, end].map((page) => (page - this.#queueFirst) * strideBytes);
    this.#queue.copy(run, (start - first) * strideBytes, from, to);
  }

  /** Whether page `index` of a run that begins at `first` is programmed. */
  #isStamped(first: PhysicalPage, index: number, run: Buffer): boolean {
    const stampAt = (index + 1) * this.#layout.strideBytes - STAMP_BYTES;
    return run.readUInt32LE(stampAt) === this.#stamps[this.#blockOf(first)];
  }

  /** Returns the bytes written. */
  #writeQueue(): number {
    if (this.#queueCount === 0) return 0;
    const bytes = this.#queueCount * this.#layout.strideBytes;
    this.#file.write(this.#queue, bytes, this.#layout.pagePosition(this.#queueFirst));
    this.#queueFirst += this.#queueCount;
    this.#queueCount = 0;
    return bytes;
  }

  #prepareSync(): void {
    const isSmall = this.#queueCount > 0 && this.#pagesSinceSync <= SMALL_SYNC_PAGES;
    this.#smallSyncsInARow = isSmall ? this.#smallSyncsInARow + 1 : 0;
    this.#pagesSinceSync = 0;
    this.#writeQueue();
    this.#writeBehind.noteSync();
    if (this.#smallSyncsInARow >= SMALL_SYNCS_BEFORE_PREALLOCATING) this.#preallocate();
  }

  /**
   * Syncing a page into a hole also syncs the host's allocation records, which more than doubles
   * the wait. Under a stream of small syncs, zeroing the rest of a never-used block pays that once.
   */
  #preallocate(): void {
    const { geometry, strideBytes } = this.#layout;
    const block = this.#blockOf(this.#queueFirst - 1);
    if (this.eraseCounts[block] > 0 || block === this.#preallocatedBlock) return;
    this.#preallocatedBlock = block;
    const bytes = ((block + 1) * geometry.pagesPerBlock - this.#queueFirst) * strideBytes;
    this.#zeros ??= Buffer.alloc(geometry.pagesPerBlock * strideBytes);
    this.#file.write(this.#zeros, bytes, this.#layout.pagePosition(this.#queueFirst));
  }
}
