import { crc32 } from 'node:zlib';
import * as z from 'zod';
import type { Connection } from './connection.js';

const rowSchema = z.object({ json: z.string(), checksum: z.number() });

/** A small JSON value under a name. It carries a checksum, since SQLite has none. */
export class Document<Value> {
  readonly #connection: Connection;
  readonly #name: string;
  readonly #schema: z.ZodType<Value>;

  constructor(connection: Connection, name: string, schema: z.ZodType<Value>) {
    this.#connection = connection;
    this.#name = name;
    this.#schema = schema;
  }

  load(): Value | undefined {
    const connection = this.#connection;
    const found = connection.reading(() =>
      connection.statement('SELECT json, checksum FROM documents WHERE name = ?').get(this.#name),
    );
    if (found === undefined) return undefined;
    const row = rowSchema.safeParse(found).data;
    const value =
      row && crc32(row.json) === row.checksum
        ? this.#schema.safeParse(JSON.parse(row.json))
        : undefined;
    if (!value?.success) throw connection.damaged(`its ${this.#name} record is unreadable`);
    return value.data;
  }

  /** Call it inside a transaction. */
  save(value: Value): void {
    const json = JSON.stringify(value);
    this.#connection
      .statement('INSERT OR REPLACE INTO documents (name, json, checksum) VALUES (?, ?, ?)')
      .run(this.#name, json, crc32(json));
  }
}
