import { crc32 } from 'node:zlib';
import * as z from 'zod';
import type { Connection } from './connection.js';

const rowSchema = z.object({ id: z.int(), checksum: z.unknown(), bytes: z.unknown() });

/** The dictionaries that compressed values refer to. */
export class DictionaryTable {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** By id; undefined for a row that fails its checksum. */
  load(): Map<number, Buffer | undefined> {
    const connection = this.#connection;
    // A format-1 catalog that is only being read has no such table.
    const tableSql = "SELECT name FROM sqlite_master WHERE name = 'dictionaries'";
    if (connection.rows(tableSql, z.unknown()).length === 0) return new Map();
    const rows = connection.rows('SELECT id, checksum, bytes FROM dictionaries', rowSchema);
    return new Map(
      rows.map(({ id, checksum, bytes }) => {
        const isWhole = Buffer.isBuffer(bytes) && crc32(bytes, id >>> 0) === checksum;
        return [id, isWhole ? bytes : undefined];
      }),
    );
  }

  /** One durable transaction. */
  save(id: number, bytes: Buffer): void {
    const connection = this.#connection;
    connection.writing(() => {
      connection
        .statement('INSERT OR REPLACE INTO dictionaries VALUES (?, ?, ?)')
        .run(id, crc32(bytes, id), bytes);
    });
  }
}
