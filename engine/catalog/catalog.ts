/**
 * The catalog is a store's SQLite file, and this folder holds all the SQL. `Catalog` opens it and
 * offers one object for each kind of metadata. `schema.ts` has the tables, and `lock.ts` the
 * store's lock.
 */

import type { Steps } from '../../devices/steps.js';
import * as z from 'zod';
import type { Host, OpenMode } from '../../devices/host/host.js';
import type { NandFaults } from '../../devices/nand/faults.js';
import { type NandPart, nandPart } from '../../devices/nand/part.js';
import { ArrayTable } from './array.js';
import { Checkpoints } from './checkpoints.js';
import { Connection } from './connection.js';
import { DictionaryTable } from './dictionaries.js';
import { Document } from './documents.js';
import { faultsSchema } from './fault-options.js';
import { JobTable } from './jobs.js';
import { VectorTable } from './vectors.js';

/** What is fixed when a store is created; only the part's block count and `compression` can change. */
export interface Configuration {
  /** Also in the flash image, so that files of different stores are never used together. */
  readonly identity: string;
  readonly part: NandPart;
  readonly faults?: NandFaults;
  /** Whether new values are compressed. A store made in format 1 lacks it, which means no. */
  readonly compression?: boolean;
}

const configurationSchema: z.ZodType<Configuration> = z.object({
  identity: z.string(),
  part: z.record(z.string(), z.number()).transform((figures) => nandPart(figures)),
  faults: faultsSchema.optional(),
  compression: z.boolean().optional(),
});

/** A store's metadata in SQLite. Nothing here is on the path of a commit. */
export class Catalog {
  configuration: Configuration;
  readonly checkpoints: Checkpoints;
  readonly jobs: JobTable;
  readonly array: ArrayTable;
  readonly vectors: VectorTable;
  readonly dictionaries: DictionaryTable;
  readonly #connection: Connection;

  /** Pass `initial` only with the mode `create`. */
  constructor(host: Host, path: string, mode: OpenMode, initial?: Configuration) {
    const connection = (this.#connection = new Connection(host, path, mode));
    try {
      const document = new Document(connection, 'configuration', configurationSchema);
      if (initial) connection.writing(() => document.save(initial));
      const configuration = document.load();
      if (!configuration) throw connection.damaged('it has no configuration');
      this.configuration = configuration;
      this.checkpoints = new Checkpoints(connection);
      this.jobs = new JobTable(connection);
      this.array = new ArrayTable(connection);
      this.vectors = new VectorTable(connection);
      this.dictionaries = new DictionaryTable(connection);
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  /** Saves the part after it has grown, in one durable transaction. */
  savePart(part: NandPart): void {
    this.#saveConfiguration({ ...this.configuration, part });
  }

  /** Writes only if this is a change. */
  saveCompression(compression: boolean): void {
    if (compression === (this.configuration.compression ?? false)) return;
    this.#saveConfiguration({ ...this.configuration, compression });
  }

  #saveConfiguration(configuration: Configuration): void {
    const document = new Document(this.#connection, 'configuration', configurationSchema);
    this.#connection.writing(() => document.save(configuration));
    this.configuration = configuration;
  }

  /** Reads all of SQLite's file, and throws `CORRUPT` if its structure or a document is damaged. */
  verify(): void {
    const connection = this.#connection;
    const verdict = connection.reading(() =>
      connection.statement('PRAGMA integrity_check(1)').pluck().get(),
    );
    if (verdict !== 'ok') throw connection.damaged(String(verdict).replaceAll('\n', ' '));
    new Document(connection, 'configuration', configurationSchema).load();
    this.array.loadRecord();
  }

  /** The store's format before this opening. */
  get format(): number {
    return this.#connection.format;
  }

  /** The length of SQLite's file, as of the last transaction. */
  get fileBytes(): number {
    return this.#connection.fileBytes;
  }

  /** Gives free pages back to the host, in steps. Returns false if the disk was too full for that. */
  vacuum(): Steps<boolean> {
    return this.#connection.vacuum();
  }

  close(): void {
    this.#connection.close();
  }
}
