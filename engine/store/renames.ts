import { ByteReader } from '../../ftl/checkpoint/packed-bytes.js';
import { missingKey } from './arguments.js';
import type { KeyIndex } from './index/key-index.js';
import type { RecordFormat } from './log/format.js';
import type { ValueReader } from './log/value-reader.js';
import type { Mutation, Rename } from './mutation.js';

/** Without `expiresAt`, the value keeps its expiry. */
export type TimedRename = Rename & Pick<Mutation, 'expiresAt'>;

interface Parts {
  readonly index: KeyIndex;
  readonly format: RecordFormat;
  readonly reader: ValueReader;
}

/**
 * Turns each rename into a delete, and a put that adopts the value's body. It sees the changes
 * before it in the batch. Throws `NOT_FOUND` if its key then has no value.
 */
export function withoutRenames(
  parts: Parts,
  changes: readonly (Mutation | TimedRename)[],
): readonly Mutation[] {
  if (changes.every((change) => 'value' in change)) return changes;
  const mutations: Mutation[] = [];
  const latest = new Map<string, Mutation>();
  const nameOf = (key: Uint8Array): string => Buffer.from(key).toString('latin1');
  function add(mutation: Mutation): void {
    mutations.push(mutation);
    latest.set(nameOf(mutation.key), mutation);
  }
  for (const change of changes) {
    if ('value' in change) {
      add(change);
      continue;
    }
    const source = latest.get(nameOf(change.key)) ?? adoptionOf(parts, change.key);
    if (!source?.value) throw missingKey(change.key);
    add({ key: change.key, value: undefined });
    add({ ...source, key: change.to, expiresAt: change.expiresAt ?? source.expiresAt });
  }
  return mutations;
}

function adoptionOf({ index, format, reader }: Parts, key: Uint8Array): Mutation | undefined {
  const placement = index.placementOf(key);
  if (!placement) return undefined;
  const record = Buffer.allocUnsafe(format.recordBytes(key.length, placement));
  reader.readLog(placement.page, placement.offset, record.length, record, 0);
  const { bodyChecksum } = format.readHeader(new ByteReader(record));
  const value = record.subarray(record.length - format.remainderBytes(placement.sizeBytes));
  return { key, value, expiresAt: placement.expiresAt, adopts: { ...placement, bodyChecksum } };
}
