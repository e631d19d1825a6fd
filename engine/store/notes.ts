import { createHash } from 'node:crypto';
import type { KeyInput } from '../jobs/offline/key-io.js';
import { z } from '../schema/zod.js';
import { keyOf } from './arguments.js';
import { ArraySink } from './array/sink.js';
import type { Core } from './core.js';
import { NO_SLOT } from './index/entries.js';
import { arrayIdOf, type Placement } from './placement.js';
import type { ValueSink } from './value-sink.js';

const SLICE_BYTES = 2 ** 20;

/**
 * A note speaks of one value, not of whatever its key holds later. An array value has an id that is
 * never reused; a flash value has nothing of the kind, so it is known by its digest.
 */
const rowSchema = z.object({
  sizeBytes: z.int(),
  arrayId: z.int().optional(),
  sha256: z.string().optional(),
  note: z.unknown(),
});
type Row = z.infer<typeof rowSchema>;

/** Saves `note` once the value is durable, so a crash between the two leaves a value without one. */
export function noting(core: Core, key: string, sink: ValueSink, note: unknown): ValueSink {
  const hash = sink instanceof ArraySink ? undefined : createHash('sha256');
  let sizeBytes = 0;
  let isFinished = false;
  return {
    write(bytes) {
      hash?.update(bytes);
      sizeBytes += bytes.length;
      return sink.write(bytes);
    },
    async finish() {
      await sink.finish();
      isFinished = true;
      await core.committer.commit();
      const arrayId = sink instanceof ArraySink ? sink.id : undefined;
      const row: Row = { sizeBytes, arrayId, sha256: hash?.digest('hex'), note };
      const { vectors } = core.files.catalog;
      const stale = [...vectors.load()].filter(([other, kept]) => !mayHold(core, other, kept));
      const staleKeys = stale.map(([other]) => other);
      vectors.save(key, JSON.stringify(row), staleKeys);
    },
    abandon: () => (isFinished ? Promise.resolve() : sink.abandon()),
  };
}

/** The keys that may have a note. Only `recallNote` can tell. */
export function notedKeys(core: Core): string[] {
  return [...heldNotes(core).keys()];
}

/** The rows of those keys. */
export function heldNotes(core: Core): Map<string, Row> {
  const rows = [...core.files.catalog.vectors.load()];
  const held = rows.filter(([key, row]) => mayHold(core, key, row));
  return new Map(held.map(([key, row]) => [key, rowSchema.parse(row)]));
}

/** Saves another store's notes in a copy of it, where the same values have other array ids. */
export function copyNotes(notes: ReadonlyMap<string, Row>, copy: Core): void {
  for (const [key, row] of notes) {
    const placement = placementOf(copy, key);
    const arrayId = placement && arrayIdOf(placement);
    copy.files.catalog.vectors.save(key, JSON.stringify({ ...row, arrayId }), []);
  }
}

/** The note on the very value that `input` reads, if it has one. */
export async function recallNote(core: Core, key: string, input: KeyInput): Promise<unknown> {
  const row = rowSchema.safeParse(core.files.catalog.vectors.load().get(key)).data;
  if (!row || row.sizeBytes !== input.sizeBytes || row.arrayId !== input.arrayId) return undefined;
  if (row.arrayId !== undefined) return row.note;
  const hash = createHash('sha256');
  const slice = Buffer.allocUnsafeSlow(Math.min(SLICE_BYTES, row.sizeBytes));
  for (let position = 0; position < row.sizeBytes; position += SLICE_BYTES) {
    hash.update(slice.subarray(0, await input.read(slice, position)));
  }
  return hash.digest('hex') === row.sha256 ? row.note : undefined;
}

/** What can be told without reading the value. */
function mayHold(core: Core, key: string, stored: unknown): boolean {
  const row = rowSchema.safeParse(stored).data;
  const placement = placementOf(core, key);
  if (!row || !placement || arrayIdOf(placement) !== row.arrayId) return false;
  return row.arrayId !== undefined || placement.sizeBytes === row.sizeBytes;
}

function placementOf({ index }: Core, key: string): Placement | undefined {
  const bytes = keyOf(key);
  const slot = index.find(bytes, 0, bytes.length);
  return slot === NO_SLOT ? undefined : index.entries.placement(slot);
}
