import type { Steps } from '../../devices/steps.js';
import { basename, join } from 'node:path';
import type { Database, Statement } from 'better-sqlite3';
import type * as z from 'zod';
import { damagedFile, WearwellError } from '../../devices/error.js';
import type { Host, OpenMode } from '../../devices/host/host.js';
import { isError } from '../../devices/realm.js';
import { accessError, resultCodeOf } from './failures.js';
import { isJournalHot, JOURNAL_SUFFIX, JournalMeter, PAGE_BYTES } from './journal.js';
import { privateCopy } from './private-copy.js';
import { checkFormat, FORMAT_VERSION, migrate, notACatalog } from './schema.js';
import { openDatabase } from './sqlite.js';

/** The journal is cut back to this after a larger transaction. */
const MAX_KEPT_JOURNAL_BYTES = 256 * 1024;
/** Rows are read once, at opening; a page cache would only hold memory. */
const READER_SETTINGS = 'PRAGMA cache_size = 256';
const WRITER_SETTINGS = `
  PRAGMA locking_mode = EXCLUSIVE;
  -- A journal that keeps its length spares the file system's own journal at each sync.
  PRAGMA journal_mode = PERSIST;
  PRAGMA journal_size_limit = ${MAX_KEPT_JOURNAL_BYTES};
  PRAGMA synchronous = FULL;
  -- On macOS a plain sync leaves data in the drive's cache. Node's own syncs are full ones.
  PRAGMA fullfsync = ON;
  -- Spilling the cache in mid-transaction would cost a journal sync each time.
  PRAGMA cache_spill = OFF`;
/** The first step of a vacuum needs little room, and each makes room for one twice as large. */
const [FIRST_VACUUM_PAGES, MAX_VACUUM_PAGES] = [16, 2048];

/**
 * The catalog's SQLite file. It uses a rollback journal, not a write-ahead log: checkpoints mostly
 * append, and appended pages are then written once instead of twice.
 */
export class Connection {
  /** Bytes that SQLite has written since opening, counting the transaction in progress. */
  bytesWritten = 0;
  fileBytes = 0;
  /** The store's format as it was found. */
  format = 0;
  readonly #host: Host;
  readonly #path: string;
  readonly #database: Database;
  readonly #statements = new Map<string, Statement>();
  readonly #scratchDirectory: string | undefined;
  readonly #journal: JournalMeter;
  /** The pages in use when `bytesWritten` was last brought up to date. */
  #countedPages = 0;

  constructor(host: Host, path: string, mode: OpenMode) {
    this.#host = host;
    this.#path = path;
    this.#journal = new JournalMeter(path + JOURNAL_SUFFIX);
    // SQLite would delete the journal of an empty file, and a refusal must change nothing.
    if (mode !== 'create' && host.status(path)?.sizeBytes === 0) throw notACatalog(path);
    // Undoing a torn transaction means writing, so a reader does it to a private copy.
    if (mode === 'read' && isJournalHot(path + JOURNAL_SUFFIX)) {
      this.#scratchDirectory = privateCopy(host, [path, path + JOURNAL_SUFFIX]);
    }
    const opened = this.#scratchDirectory ? join(this.#scratchDirectory, basename(path)) : path;
    const readonly = mode === 'read' && opened === path;
    let database: Database | undefined;
    try {
      // Under the store's lock only another program can be in the way, and a wait would block.
      database = openDatabase(opened, { readonly, fileMustExist: mode !== 'create', timeout: 0 });
      this.#database = database;
      this.#prepare(mode);
      this.#measureFile();
    } catch (error) {
      database?.close();
      this.#removeScratch();
      throw this.translate(error, 'read');
    }
  }

