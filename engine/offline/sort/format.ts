import { compareRecords, type RecordKey } from './record-key.js';
import type { CompareRanges } from './text/line-key.js';
import { compileLineOrder, type LineOrder, type LineOrderOptions } from './text/line-order.js';

/** Plain data, from which each thread builds its own `ItemFormat`. */
export interface FormatOptions extends LineOrderOptions {
  readonly zeroTerminated?: boolean;
  /** Each line is ordered by its bytes up to the first `LEADING_KEY_END`, and by no others. */
  readonly hasLeadingKeys?: boolean;
  readonly record?: { readonly bytes: number; readonly key: RecordKey };
}

export const LEADING_KEY_END = 1;

export const compareLeadingKeys: CompareRanges = (a, aStart, _aEnd, b, bStart) => {
  for (; a[aStart] === b[bStart]; aStart++, bStart++) if (a[aStart] === LEADING_KEY_END) return 0;
  return a[aStart] - b[bStart];
};

/** Where items end and how they compare. An item is a record, or a line with its terminator. */
export class ItemFormat {
  /** 0 for lines. */
  readonly recordBytes: number;
  readonly terminator: number;
  readonly lineOrder: LineOrder | undefined;
  /** The full order of two items. */
  readonly compare: CompareRanges;

  constructor(readonly options: FormatOptions) {
    const { record, reverse, zeroTerminated } = options;
    this.recordBytes = record?.bytes ?? 0;
    this.terminator = zeroTerminated ? 0 : 0x0a;
    if (record) {
      const ascending = compareRecords(record.key);
      this.compare = reverse
        ? (a, aStart, aEnd, b, bStart, bEnd) => ascending(b, bStart, bEnd, a, aStart, aEnd)
        : ascending;
    } else {
      const { compare } = (this.lineOrder = compileLineOrder(options));
      this.compare = options.hasLeadingKeys
        ? compareLeadingKeys
        : (a, aStart, aEnd, b, bStart, bEnd) => compare(a, aStart, aEnd - 1, b, bStart, bEnd - 1);
    }
  }

  /** Whether the kernels sort by keys encoded beside the lines. */
  get hasEncodedKeys(): boolean {
    return this.lineOrder?.isWholeLine === false;
  }

  /** The room that the encoded key of an item may need. */
  keyRoom(itemBytes: number): number {
    return this.lineOrder?.isWholeLine === false ? this.lineOrder.maxKeyBytes(itemBytes - 1) : 0;
  }

  /** The end of the item at `start`, or 0 if `bytes` cuts it short. */
  endOf(bytes: Uint8Array, start: number): number {
    if (this.recordBytes === 0) return bytes.indexOf(this.terminator, start) + 1;
    return start + this.recordBytes <= bytes.length ? start + this.recordBytes : 0;
  }

  /** Where an item last ends in `bytes`, which lie at `position` in their stream; 0 if none does. */
  lastEnd(bytes: Uint8Array, position = 0): number {
    if (this.recordBytes === 0) return bytes.lastIndexOf(this.terminator) + 1;
    return Math.max(0, bytes.length - ((position + bytes.length) % this.recordBytes));
  }

  /** As little of an item as gives its place in the order: a record's key, or a whole line. */
  triggerOf(item: Uint8Array): Uint8Array {
    const key = this.options.record?.key;
    return key ? item.subarray(key.offset, key.offset + key.bytes) : item;
  }

  triggerFormat(): ItemFormat {
    const key = this.options.record?.key;
    if (!key) return this;
    return new ItemFormat({
      ...this.options,
      record: { bytes: key.bytes, key: { ...key, offset: 0 } },
    });
  }
}
