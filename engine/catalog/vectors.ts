import { crc32 } from 'node:zlib';
import * as z from 'zod';
import type { Connection } from './connection.js';

const rowSchema = z.object({ key: z.string(), json: z.unknown(), checksum: z.unknown() });

/** One checksummed JSON record for each key that was written as a vector. */
export class VectorTable {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** By key; undefined for a row that fails its checksum. */
  load(): Map<string, unknown> {
    const sql = 'SELECT key, json, checksum FROM vectors ORDER BY key';
    return new Map(
      this.#connection.rows(sql, rowSchema).map(({ key, json, checksum }) => {
        const isWhole = typeof json === 'string' && crc32(json, crc32(key)) === checksum;
        const record: unknown = isWhole ? JSON.parse(json) : undefined;
        return [key, record];
      }),
    );
  }

  /** Deletes some records and then saves one, in one durable transaction. */
  save(key: string, json: string, staleKeys: readonly string[]): void {
    const connection = this.#connection;
    connection.writing(() => {
      const remove = connection.statement('DELETE FROM vectors WHERE key = ?');
      for (const stale of staleKeys) remove.run(stale);
      connection
        .statement('INSERT OR REPLACE INTO vectors VALUES (?, ?, ?)')
        .run(key, json, crc32(json, crc32(key)));
      connection.countWrites();
    });
  }
}
