import { WearwellError } from '../error.js';
import type { Host, OpenMode } from '../host/host.js';
import { nodeHost } from '../host/node-host.js';
import { WriteBehind } from '../host/write-behind.js';
import type { BufferMemory, HostSpace } from './controller.js';
import { Format1Image } from './image/format-1.js';
import { IMAGE_FORMAT } from './image/header.js';
import { ImageFile, type ImageSite } from './image/image-file.js';
import { ImageLayout, STAMP_BYTES } from './image/layout.js';
import { PageQueues } from './image/page-queues.js';
import { SlotTable } from './image/slot-table.js';
import type { BlockPlace, StoredBlocks } from './image/stored-blocks.js';
import { ERASED_BYTE, MAX_RUN_PAGES, type Medium, type Page, PageRun } from './medium.js';
import type { Geometry, PhysicalPage } from './part.js';

export interface FileMediumOptions {
  /** Opening an image of an older format to write upgrades it. */
  readonly mode: OpenMode;
  /** Up to 36 bytes, written at creation and required to match from then on. */
  readonly identity?: string;
  /** @internal */
  readonly host?: Host;
  /** @internal Which blocks an upgrade must keep; by default all. */
  readonly isNeeded?: (block: number) => boolean;
}

/** A sync of at most this many pages is dominated by the host's work of allocating them. */
const SMALL_SYNC_PAGES = 4;
const SMALL_SYNCS_BEFORE_PREALLOCATING = 16;
/** About what one call of `shrink` copies. */
const SHRINK_STEP_BYTES = 2 * 2 ** 20;

/** Pages in a file that is as long as the blocks in use. `image/slot-table.ts` says how. */
export class FileMedium implements Medium {
  eraseCounts: Uint32Array;
  /** @internal Undefined, like `space`, while an image of format 1 is being read. */
  readonly buffer: BufferMemory | undefined;
  /** @internal */
  readonly space: HostSpace | undefined;
  readonly #layout: ImageLayout;
  readonly #blocks: StoredBlocks;
  readonly #queues: PageQueues;
  readonly #writeBehind: WriteBehind;
  /** It holds one page until more are read at once, which a small store never does. */
  #readRun: PageRun;
  #scanRun: Buffer | undefined;
  #pagesSinceSync = 0;
  #smallSyncsInARow = 0;