  /** @internal Its type is in a development dependency, which users of the package lack. */
  statement(sql: string): Statement {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, (statement = this.#database.prepare(sql)));
    return statement;
  }

  /** Runs queries, and reports SQLite's failures as ours. */
  reading<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw this.translate(error, 'read');
    }
  }

  /** All the rows of a query. One of another shape, such as an id beyond 2^53, is damage. */
  rows<Row>(sql: string, schema: z.ZodType<Row>): Row[] {
    return this.reading(() => this.statement(sql).all()).map((stored) => {
      const row = schema.safeParse(stored);
      if (row.success) return row.data;
      throw this.damaged('a row has a key of the wrong form');
    });
  }

  /** Runs `work` as one durable transaction. */
  writing(work: () => void): void {
    try {
      this.#host.transact(this.#path, () => this.#transact(work));
      this.#measureFile();
    } catch (error) {
      throw this.translate(error, 'write');
    }
  }

  /** The bytes of the file's pages that are in use, and of those that are free for reuse. */
  get space(): { usedBytes: number; freeBytes: number } {
    return this.reading(() => ({
      usedBytes: PAGE_BYTES * this.#usedPages(),
      freeBytes: PAGE_BYTES * this.#count('freelist_count'),
    }));
  }

  /** As `writing`, but if the host's disk is too full it changes nothing and returns false. */
  writingIfRoom(work: () => void): boolean {
    return unlessFull(() => this.writing(work));
  }

  /** Gives free pages back to the host, a transaction a step. Returns false if it lacked the room. */
  *vacuum(): Steps<boolean> {
    if (this.reading(() => this.#count('auto_vacuum')) === 0) return this.#rebuild();
    for (let pages = FIRST_VACUUM_PAGES; ; pages = Math.min(MAX_VACUUM_PAGES, 2 * pages)) {
      const isLast = this.reading(() => this.#count('freelist_count')) <= pages;
      const step = (): void => void this.#database.exec(`PRAGMA incremental_vacuum(${pages})`);
      if (!this.writingIfRoom(step)) return false;
      if (isLast) return true;
      yield;
    }
  }

  /**
   * Brings `bytesWritten` up to date inside a transaction. SQLite keeps no such count, but it
   * writes each changed page twice, once to the journal, and each newly used page once. Call this
   * between inserting and deleting, or the pages freed would hide the pages used.
   */
  countWrites(): void {
    const usedPages = this.#usedPages();
    this.bytesWritten += 2 * this.#journal.newBytes();
    this.bytesWritten += PAGE_BYTES * Math.max(0, usedPages - this.#countedPages);
    this.#countedPages = usedPages;
  }

  /** Turns an error from SQLite into a `WearwellError`. */
  translate(error: unknown, action: 'read' | 'write'): WearwellError {
    const code = resultCodeOf(error);
    // Every statement is fixed, so a plain `ERROR` means that a table is not as it was made.
    if (code === 'CORRUPT' || code === 'NOTADB' || code === 'ERROR') {
      return this.damaged(isError(error) ? error.message : String(error));
    }
    if (code !== 'BUSY') return accessError(error, action, this.#path);
    return new WearwellError(
      'LOCKED',
      `another program has ${this.#path} open; close it there first`,
    );
  }

  damaged(reason: string): WearwellError {
    return damagedFile(this.#path, `${this.#path} is damaged: ${reason}`);
  }

  close(): void {
    this.#database.close();
    this.#removeScratch();
  }

  #removeScratch(): void {
    if (this.#scratchDirectory) this.#host.remove(this.#scratchDirectory);
  }

  #prepare(mode: OpenMode): void {
    const database = this.#database;
    const version = (this.format = mode === 'create' ? 0 : checkFormat(database));
    if (mode === 'read') return void database.exec(READER_SETTINGS);
    if (mode === 'create') database.pragma(`page_size = ${PAGE_BYTES}`);
    database.exec(`${WRITER_SETTINGS}; ${READER_SETTINGS}`);
    if (mode === 'create') database.pragma('auto_vacuum = INCREMENTAL');
    // The lock is kept from here on, so no other program can make a later checkpoint fail.
    database.exec('BEGIN EXCLUSIVE; ROLLBACK');
    if (version < FORMAT_VERSION) this.writing(() => migrate(database, version));
  }

  /** The driver's own `transaction` would first prepare nine statements, at each opening. */
  #transact(work: () => void): void {
    const database = this.#database;
    database.exec('BEGIN');
    try {
      this.#countedPages = this.#usedPages();
      work();
      this.countWrites();
      database.exec('COMMIT');
    } finally {
      if (database.inTransaction) database.exec('ROLLBACK');
      this.#journal.endTransaction();
    }
  }

  #measureFile(): void {
    this.fileBytes = this.#host.status(this.#path)?.sizeBytes ?? 0;
  }

  /** A catalog made in format 1 lacks the page map that a stepwise vacuum needs. This adds it. */
  #rebuild(): boolean {
    const sql = 'PRAGMA temp_store = MEMORY; PRAGMA auto_vacuum = INCREMENTAL; VACUUM';
    return unlessFull(() => {
      try {
        this.#host.transact(this.#path, () => void this.#database.exec(sql));
        this.#measureFile();
      } catch (error) {
        throw this.translate(error, 'write');
      }
      this.bytesWritten += 2 * this.fileBytes;
    });
  }

  #usedPages(): number {
    return this.#count('page_count') - this.#count('freelist_count');
  }

  #count(pragma: string): number {
    return Number(this.statement(`PRAGMA ${pragma}`).pluck().get());
  }
}

function unlessFull(write: () => void): boolean {
  try {
    write();
    return true;
  } catch (error) {
    if (isError(error) && resultCodeOf(error.cause) === 'FULL') return false;
    throw error;
  }
}
