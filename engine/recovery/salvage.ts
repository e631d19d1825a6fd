import { NEVER } from '../store/placement.js';
import { invariant } from '../../devices/error.js';
import { CHUNK_BYTES, type Positioned } from '../store/compression/chunks.js';
import { plainOf } from '../store/compression/decompress.js';
import type { Dictionaries } from '../store/compression/dictionaries.js';
import { NO_SLOT } from '../store/index/entries.js';
import type { Inspection } from '../store/inspection.js';
import { RecordType } from '../store/log/format.js';
import { arrayIdOf } from '../store/placement.js';
import { unlessDamaged } from './damage.js';
import { type FoundRecord, recordsIn } from './found-records.js';
import type { OldDisks } from './old-disks.js';
import { PageSurvey } from './page-survey.js';
import type { RawImage, RawPage } from './raw-image.js';
import type { SalvagedMetadata } from './salvaged-metadata.js';

/** A value that has been verified: its id on the array, or the means to read it from the flash. */
export type SalvagedValue =
  | { readonly arrayId: number }
  | { readonly sizeBytes: number; chunks(): Iterable<Buffer> | AsyncIterable<Buffer> };

/** What became of one key. Without a value it is lost. */
export interface Salvaged {
  readonly key: Buffer;
  readonly value?: SalvagedValue;
  readonly expiresAt?: number;
  /** A later record of the key was found, and could not be used. */
  readonly isReverted?: boolean;
}

/** For a store whose catalog can be trusted. `unreadable` has keys as Latin-1. */
export function* salvageByIndex(
  { entries, view }: Inspection,
  unreadable: ReadonlySet<string>,
): Generator<Salvaged> {
  for (let slot = 0; slot < entries.slotCount; slot++) {
    const placement = entries.placement(slot);
    if (!placement) continue;
    const key = Buffer.from(entries.key(slot));
    const { expiresAt } = placement;
    const arrayId = arrayIdOf(placement);
    if (unreadable.has(key.toString('latin1'))) yield { key };
    else if (arrayId !== undefined) yield { key, expiresAt, value: { arrayId } };
    else
      yield {
        key,
        expiresAt,
        value: { sizeBytes: placement.plainBytes, chunks: () => view.getStream(key) },
      };
  }
}

/** Gives each key its newest record that is whole, from the pages alone. */
export async function* salvageByTags(
  image: RawImage,
  disks: OldDisks,
  { checkpoint, dictionaries }: SalvagedMetadata,
): AsyncGenerator<Salvaged> {
  const survey = await PageSurvey.of(image);
  const now = Math.max(Date.now(), image.lastCut()?.horizon ?? 0);
  const settled = new Set<string>();
  const damaged = new Set<string>();
  for (const record of recordsIn(image, survey)) {
    const { header, key, writtenAt, remainder } = record;
    const name = key.toString('latin1');
    if (header.type === RecordType.retained || settled.has(name)) continue;
    const { expiresAt } = header;
    if (expiresAt && expiresAt <= now && remainder) {
      settled.add(name);
      continue;
    }
    // The checkpoint remembers the puts and deletes whose records are gone.
    const isCovered = checkpoint !== undefined && writtenAt < checkpoint.sequence;
    const wasLive = isCovered && checkpoint.index.find(key, 0, key.length) !== NO_SLOT;
    const wasDeleted = isCovered && !wasLive;
    if (wasDeleted || header.type === RecordType.delete) {
      if (!wasDeleted && !remainder) continue;
      settled.add(name);
      if (wasLive || damaged.has(name)) yield { key: Buffer.from(key) };
      continue;
    }
    const value = valueOf(record, image, disks, dictionaries);
    if (value) yield { key: Buffer.from(key), value, expiresAt, isReverted: damaged.has(name) };
    (value ? settled : damaged).add(name);
  }
  const entries = checkpoint?.index.entries;
  for (let slot = 0; entries && slot < entries.slotCount; slot++) {
    const isExpired = entries.expiresAt(slot) !== NEVER && entries.expiresAt(slot) <= now;
    if (entries.placement(slot) && !isExpired) damaged.add(entries.key(slot).toString('latin1'));
  }
  for (const name of damaged) if (!settled.has(name)) yield { key: Buffer.from(name, 'latin1') };
}

function valueOf(
  record: FoundRecord,
  image: RawImage,
  disks: OldDisks,
  dictionaries: Dictionaries,
): SalvagedValue | undefined {
  const { header, remainder } = record;
  if (!remainder) return undefined;
  if (arrayIdOf(header) !== undefined) {
    const arrayId = remainder.readUInt32LE();
    return disks.holds(arrayId) ? { arrayId } : undefined;
  }
  const body = record.body();
  if (!body) return undefined;
  const stored = storedIn(image, body, remainder);
  // This fails for a value whose dictionary is lost.
  const plain = unlessDamaged(() => plainOf(stored, header.plainBytes, dictionaries));
  return plain && { sizeBytes: plain.sizeBytes, chunks: () => chunksOf(plain) };
}

function storedIn(image: RawImage, body: readonly RawPage[], remainder: Buffer): Positioned {
  const { pageSizeBytes } = image.shape;
  return {
    sizeBytes: body.length * pageSizeBytes + remainder.length,
    read(target, position) {
      for (let done = 0; done < target.length;) {
        const index = Math.floor((position + done) / pageSizeBytes);
        const data = index < body.length ? image.page(body[index]).data : remainder;
        const copiedBytes = data.copy(target, done, (position + done) % pageSizeBytes);
        invariant(copiedBytes > 0, 'a read lies within its value');
        done += copiedBytes;
      }
    },
  };
}

function* chunksOf(value: Positioned): Generator<Buffer> {
  for (let position = 0; position < value.sizeBytes; position += CHUNK_BYTES) {
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, value.sizeBytes - position));
    value.read(chunk, position);
    yield chunk;
  }
}
