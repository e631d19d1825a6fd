// The encoding of the write buffer's entries. docs/format.md has it as a table.
import { crc32 } from 'node:zlib';
import { alignedUp, BUFFER_SEGMENT_COUNT } from '../devices/nand/image/layout.js';
import { copyBytes } from './checkpoint/packed-bytes.js';
import type { LogicalPage } from './page-tag.js';

/** A page that its owner is still filling. */
export interface OpenPage {
  readonly page: LogicalPage;
  /** A page's worth, of which the first `length` bytes are filled and will not change. */
  readonly bytes: Buffer;
  readonly length: number;
  /** How many of them the write buffer has. It is 0 for a new page; only the FTL raises it. */
  savedLength: number;
}

/** What a cut saves of the owner. */
export interface OwnerState {
  readonly openPages: readonly OpenPage[];
  /** A figure that only rises, and that recovery must know: the store's latest expiry to take effect. */
  readonly horizon: number;
  /** At most 1,536 bytes of the owner's own. It is the same buffer for as long as they are unchanged. */
  readonly note: Buffer;
}

export const NO_NOTE = Buffer.alloc(0);

export interface EntryHeader {
  /** Counts entries over the life of the device. */
  readonly serial: number;
  /** Every page with a lower sequence number belongs to this cut. */
  readonly sequence: number;
  /** The latest entry that was durable when this one was written. */
  readonly durableSerial: number;
  /** The owner's `horizon`. */
  readonly horizon: number;
}

/** A moment between two batches, with all that was then in open pages. */
export interface Cut extends EntryHeader {
  readonly segment: number;
  readonly note: Buffer;
  readonly openPages: readonly OpenPage[];
}

const MAGIC = Buffer.from('WB');
const [MAGIC_AT, LENGTH_AT, SERIAL_AT, SEQUENCE_AT, LAG_AT, HORIZON_AT] = [4, 6, 10, 16, 22, 26];
const [NOTE_LENGTH_AT, HEADER_BYTES] = [32, 34];
/** A page's number, and the offsets between which its new bytes go. */
const PIECE_HEADER_BYTES = 12;

/** For an entry that follows another in its segment. */
export function entryBytes({ openPages: pages, note }: OwnerState): number {
  let bytes = HEADER_BYTES + note.length;
  for (const page of pages) bytes += PIECE_HEADER_BYTES + page.length - page.savedLength;
  return bytes;
}

/** Writes an entry at `at` in its segment, which is whole if it is the first, and returns its end. */
export function writeEntry(
  segment: Buffer,
  at: number,
  header: EntryHeader,
  { openPages: pages, note }: OwnerState,
): number {
  let end = segment.writeUInt16LE(note.length, at + NOTE_LENGTH_AT);
  copyBytes(note, 0, note.length, segment, end);
  end += note.length;
  for (const { page, bytes, length, savedLength } of pages) {
    const from = at === 0 ? 0 : savedLength;
    end = segment.writeUInt32LE(
      length,
      segment.writeUInt32LE(from, segment.writeUInt32LE(page, end)),
    );
    copyBytes(bytes, from, length - from, segment, end);
    end += length - from;
  }
  segment.set(MAGIC, at + MAGIC_AT);
  segment.writeUInt32LE(end - at, at + LENGTH_AT);
  segment.writeUIntLE(header.serial, at + SERIAL_AT, 6);
  segment.writeUIntLE(header.sequence, at + SEQUENCE_AT, 6);
  segment.writeUInt32LE(Math.min(2 ** 32 - 1, header.serial - header.durableSerial), at + LAG_AT);
  segment.writeUIntLE(header.horizon, at + HORIZON_AT, 6);
  segment.writeUInt32LE(crc32(segment.subarray(at + MAGIC_AT, end), at), at);
  return end;
}

/** What a write buffer holds after a crash. */
export interface BufferContents {
  /** Every intact entry, even one whose predecessor is lost. */
  readonly entries: readonly EntryHeader[];
  /** Those that their segments lead to without a gap, latest first. */
  readonly cuts: readonly Cut[];
}

export function readBuffer(contents: Buffer, pageSizeBytes: number): BufferContents {
  const segmentBytes = contents.length / BUFFER_SEGMENT_COUNT;
  const entries: EntryHeader[] = [];
  const cuts: Cut[] = [];
  for (let index = 0; index < BUFFER_SEGMENT_COUNT; index++) {
    const segment = contents.subarray(index * segmentBytes, (index + 1) * segmentBytes);
    let last: Cut | undefined;
    let lastEnd = 0;
    for (const { header, at, end } of entriesIn(segment)) {
      entries.push(header);
      const isNext = at === lastEnd || at === alignedUp(lastEnd);
      if (!isNext || (last && header.serial !== last.serial + 1)) continue;
      const piecesAt = Math.min(end, at + HEADER_BYTES + segment.readUInt16LE(at + NOTE_LENGTH_AT));
      const note = segment.subarray(at + HEADER_BYTES, piecesAt);
      const openPages = applyPieces(segment.subarray(piecesAt, end), last, pageSizeBytes);
      if (!openPages) continue;
      cuts.push((last = { ...header, segment: index, note, openPages }));
      lastEnd = end;
    }
  }
  return { entries, cuts: cuts.sort((one, other) => other.serial - one.serial) };
}

function* entriesIn(segment: Buffer): Generator<{ header: EntryHeader; at: number; end: number }> {
  for (let from = 0; ;) {
    const at = segment.indexOf(MAGIC, from + MAGIC_AT) - MAGIC_AT;
    if (at < 0 || at + HEADER_BYTES > segment.length) return;
    const end = at + segment.readUInt32LE(at + LENGTH_AT);
    const fits = end >= at + HEADER_BYTES && end <= segment.length;
    const isIntact =
      fits && crc32(segment.subarray(at + MAGIC_AT, end), at) === segment.readUInt32LE(at);
    from = isIntact ? end : at + 1;
    if (!isIntact) continue;
    const serial = segment.readUIntLE(at + SERIAL_AT, 6);
    const sequence = segment.readUIntLE(at + SEQUENCE_AT, 6);
    const durableSerial = serial - segment.readUInt32LE(at + LAG_AT);
    const horizon = segment.readUIntLE(at + HORIZON_AT, 6);
    yield { header: { serial, sequence, durableSerial, horizon }, at, end };
  }
}

/** Undefined for pieces that do not fit. Successive cuts share a page's bytes, since those only grow. */
function applyPieces(
  pieces: Buffer,
  last: Cut | undefined,
  pageSizeBytes: number,
): OpenPage[] | undefined {
  const openPages: OpenPage[] = [];
  for (let at = 0; at < pieces.length;) {
    if (at + PIECE_HEADER_BYTES > pieces.length) return undefined;
    const [page, from, length] = [0, 4, 8].map((field) => pieces.readUInt32LE(at + field));
    const earlier = last?.openPages.find((open) => open.page === page && open.length === from);
    const bytes = from === 0 ? Buffer.alloc(pageSizeBytes) : earlier?.bytes;
    at += PIECE_HEADER_BYTES + length - from;
    if (!bytes || length < from || length > pageSizeBytes || at > pieces.length) return undefined;
    pieces.copy(bytes, from, at - (length - from), at);
    openPages.push({ page, bytes, length, savedLength: length });
  }
  return openPages;
}
