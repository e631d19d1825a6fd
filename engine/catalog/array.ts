import { crc32 } from 'node:zlib';
import * as z from 'zod';
import type { Connection } from './connection.js';
import { Document } from './documents.js';

const count = z.int().nonnegative();

const recordSchema = z.object({
  /** Absolute, or relative to the store's folder. */
  paths: z.array(z.string()).min(1),
  blockBytes: count,
  /** Ids are never reused, so this also counts the values ever stored. */
  nextId: count,
  /** Totals over the life of the store. */
  userBytes: count,
  hostBytes: count,
});
export type ArrayRecord = z.infer<typeof recordSchema>;

const rowSchema = z.object({ id: z.uint32(), checksum: z.unknown(), extents: z.unknown() });

/** The array's disks, and the extents of each value on it. */
export class ArrayTable {
  readonly #connection: Connection;
  readonly #document: Document<ArrayRecord>;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#document = new Document(connection, 'array', recordSchema);
  }

  /** Undefined until the store has an array. */
  loadRecord(): ArrayRecord | undefined {
    return this.#document.load();
  }

  /** By id; undefined for a row that fails its checksum. */
  loadExtents(): Map<number, Buffer | undefined> {
    const rows = this.#connection.rows('SELECT id, checksum, extents FROM array_values', rowSchema);
    return new Map(
      rows.map(({ id, checksum, extents }) => {
        const isWhole = extents instanceof Buffer && crc32(extents, id) === checksum;
        return [id, isWhole ? extents : undefined];
      }),
    );
  }

  /** Saves the record, sets and removes extents by value id, all in one durable transaction. */
  save(record: ArrayRecord, added: ReadonlyMap<number, Buffer>, removed: readonly number[]): void {
    const connection = this.#connection;
    connection.writing(() => {
      this.#document.save(record);
      const insert = connection.statement('INSERT OR REPLACE INTO array_values VALUES (?, ?, ?)');
      for (const [id, extents] of added) insert.run(id, crc32(extents, id), extents);
      connection.countWrites();
      const remove = connection.statement('DELETE FROM array_values WHERE id = ?');
      for (const id of removed) remove.run(id);
    });
  }
}
