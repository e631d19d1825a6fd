import type { BufferMemory, HostSpace } from './controller.js';
import type { Geometry, PhysicalPage } from './part.js';

/** The most pages that one read returns. */
export const MAX_RUN_PAGES = 64;

export const ERASED_BYTE = 0xff;

export function looksErased(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte === ERASED_BYTE);
}

export interface Page {
  readonly data: Buffer;
  readonly spare: Buffer;
}

/** Where a NAND's bytes are kept. A medium trusts its caller: `Nand` enforces the rules. */
export interface Medium {
  readonly eraseCounts: Uint32Array;
  /** Bytes handed to the host since opening. */
  readonly hostBytesWritten: number;
  /** @internal */
  readonly buffer?: BufferMemory;
  /** @internal */
  readonly space?: HostSpace;
  /** The first `count` pages returned are valid until the next read. The run is in one block. */
  read(first: PhysicalPage, count: number): readonly Page[];
  /** Copies both buffers. */
  program(page: PhysicalPage, data: Uint8Array, spare: Uint8Array): void;
  erase(block: number): void;
  /** One more than the index of the block's last programmed page. */
  programmedPages(block: number): number;
  /** Sets space aside for a part with more blocks. It is durable after the next sync. */
  reserve(geometry: Geometry): void;
  /** Adds the blocks that were reserved, blank and unworn. It replaces `eraseCounts`. */
  grow(geometry: Geometry): void;
  /** Makes every earlier program and erase durable. */
  sync(): void;
  syncAsync(): Promise<void>;
  close(): void;
}

/** Room for a run of pages, `strideBytes` apart, with views made once so reads allocate nothing. */
export class PageRun {
  readonly bytes: Buffer;
  readonly pages: readonly Page[];

  constructor(
    { pageSizeBytes, spareSizeBytes }: Pick<Geometry, 'pageSizeBytes' | 'spareSizeBytes'>,
    strideBytes: number,
    pageCount = MAX_RUN_PAGES,
  ) {
    this.bytes = Buffer.alloc(pageCount * strideBytes);
    this.pages = Array.from({ length: pageCount }, (_, index) => {
      const spareAt = index * strideBytes + pageSizeBytes;
      return {
        data: this.bytes.subarray(spareAt - pageSizeBytes, spareAt),
        spare: this.bytes.subarray(spareAt, spareAt + spareSizeBytes),
      };
    });
  }
}
