import { copyBytes } from '../../../ftl/checkpoint/packed-bytes.js';
import type { LogicalPage } from '../../../ftl/page-tag.js';
import { NO_SLOT } from '../index/entries.js';
import type { KeyIndex } from '../index/key-index.js';
import { arrayIdOf, type Placement, REFERENCE_BYTES, referenceTo } from '../placement.js';
import {
  PAGE_HEADER_BYTES,
  readPageHeader,
  type RecordFormat,
  type RecordHeader,
  RecordType,
} from './format.js';

interface Replayed {
  readonly header: RecordHeader;
  readonly placement: Placement;
  /** Followed, for a reference to the array, by the id. */
  readonly key: Buffer;
  keyBytesSeen: number;
  /** Of the key and the remainder, in pages yet to come. */
  bytesToCome: number;
}

/**
 * Applies the log pages written since the checkpoint to the index, a whole batch at a time.
 * A batch that the last page leaves unfinished was never acknowledged, and is dropped.
 */
export class Replay {
  /** Bytes of keys and values that users wrote in the replayed batches. */
  userBytes = 0;
  readonly #index: KeyIndex;
  readonly #format: RecordFormat;
  #batch: Replayed[] = [];

  constructor(index: KeyIndex, format: RecordFormat) {
    this.#index = index;
    this.#format = format;
  }

  page(page: LogicalPage, data: Buffer): void {
    const carried = this.#batch.at(-1);
    if (carried && carried.bytesToCome > 0) {
      this.#take(carried, data, PAGE_HEADER_BYTES, readPageHeader(data).firstRecord);
    }
    this.#format.eachRecord(data, (header, offset, keyAt) => {
      const { keyBytes, sizeBytes, body } = header;
      const record = {
        header,
        placement: { page, offset, sizeBytes, body },
        key: Buffer.allocUnsafe(keyBytes + (arrayIdOf(header) === undefined ? 0 : REFERENCE_BYTES)),
        keyBytesSeen: 0,
        bytesToCome: keyBytes + this.#format.remainderBytes(sizeBytes),
      };
      this.#batch.push(record);
      this.#take(record, data, keyAt, data.length);
    });
  }

  #take(record: Replayed, data: Buffer, from: number, end: number): void {
    const keyBytes = Math.min(end - from, record.key.length - record.keyBytesSeen);
    copyBytes(data, from, keyBytes, record.key, record.keyBytesSeen);
    record.keyBytesSeen += keyBytes;
    record.bytesToCome -= end - from;
    if (record.bytesToCome > 0 || !record.header.endsBatch) return;
    this.#index.eachWarmed(this.#batch, (member) => this.#apply(member));
    this.#batch = [];
  }

  #apply({ header, key, placement }: Replayed): void {
    const index = this.#index;
    if (key.length > header.keyBytes) {
      placement = { ...placement, body: referenceTo(key.readUInt32LE(header.keyBytes)) };
      key = key.subarray(0, header.keyBytes);
    }
    if (header.type === RecordType.retained) return;
    if (header.type !== RecordType.moved) this.userBytes += key.length + header.sizeBytes;
    if (header.type !== RecordType.delete)
      return void index.replace(index.findOrAdd(key), placement);
    const slot = index.find(key, 0, key.length);
    if (slot === NO_SLOT) return;
    index.replace(slot, undefined);
    index.forget(slot);
  }
}
