import { HostFile } from '../../devices/host/host-file.js';
import type { Host } from '../../devices/host/host.js';
import { ERASE_RECORD_BYTES, ImageLayout } from '../../devices/nand/image-layout.js';
import { MAX_RUN_PAGES, type Page } from '../../devices/nand/medium.js';
import type { Geometry, PhysicalPage } from '../../devices/nand/part.js';

/** No part is rated for more, so a greater erase count is damage. */
const MAX_ERASE_COUNT = 2 ** 24;

/**
 * An image that may be cut short, missing or overwritten; what is not there reads as zeros. Stamps
 * are ignored: an erase table may be damaged, and an erased page is just one more stale copy.
 */
export class RawImage {
  readonly #layout: ImageLayout;
  readonly #file: HostFile | undefined;
  readonly #sizeBytes: number;

  constructor(
    host: Host,
    path: string,
    readonly geometry: Geometry,
  ) {
    this.#layout = new ImageLayout(geometry);
    this.#sizeBytes = host.status(path)?.sizeBytes ?? 0;
    if (this.#sizeBytes > 0) this.#file = new HostFile(host, path, 'read');
  }

  page(physical: PhysicalPage): Page {
    return this.#run(physical, 1)[0];
  }

  *pagesOf(block: number): Generator<[PhysicalPage, Page]> {
    const { pagesPerBlock } = this.geometry;
    const end = (block + 1) * pagesPerBlock;
    for (let first = block * pagesPerBlock; first < end; first += MAX_RUN_PAGES) {
      const run = this.#run(first, Math.min(MAX_RUN_PAGES, end - first));
      for (const [index, page] of run.entries()) yield [first + index, page];
    }
  }

  eraseCount(block: number): number {
    const record = this.#read(this.#layout.eraseRecordPosition(block), ERASE_RECORD_BYTES);
    const count = record.readUInt32LE();
    return count < MAX_ERASE_COUNT ? count : 0;
  }

  close(): void {
    this.#file?.close();
  }

  #run(first: PhysicalPage, count: number): Page[] {
    const { strideBytes } = this.#layout;
    const bytes = this.#read(this.#layout.pagePosition(first), count * strideBytes);
    return Array.from({ length: count }, (_, index) => {
      const spareAt = index * strideBytes + this.geometry.pageSizeBytes;
      return {
        data: bytes.subarray(index * strideBytes, spareAt),
        spare: bytes.subarray(spareAt, spareAt + this.geometry.spareSizeBytes),
      };
    });
  }

  #read(position: number, bytes: number): Buffer {
    const target = Buffer.alloc(bytes);
    this.#file?.read(target, Math.max(0, Math.min(bytes, this.#sizeBytes - position)), position);
    return target;
  }
}
