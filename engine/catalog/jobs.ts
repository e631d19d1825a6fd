import { crc32 } from 'node:zlib';
import * as z from 'zod';
import type { Connection } from './connection.js';

const rowSchema = z.object({ id: z.int(), json: z.unknown(), checksum: z.unknown() });

export interface JobRow {
  readonly id: number;
  /** Undefined if the row fails its checksum. */
  readonly record: unknown;
}

/** One checksummed JSON record for each job. */
export class JobTable {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  load(): JobRow[] {
    const sql = 'SELECT id, json, checksum FROM jobs ORDER BY id';
    return this.#connection.rows(sql, rowSchema).map(({ id, json, checksum }) => {
      const isWhole = typeof json === 'string' && crc32(json) === checksum;
      const record: unknown = isWhole ? JSON.parse(json) : undefined;
      return { id, record };
    });
  }

  /** Saves one record and deletes others, in one durable transaction. */
  save(id: number, json: string, expiredIds: readonly number[]): void {
    const connection = this.#connection;
    connection.writing(() => {
      connection
        .statement('INSERT OR REPLACE INTO jobs (id, json, checksum) VALUES (?, ?, ?)')
        .run(id, json, crc32(json));
      connection.countWrites();
      const remove = connection.statement('DELETE FROM jobs WHERE id = ?');
      for (const expired of expiredIds) remove.run(expired);
    });
  }
}