  constructor(path: string, geometry: Geometry, options: FileMediumOptions) {
    const { identity = '', host = nodeHost } = options;
    this.#layout = new ImageLayout(geometry, IMAGE_FORMAT);
    this.#readRun = new PageRun(geometry, this.#layout.strideBytes, 1);
    this.#writeBehind = new WriteBehind(host, path);
    this.#queues = new PageQueues(this.#layout, (bytes) => this.#writeBehind.noteWritten(bytes));
    this.#blocks = openBlocks(path, geometry, { host, identity, shape: geometry }, options);
    this.eraseCounts = this.#blocks.eraseCounts;
    if (!(this.#blocks instanceof SlotTable)) return;
    this.buffer = this.#bufferIn(this.#blocks.file);
    this.space = this.#spaceOf(this.#blocks);
  }

  get hostBytesWritten(): number {
    return this.#blocks instanceof SlotTable ? this.#blocks.file.bytesWritten : 0;
  }

  read(first: PhysicalPage, count: number): readonly Page[] {
    const { strideBytes, shape } = this.#layout;
    const place = this.#blocks.placeOf(Math.floor(first / shape.pagesPerBlock));
    if (count > this.#readRun.pages.length)
      this.#readRun = new PageRun(shape, strideBytes, this.#maxRunPages);
    const run = this.#readRun.bytes;
    if (place) this.#readStored(place, first % shape.pagesPerBlock, count, run);
    for (let index = 0; index < count; index++) {
      if (place && this.#isStamped(place, index, run)) continue;
      run.fill(ERASED_BYTE, index * strideBytes, (index + 1) * strideBytes);
    }
    return this.#readRun.pages;
  }

  program(page: PhysicalPage, data: Uint8Array, spare: Uint8Array): void {
    const { pagesPerBlock } = this.#layout.shape;
    const block = Math.floor(page / pagesPerBlock);
    const slots = this.#slots;
    this.#queues.add(
      slots.placeOf(block) ?? slots.assign(block),
      page % pagesPerBlock,
      data,
      spare,
    );
    this.#pagesSinceSync++;
  }

  erase(block: number): void {
    const place = this.#slots.placeOf(block);
    if (place) this.#queues.drop(place);
    this.#slots.erase(block);
  }

  programmedPages(block: number): number {
    const place = this.#blocks.placeOf(block);
    if (!place) return 0;
    const { strideBytes, shape } = this.#layout;
    const { pagesPerBlock } = shape;
    // Not the read buffer: the page about to be programmed may be in that.
    const run = (this.#scanRun ??= Buffer.allocUnsafeSlow(this.#maxRunPages * strideBytes));
    let programmed = 0;
    for (let start = 0; start < pagesPerBlock; start += MAX_RUN_PAGES) {
      const count = Math.min(MAX_RUN_PAGES, pagesPerBlock - start);
      this.#readStored(place, start, count, run);
      for (let index = 0; index < count; index++) {
        if (this.#isStamped(place, index, run)) programmed = start + index + 1;
      }
    }
    return programmed;
  }

  /** Blank blocks take no space, so it only notes their number. */
  reserve(geometry: Geometry): void {
    this.#slots.file.writeBlockCount(geometry.blockCount);
  }

  grow(geometry: Geometry): void {
    this.#slots.grow(geometry.blockCount);
    this.eraseCounts = this.#slots.eraseCounts;
  }

  sync(): void {
    this.#prepareSync()?.sync();
  }

  async syncAsync(): Promise<void> {
    await this.#prepareSync()?.syncAsync();
  }

  /** Pages programmed since the last sync may be lost, as in a power cut. */
  close(): void {
    this.#writeBehind.close();
    this.#blocks.close();
  }

  get #maxRunPages(): number {
    return Math.min(MAX_RUN_PAGES, this.#layout.shape.pagesPerBlock);
  }

  get #slots(): SlotTable {
    if (this.#blocks instanceof SlotTable) return this.#blocks;
    throw new WearwellError('IO', 'cannot write an image that was opened to read');
  }

  /** Queued pages are copied and not written first, so that reads go on when the host is full. */
  #readStored(place: BlockPlace, pageIndex: number, count: number, run: Buffer): void {
    const { strideBytes } = this.#layout;
    place.file.read(run, count * strideBytes, place.position + pageIndex * strideBytes);
    this.#queues.overlay(place, pageIndex * strideBytes, count * strideBytes, run);
  }

  #isStamped({ stamp }: BlockPlace, index: number, run: Buffer): boolean {
    return run.readUInt32LE((index + 1) * this.#layout.strideBytes - STAMP_BYTES) === stamp;
  }

  #flush(): void {
    const isSmall = this.#pagesSinceSync <= SMALL_SYNC_PAGES;
    this.#queues.flush(isSmall && this.#smallSyncsInARow >= SMALL_SYNCS_BEFORE_PREALLOCATING);
  }

  /** Returns the file to sync, if it can have been written. */
  #prepareSync(): ImageFile | undefined {
    this.#flush();
    this.#writeBehind.noteSync();
    const isSmall = this.#pagesSinceSync <= SMALL_SYNC_PAGES;
    this.#smallSyncsInARow = isSmall ? this.#smallSyncsInARow + 1 : 0;
    this.#pagesSinceSync = 0;
    return this.#blocks instanceof SlotTable ? this.#blocks.file : undefined;
  }

  #bufferIn(file: ImageFile): BufferMemory {
    const { bufferAt, bufferBytes } = this.#layout;
    return {
      sizeBytes: bufferBytes,
      read() {
        const contents = Buffer.allocUnsafeSlow(bufferBytes);
        file.read(contents, bufferBytes, bufferAt);
        return contents;
      },
      write: (source, bytes, at) => {
        this.#flush();
        file.write(source, bytes, bufferAt + at);
      },
    };
  }

  #spaceOf(slots: SlotTable): HostSpace {
    const layout = this.#layout;
    return {
      get fileBytes() {
        return slots.file.sizeBytes;
      },
      get slotCount() {
        return slots.slotCount;
      },
      get heldSlots() {
        return slots.heldSlots;
      },
      slotsWithin: (fileBytes) => Math.floor(layout.slotsIn(fileBytes)),
      holds: (block) => slots.placeOf(block) !== undefined,
      pagesHeld(block) {
        const bytes = slots.file.sizeBytes - (slots.placeOf(block)?.position ?? Infinity);
        return Math.max(
          0,
          Math.min(layout.shape.pagesPerBlock, Math.floor(bytes / layout.strideBytes)),
        );
      },
      shrink: () => {
        this.#queues.empty();
        return slots.shrink(Math.ceil(SHRINK_STEP_BYTES / layout.slotBytes));
      },
    };
  }
}

function openBlocks(
  path: string,
  geometry: Geometry,
  site: ImageSite,
  options: FileMediumOptions,
): StoredBlocks {
  const { mode, isNeeded = () => true } = options;
  const file = new ImageFile(path, mode, site);
  let old: Format1Image | undefined;
  try {
    if (file.layout.format === IMAGE_FORMAT) {
      const slots = new SlotTable(file, geometry.blockCount);
      if (mode === 'create') file.writeBlockCount(geometry.blockCount);
      if (mode === 'create') file.sync();
      if (mode === 'write') slots.catchUp();
      return slots;
    }
    old = new Format1Image(file, geometry, site, mode === 'read' ? 'read' : 'write');
    if (mode === 'read') return old;
    old.copyToNewImage(isNeeded);
  } catch (error) {
    (old ?? file).close();
    throw error;
  }
  old.giveWay();
  return openBlocks(path, geometry, site, options);
}
