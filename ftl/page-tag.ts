import type { Page } from '../devices/nand/medium.js';
import { checksum } from './checksum.js';

/** A page as the FTL's user names it. It keeps its number wherever collection moves it. */
export type LogicalPage = number & { readonly addressSpace?: 'logical' };

export const NO_PAGE = -1;

export const PageKind = {
  /** Live or dead as a whole, and opaque to collection. */
  whole: 0,
  /** Holds records that die one by one, which its owner can repack. */
  packed: 1,
} as const;
export type PageKind = (typeof PageKind)[keyof typeof PageKind];

/** What a page's spare area says about it. */
export interface PageTag {
  readonly logical: LogicalPage;
  readonly kind: PageKind;
  /** The page that continues this one, or `NO_PAGE`. The FTL only keeps it. */
  readonly link: LogicalPage;
  /** The content is older than the sequence number: the FTL moved it here. */
  readonly isCopy: boolean;
  /** Counts the device's programs without gaps. 48 bits outlast any part. */
  readonly sequence: number;
  /** Every page with a lower sequence number was durable when this one was programmed. */
  readonly durableBelow: number;
  readonly dataChecksum: number;
}

export const TAG_BYTES = 28;
export const SEQUENCE_LIMIT = 2 ** 48;
const CHECKSUM_AT = 24;
const PACKED_FLAG = 1;
const COPY_FLAG = 2;

const scratch = new Uint8Array(TAG_BYTES);
const fields = new DataView(scratch.buffer);
const checked = scratch.subarray(0, CHECKSUM_AT);

export function writeTag(tag: PageTag, spare: Uint8Array): void {
  fields.setUint32(0, tag.logical, true);
  fields.setInt32(4, tag.link, true);
  fields.setUint32(8, tag.sequence % 2 ** 32, true);
  fields.setUint16(12, tag.sequence / 2 ** 32, true);
  fields.setUint16(14, (tag.kind && PACKED_FLAG) | (tag.isCopy ? COPY_FLAG : 0), true);
  fields.setUint32(16, tag.sequence - tag.durableBelow, true);
  fields.setUint32(20, tag.dataChecksum, true);
  fields.setUint32(CHECKSUM_AT, checksum(checked), true);
  spare.set(scratch);
}

/** Undefined for a spare area that is erased, torn or damaged. */
export function readTag(spare: Uint8Array): PageTag | undefined {
  for (let at = 0; at < TAG_BYTES; at++) scratch[at] = spare[at];
  if (fields.getUint32(CHECKSUM_AT, true) !== checksum(checked)) return undefined;
  const sequence = fields.getUint32(8, true) + fields.getUint16(12, true) * 2 ** 32;
  const flags = fields.getUint16(14, true);
  return {
    logical: fields.getUint32(0, true),
    kind: flags & PACKED_FLAG ? PageKind.packed : PageKind.whole,
    link: fields.getInt32(4, true),
    isCopy: (flags & COPY_FLAG) !== 0,
    sequence,
    durableBelow: sequence - fields.getUint32(16, true),
    dataChecksum: fields.getUint32(20, true),
  };
}

/** Whether a page that has been read is this logical page, undamaged. */
export function isIntact({ data, spare }: Page, logical: LogicalPage): boolean {
  const tag = readTag(spare);
  return tag?.logical === logical && tag.dataChecksum === checksum(data);
}

/** A copy keeps its source's checksum, so damage travels with a page and never stops collection. */
export function checksumOfCopy({ data, spare }: Page, logical: LogicalPage): number {
  const tag = readTag(spare);
  return tag?.logical === logical ? tag.dataChecksum : ~checksum(data) >>> 0;
}
