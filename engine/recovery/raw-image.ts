import { HostFile } from '../../devices/host/host-file.js';
import type { Host } from '../../devices/host/host.js';
import { upgradePathOf } from '../../devices/nand/image/format-1.js';
import { IMAGE_FORMAT, labelOfImage, type Shape } from '../../devices/nand/image/header.js';
import { ImageLayout } from '../../devices/nand/image/layout.js';
import { MAX_RUN_PAGES, type Page } from '../../devices/nand/medium.js';
import { type Cut, readBuffer } from '../../ftl/write-buffer-entry.js';

/** A page's place among all the slots of a `RawImage`. It says nothing of the block that it was in. */
export type RawPage = number;

/** An image, or the new one that an unfinished upgrade was making of it. */
interface Source {
  readonly file: HostFile;
  readonly sizeBytes: number;
  readonly layout: ImageLayout;
  readonly slotCount: number;
}

/**
 * An image of any format that may be cut short, missing or overwritten; what is not there reads as
 * zeros. Its tables and stamps are ignored: they may be damaged, and an erased page is just one more
 * stale copy.
 */
export class RawImage {
  readonly #sources: Source[] = [];

  /** `likelyFormat` is used if the image has lost its header. */
  constructor(
    host: Host,
    path: string,
    readonly shape: Shape,
    likelyFormat: number,
  ) {
    const upgradePath = upgradePathOf(host, path);
    // The catalog is upgraded first, so during an upgrade it is wrong about the old image.
    const oldFormat = host.status(upgradePath) ? 1 : likelyFormat;
    for (const name of [path, upgradePath]) {
      const sizeBytes = host.status(name)?.sizeBytes ?? 0;
      if (sizeBytes === 0) continue;
      const format = labelOfImage(host, name)?.format ?? (name === path ? oldFormat : IMAGE_FORMAT);
      const layout = new ImageLayout(shape, format);
      const slotCount = Math.ceil(layout.slotsIn(sizeBytes));
      this.#sources.push({ file: new HostFile(host, name, 'read'), sizeBytes, layout, slotCount });
    }
  }

  get slotCount(): number {
    return this.#sources.reduce((sum, { slotCount }) => sum + slotCount, 0);
  }

  page(page: RawPage): Page {
    return this.#run(page, 1)[0];
  }

  *pagesOf(slot: number): Generator<[RawPage, Page]> {
    const { pagesPerBlock } = this.shape;
    const end = (slot + 1) * pagesPerBlock;
    for (let first = slot * pagesPerBlock; first < end; first += MAX_RUN_PAGES) {
      const run = this.#run(first, Math.min(MAX_RUN_PAGES, end - first));
      for (const [index, page] of run.entries()) yield [first + index, page];
    }
  }

  /** The latest cut that the write buffer still leads to. */
  lastCut(): Cut | undefined {
    const source = this.#sources.at(0);
    if (!source?.layout.bufferBytes) return undefined;
    const { bufferAt, bufferBytes } = source.layout;
    return readBuffer(readPadded(source, bufferAt, bufferBytes), this.shape.pageSizeBytes).cuts.at(
      0,
    );
  }

  close(): void {
    for (const { file } of this.#sources) file.close();
  }

  #run(first: RawPage, count: number): Page[] {
    const { pagesPerBlock, pageSizeBytes, spareSizeBytes } = this.shape;
    const inFirst = this.#sources[0].slotCount;
    const slot = Math.floor(first / pagesPerBlock);
    const source = this.#sources[slot < inFirst ? 0 : 1];
    const { strideBytes } = source.layout;
    const slotAt = source.layout.slotPosition(slot < inFirst ? slot : slot - inFirst);
    const bytes = readPadded(
      source,
      slotAt + (first % pagesPerBlock) * strideBytes,
      count * strideBytes,
    );
    return Array.from({ length: count }, (_, index) => {
      const spareAt = index * strideBytes + pageSizeBytes;
      return {
        data: bytes.subarray(index * strideBytes, spareAt),
        spare: bytes.subarray(spareAt, spareAt + spareSizeBytes),
      };
    });
  }
}

function readPadded({ file, sizeBytes }: Source, position: number, bytes: number): Buffer {
  const target = Buffer.alloc(bytes);
  file.read(target, Math.max(0, Math.min(bytes, sizeBytes - position)), position);
  return target;
}
