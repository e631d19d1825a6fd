import {
  type ByteReader,
  type ByteWriter,
  copyWords,
} from '../../../ftl/checkpoint/packed-bytes.js';
import type { SeriesTable } from '../../../ftl/checkpoint/series.js';
import { NO_PAGE } from '../../../ftl/page-tag.js';
import {
  arrayIdOf,
  isCompressed,
  MAX_ARRAY_ID,
  MAX_COMPRESSION_RATIO,
  MAX_EXPIRES_AT,
  NEVER,
  type Placement,
  referenceTo,
} from '../placement.js';
import { type Entries, Flag, MAX_KEY_BYTES, type Slot } from './entries.js';

// An entry opens with one of these, or with the length of the key that follows plus KEY_FOLLOWS.
const VACANT = 0;
const SAME_KEY = 1;
const KEY_FOLLOWS = 2;

// A record's offset is saved with this many times the page size added, to tell its kind.
const PLAIN = 0;
const REFERENCE = 1;
const COMPRESSED = 2;
/** Added to any of those. */
const EXPIRES = 3;

/** The index as checkpoint rows. Entries go by slot, so an overwrite need not repeat its key. */
export class EntryRows implements SeriesTable {
  /** As the checkpoint states it. An entry beyond is from before a compaction, and is passed over. */
  savedSlotCount = 0;
  readonly #entries: Entries;
  readonly #pageSizeBytes: number;
  readonly #pageCount: number;

  constructor(entries: Entries, pageSizeBytes: number, pageCount: number) {
    this.#entries = entries;
    this.#pageSizeBytes = pageSizeBytes;
    this.#pageCount = pageCount;
  }

  get idCount(): number {
    return this.#entries.slotCount;
  }

  isVacant(slot: Slot): boolean {
    return !this.#entries.has(slot, Flag.present);
  }

  writeEntry(slot: Slot, row: ByteWriter, whole: boolean): void {
    const entries = this.#entries;
    const placement = entries.placement(slot);
    if (!placement) {
      // A key that only a snapshot keeps may yet get a value again.
      entries.set(slot, Flag.keyUnsaved);
      return row.varint(VACANT);
    }
    if (whole || entries.has(slot, Flag.keyUnsaved)) {
      const keyBytes = entries.keyBytes(slot);
      row.varint(keyBytes + KEY_FOLLOWS);
      copyWords(entries.arenaWords, entries.keyAt(slot), keyBytes, row.words, row.at);
      row.at += keyBytes;
      entries.clear(slot, Flag.keyUnsaved);
    } else {
      row.varint(SAME_KEY);
    }
    row.varint(placement.page);
    const arrayId = arrayIdOf(placement);
    const kind = arrayId !== undefined ? REFERENCE : isCompressed(placement) ? COMPRESSED : PLAIN;
    row.varint(
      placement.offset + (placement.expiresAt ? kind + EXPIRES : kind) * this.#pageSizeBytes,
    );
    row.varint(placement.sizeBytes);
    if (kind === COMPRESSED) row.varint(placement.plainBytes - placement.sizeBytes);
    if (placement.expiresAt) row.varint(placement.expiresAt);
    if (arrayId !== undefined) row.varint(arrayId);
    if (placement.sizeBytes >= this.#pageSizeBytes) row.varint(placement.body);
  }

  /** A `SAME_KEY` entry may come before any that has the key; the sweep then supplies it later. */
  readEntry(slot: Slot, row: ByteReader): void {
    const entries = this.#entries;
    const isKept = slot < this.savedSlotCount;
    const opening = row.below(MAX_KEY_BYTES + KEY_FOLLOWS + 1);
    if (isKept) entries.extendTo(slot);
    if (opening === VACANT) return isKept ? entries.dropKey(slot) : undefined;
    if (opening !== SAME_KEY) {
      const keyBytes = opening - KEY_FOLLOWS;
      const from = row.skip(keyBytes);
      if (isKept) {
        const keyAt = entries.placeKey(slot, keyBytes);
        copyWords(row.words, from, keyBytes, entries.arenaWords, keyAt);
      }
    }
    const placement = this.#readPlacement(row);
    if (isKept) entries.setPlacement(slot, placement);
  }

  #readPlacement(row: ByteReader): Placement {
    const pageSizeBytes = this.#pageSizeBytes;
    const page = row.below(this.#pageCount);
    const marked = row.below(2 * EXPIRES * pageSizeBytes);
    const mark = (marked / pageSizeBytes) | 0;
    const kind = mark < EXPIRES ? mark : mark - EXPIRES;
    const sizeBytes = row.below(this.#pageCount * pageSizeBytes);
    const savedBytes = kind === COMPRESSED ? row.below(sizeBytes * MAX_COMPRESSION_RATIO) : 0;
    const expiresAt = mark < EXPIRES ? NEVER : row.below(MAX_EXPIRES_AT + 1);
    let body = kind === REFERENCE ? referenceTo(row.below(MAX_ARRAY_ID + 1)) : NO_PAGE;
    if (sizeBytes >= pageSizeBytes) body = row.below(this.#pageCount);
    const offset = marked - mark * pageSizeBytes;
    return { page, offset, sizeBytes, plainBytes: sizeBytes + savedBytes, expiresAt, body };
  }
}
