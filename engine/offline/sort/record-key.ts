// The key of a binary record: where it lies, its type, and how two keys compare.
import { invalidArgument } from '../../../devices/error.js';
import { compareBytes, type CompareRanges } from './text/line-key.js';

// prettier-ignore
export const KEY_TYPES = [
  'bytes', 'int8', 'uint8',
  'int16le', 'int16be', 'uint16le', 'uint16be',
  'int32le', 'int32be', 'uint32le', 'uint32be',
  'int64le', 'int64be', 'uint64le', 'uint64be',
  'float32le', 'float32be', 'float64le', 'float64be',
] as const;
export type KeyType = (typeof KEY_TYPES)[number];

export interface RecordKey {
  readonly kind: 'bytes' | 'uint' | 'int' | 'float';
  readonly offset: number;
  readonly bytes: number;
  readonly isBigEndian: boolean;
}

export function recordKeyOf(
  recordBytes: number,
  options: { keyOffset?: number; keySize?: number; keyType?: KeyType },
): RecordKey {
  const { keyOffset: offset = 0, keySize, keyType = 'bytes' } = options;
  if (recordBytes < 1) throw invalidArgument('a record must have at least 1 byte');
  const kind = (['uint', 'int', 'float'] as const).find((name) => keyType.startsWith(name));
  const width = kind && parseInt(keyType.slice(kind.length)) / 8;
  const bytes = keySize ?? width ?? Math.max(1, recordBytes - offset);
  if (width && bytes !== width) {
    throw invalidArgument(`a key of type ${keyType} has ${width} bytes, not ${bytes}`);
  }
  if (offset + bytes > recordBytes) {
    throw invalidArgument(
      `a key of ${bytes} bytes at offset ${offset} does not fit a record of ${recordBytes} bytes`,
      { options: ['keyOffset', 'keySize'] },
    );
  }
  return { kind: kind ?? 'bytes', offset, bytes, isBigEndian: !keyType.endsWith('le') };
}

/** The ascending order of the records that start the two ranges, as the kernels have it. */
export function compareRecords(key: RecordKey): CompareRanges {
  const { kind, offset, bytes, isBigEndian } = key;
  if (kind === 'bytes') {
    return (a, aStart, _aEnd, b, bStart) =>
      compareBytes(
        a,
        aStart + offset,
        aStart + offset + bytes,
        b,
        bStart + offset,
        bStart + offset + bytes,
      );
  }
  if (kind === 'float') return compareFloats(key);
  const [highest, step] = isBigEndian ? [offset, 1] : [offset + bytes - 1, -1];
  const sign = kind === 'int' ? 0x80 : 0;
  return (a, aStart, _aEnd, b, bStart) => {
    let order = (a[aStart + highest] ^ sign) - (b[bStart + highest] ^ sign);
    for (let rank = 1, at = highest + step; order === 0 && rank < bytes; rank++, at += step) {
      order = a[aStart + at] - b[bStart + at];
    }
    return order;
  };
}

function compareFloats({ offset, bytes, isBigEndian }: RecordKey): CompareRanges {
  const view = new DataView(new ArrayBuffer(bytes));
  function valueAt(record: Uint8Array, start: number): number {
    for (let at = 0; at < bytes; at++) view.setUint8(at, record[start + offset + at]);
    return bytes === 4 ? view.getFloat32(0, !isBigEndian) : view.getFloat64(0, !isBigEndian);
  }
  return (a, aStart, _aEnd, b, bStart) => {
    const one = valueAt(a, aStart);
    const other = valueAt(b, bStart);
    if (one < other) return -1;
    if (one > other) return 1;
    if (one === other) return Number(Object.is(other, -0)) - Number(Object.is(one, -0));
    return Number(Number.isNaN(one)) - Number(Number.isNaN(other));
  };
}
