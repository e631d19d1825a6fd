import { crc32 } from 'node:zlib';
import { WearwellError } from '../../devices/error.js';
import { looksErased, MAX_RUN_PAGES } from '../../devices/nand/medium.js';
import type { Nand } from '../../devices/nand/nand.js';
import type { PhysicalPage } from '../../devices/nand/part.js';
import { PageKind, type PageTag, readTag } from '../page-tag.js';

/** A page programmed since the checkpoint. */
export interface TailPage {
  readonly physical: PhysicalPage;
  readonly tag: PageTag;
  readonly isDataIntact: boolean;
}

/** Looking at two pages keeps one damaged page from hiding its block. */
const PROBED_PAGES = 2;

/** Whether a block may have been written since it was last seen free or full. */
export function mayHoldTail(nand: Nand, block: number, tailStart: number): boolean {
  for (let pageIndex = 0; pageIndex < PROBED_PAGES; pageIndex++) {
    const { spare } = nand.read(block * nand.part.pagesPerBlock + pageIndex);
    if (looksErased(spare)) continue;
    return (readTag(spare)?.sequence ?? tailStart) >= tailStart;
  }
  return false;
}

/**
 * The pages of `blocks` that continue the sequence from `tailStart` without a gap, in order.
 * Whatever lies beyond a gap was never synced, so nobody was told that it was durable. The pages
 * below `knownDurable` were, even if no later tag says so.
 */
export function readTail(
  nand: Nand,
  blocks: readonly number[],
  tailStart: number,
  knownDurable: number,
): TailPage[] {
  const tagged = blocks.flatMap((block) => taggedPages(nand, block, tailStart));
  const durableBelow = tagged.reduce(
    (most, { tag }) => Math.max(most, tag.durableBelow),
    knownDurable,
  );
  // Bad data in a page that was durable is damage, not a tear. It need cost only that page, unless
  // the page holds new records, without which nobody can say which keys were written.
  const found = tagged.filter(
    ({ tag, isDataIntact }) =>
      isDataIntact || (tag.sequence < durableBelow && (tag.isCopy || tag.kind === PageKind.whole)),
  );
  found.sort((one, other) => one.tag.sequence - other.tag.sequence);
  const gap = found.findIndex(({ tag }, index) => tag.sequence !== tailStart + index);
  const length = gap < 0 ? found.length : gap;
  if (durableBelow > tailStart + length) {
    throw new WearwellError(
      'CORRUPT',
      `the page with sequence number ${tailStart + length} was durable but cannot be read: the flash is damaged, or newer than its checkpoint`,
    );
  }
  return found.slice(0, length);
}

function taggedPages(nand: Nand, block: number, tailStart: number): TailPage[] {
  const { pagesPerBlock } = nand.part;
  const pages: TailPage[] = [];
  for (let start = 0; start < pagesPerBlock; start += MAX_RUN_PAGES) {
    const first = block * pagesPerBlock + start;
    const count = Math.min(MAX_RUN_PAGES, pagesPerBlock - start);
    const run = nand.readRun(first, count);
    for (let index = 0; index < count; index++) {
      const tag = readTag(run[index].spare);
      if (tag && tag.sequence >= tailStart) {
        const isDataIntact = tag.dataChecksum === crc32(run[index].data);
        pages.push({ physical: first + index, tag, isDataIntact });
      }
    }
  }
  return pages;
}
