import { copyBytes } from '../../../ftl/checkpoint/packed-bytes.js';
import type { LogTail } from '../../../ftl/page-log.js';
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
  /** Known once the record is whole. */
  hash: number;
  /** Of the key and the remainder, in pages yet to come. */
  bytesToCome: number;
}

/** Applies to the index the records that were written since the checkpoint. */
export class Replay {
  /** Bytes of keys and values that users wrote in the replayed batches. */
  userBytes = 0;
  readonly #index: KeyIndex;
  readonly #format: RecordFormat;
  readonly #endsBetweenBatches: boolean;
  readonly #checkpointedLengths: Map<LogicalPage, number>;
  /** Records that run on, by the page in which they do. */
  readonly #carried = new Map<LogicalPage, Replayed>();
  /** Whole records that have not been applied yet. */
  #whole: Replayed[] = [];

  constructor(index: KeyIndex, format: RecordFormat, tail: LogTail) {
    this.#index = index;
    this.#format = format;
    this.#endsBetweenBatches = tail.endsBetweenBatches;
    this.#checkpointedLengths = new Map(tail.checkpointedLengths);
  }

  /** Call it for each page in order, the open ones last. */
  page(page: LogicalPage, data: Buffer, link: LogicalPage): void {
    const firstNew = this.#checkpointedLengths.get(page) ?? 0;
    const carried = this.#carried.get(page);
    // A later page may have the same number.
    this.#checkpointedLengths.delete(page);
    this.#carried.delete(page);
    if (carried)
      this.#take(carried, data, PAGE_HEADER_BYTES, readPageHeader(data).firstRecord, link);
    this.#format.eachRecord(data, (header, offset, keyAt) => {
      if (offset < firstNew) return;
      const { keyBytes, sizeBytes, plainBytes, expiresAt, body } = header;
      const record = {
        header,
        placement: { page, offset, sizeBytes, plainBytes, expiresAt, body },
        key: Buffer.allocUnsafe(keyBytes + (arrayIdOf(header) === undefined ? 0 : REFERENCE_BYTES)),
        keyBytesSeen: 0,
        hash: 0,
        bytesToCome: keyBytes + this.#format.remainderBytes(sizeBytes),
      };
      this.#take(record, data, keyAt, data.length, link);
    });
    if (this.#endsBetweenBatches) this.#applyWhole();
  }

  #take(record: Replayed, data: Buffer, from: number, end: number, link: LogicalPage): void {
    const keyBytes = Math.min(end - from, record.key.length - record.keyBytesSeen);
    copyBytes(data, from, keyBytes, record.key, record.keyBytesSeen);
    record.keyBytesSeen += keyBytes;
    record.bytesToCome -= end - from;
    if (record.bytesToCome > 0) return void this.#carried.set(link, record);
    record.hash = this.#index.hashOf(record.key, 0, record.header.keyBytes);
    this.#whole.push(record);
    // Without cuts, a batch counts only once its last record is found.
    if (!this.#endsBetweenBatches && record.header.endsBatch) this.#applyWhole();
  }

  #applyWhole(): void {
    this.#index.eachWarmed(this.#whole, (member) => this.#apply(member));
    this.#whole = [];
  }

  #apply({ header, key, hash, placement }: Replayed): void {
    const index = this.#index;
    if (key.length > header.keyBytes) {
      placement = { ...placement, body: referenceTo(key.readUInt32LE(header.keyBytes)) };
      key = key.subarray(0, header.keyBytes);
    }
    if (header.type === RecordType.retained) return;
    if (header.type !== RecordType.moved) this.userBytes += key.length + header.plainBytes;
    if (header.type !== RecordType.delete)
      return void index.replace(index.findOrAdd(key, hash), placement);
    const slot = index.find(key, 0, key.length, hash);
    if (slot === NO_SLOT) return;
    index.replace(slot, undefined);
    index.forget(slot);
  }
}
