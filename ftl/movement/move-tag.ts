/**
 * The tags of the pages that a move writes. Each names its move and its step, which lets recovery
 * find how far the move came. The move's id is stored as `sequence`, and the step as the distance
 * from there down to `durableBelow`.
 */

import { crc32 } from 'node:zlib';
import type { Page } from '../../devices/nand/medium.js';
import { NO_PAGE, PageKind, type PageTag, readTag, writeTag } from '../page-tag.js';
import type { MovedPage } from './move-record.js';

/** The logical number on a coded page, which is no page of the user's. */
export const CODED_PAGE = 0xffffffff;

/**
 * Added to the step number of a copy that failed its checksum before it was written. The copy
 * keeps that checksum, so that reads of it go on failing; the mark tells it from a torn page.
 */
const DAMAGE_MARK = 2 ** 31;

/** Tags `page` as a copy of `moved`, or as a coded page if `moved` is undefined. */
export function tagMoved(page: Page, id: number, step: number, moved: MovedPage | undefined): void {
  const actual = crc32(page.data);
  const { logical = CODED_PAGE, kind = PageKind.whole, link = NO_PAGE } = moved ?? {};
  const dataChecksum = moved?.dataChecksum ?? actual;
  const durableBelow = id - step - (dataChecksum === actual ? 0 : DAMAGE_MARK);
  writeTag(
    { logical, kind, link, dataChecksum, isCopy: true, sequence: id, durableBelow },
    page.spare,
  );
}

/** The step of move `id` that wrote this tag, if any did. */
export function stepOf(tag: PageTag, id: number): number | undefined {
  return tag.isCopy && tag.sequence === id ? (id - tag.durableBelow) % DAMAGE_MARK : undefined;
}

/** Whether this step wrote the page, and the program was not torn. */
export function isWrittenBy(page: Page, id: number, step: number): boolean {
  const tag = readTag(page.spare);
  if (!tag || stepOf(tag, id) !== step) return false;
  return id - tag.durableBelow >= DAMAGE_MARK || tag.dataChecksum === crc32(page.data);
}
