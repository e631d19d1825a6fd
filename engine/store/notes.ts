import { createHash } from 'node:crypto';
import * as z from 'zod';
import type { VectorTable } from '../catalog/vectors.js';
import { keyOf } from './arguments.js';
import { ArraySink } from './array/sink.js';
import type { Committer } from './committer.js';
import type { KeyIndex } from './index/key-index.js';
import type { OpenValue } from './open-value.js';
import { arrayIdOf } from './placement.js';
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
export type NoteRow = z.infer<typeof rowSchema>;

/** JSON kept in the catalog beside a value, for as long as its key holds that value. */
export class Notes {
  readonly #table: VectorTable;
  readonly #index: KeyIndex;
  readonly #committer: Committer;

  constructor(table: VectorTable, index: KeyIndex, committer: Committer) {
    this.#table = table;
    this.#index = index;
    this.#committer = committer;
  }

  /** Wraps `sink` to save `note` once the value is durable. A crash in between leaves no note. */
  attach(key: string, sink: ValueSink, note: unknown): ValueSink {
    const hash = sink instanceof ArraySink ? undefined : createHash('sha256');
    let sizeBytes = 0;
    let isFinished = false;
    return {
      write(bytes) {
        hash?.update(bytes);
        sizeBytes += bytes.length;
        return sink.write(bytes);
      },
      finish: async () => {
        await sink.finish();
        isFinished = true;
        await this.#committer.commit();
        const arrayId = sink instanceof ArraySink ? sink.id : undefined;
        const row: NoteRow = { sizeBytes, arrayId, sha256: hash?.digest('hex'), note };
        const stale = [...this.#table.load()].filter(
          ([other, kept]) => !this.#mayHold(other, kept),
        );
        const staleKeys = stale.map(([other]) => other);
        this.#table.save(key, JSON.stringify(row), staleKeys);
      },
      abandon: () => (isFinished ? Promise.resolve() : sink.abandon()),
    };
  }

  /** The rows of the keys that may have a note. Only `recall` can tell for sure. */
  rows(): Map<string, NoteRow> {
    const held = [...this.#table.load()].filter(([key, row]) => this.#mayHold(key, row));
    return new Map(held.map(([key, row]) => [key, rowSchema.parse(row)]));
  }

  /** Saves another store's rows in this copy of it, where the same values have other array ids. */
  adopt(rows: ReadonlyMap<string, NoteRow>): void {
    for (const [key, row] of rows) {
      const placement = this.#index.placementOf(keyOf(key));
      const arrayId = placement && arrayIdOf(placement);
      this.#table.save(key, JSON.stringify({ ...row, arrayId }), []);
    }
  }

  /** The note on this very version of the key's value, if it has one. */
  async recall(key: string, value: OpenValue): Promise<unknown> {
    const row = rowSchema.safeParse(this.#table.load().get(key)).data;
    if (!row || row.sizeBytes !== value.sizeBytes || row.arrayId !== value.arrayId)
      return undefined;
    if (row.arrayId !== undefined) return row.note;
    const hash = createHash('sha256');
    const slice = Buffer.allocUnsafeSlow(Math.min(SLICE_BYTES, row.sizeBytes));
    for (let position = 0; position < row.sizeBytes; position += SLICE_BYTES) {
      hash.update(slice.subarray(0, await value.read(slice, position)));
    }
    return hash.digest('hex') === row.sha256 ? row.note : undefined;
  }

  /** Whether the key's value fits the row, as far as can be told without reading it. */
  #mayHold(key: string, stored: unknown): boolean {
    const row = rowSchema.safeParse(stored).data;
    const placement = this.#index.placementOf(keyOf(key));
    if (!row || !placement || arrayIdOf(placement) !== row.arrayId) return false;
    return row.arrayId !== undefined || placement.plainBytes === row.sizeBytes;
  }
}
