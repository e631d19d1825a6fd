import { enlarged } from '../enlarged.js';
import { ERASED_BYTE, type Medium, type Page, PageRun } from './medium.js';
import type { Geometry, PhysicalPage } from './part.js';

/** Pages in memory, allocated a block at a time. Everything is durable at once. */
export class MemoryMedium implements Medium {
  eraseCounts: Uint32Array;
  readonly hostBytesWritten = 0;
  readonly #geometry: Geometry;
  readonly #strideBytes: number;
  readonly #blocks: (Buffer | undefined)[];
  #programmedPages: Uint16Array;
  readonly #run: PageRun;

  constructor(geometry: Geometry) {
    this.#geometry = geometry;
    this.#strideBytes = geometry.pageSizeBytes + geometry.spareSizeBytes;
    this.eraseCounts = new Uint32Array(geometry.blockCount);
    this.#blocks = new Array<Buffer | undefined>(geometry.blockCount).fill(undefined);
    this.#programmedPages = new Uint16Array(geometry.blockCount);
    this.#run = new PageRun(geometry, this.#strideBytes);
  }

  read(first: PhysicalPage, count: number): readonly Page[] {
    const { pagesPerBlock } = this.#geometry;
    const cells = this.#blocks[Math.floor(first / pagesPerBlock)];
    const start = (first % pagesPerBlock) * this.#strideBytes;
    const bytes = count * this.#strideBytes;
    if (cells) cells.copy(this.#run.bytes, 0, start, start + bytes);
    else this.#run.bytes.fill(ERASED_BYTE, 0, bytes);
    return this.#run.pages;
  }

  program(page: PhysicalPage, data: Uint8Array, spare: Uint8Array): void {
    const { pagesPerBlock } = this.#geometry;
    const block = Math.floor(page / pagesPerBlock);
    const pageIndex = page % pagesPerBlock;
    const cells = (this.#blocks[block] ??= Buffer.alloc(
      pagesPerBlock * this.#strideBytes,
      ERASED_BYTE,
    ));
    cells.set(data, pageIndex * this.#strideBytes);
    cells.set(spare, pageIndex * this.#strideBytes + data.length);
    this.#programmedPages[block] = pageIndex + 1;
  }

  erase(block: number): void {
    this.#blocks[block]?.fill(ERASED_BYTE);
    this.#programmedPages[block] = 0;
    this.eraseCounts[block]++;
  }

  programmedPages(block: number): number {
    return this.#programmedPages[block];
  }

  reserve(): void {}

  grow({ blockCount }: Geometry): void {
    this.eraseCounts = enlarged(this.eraseCounts, new Uint32Array(blockCount));
    this.#programmedPages = enlarged(this.#programmedPages, new Uint16Array(blockCount));
    while (this.#blocks.length < blockCount) this.#blocks.push(undefined);
  }

  sync(): void {}

  syncAsync(): Promise<void> {
    return Promise.resolve();
  }

  close(): void {}
}
