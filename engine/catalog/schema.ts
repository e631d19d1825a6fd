/** The catalog's tables, and the version of the store's format. */

import type { Database } from 'better-sqlite3';
import { damagedFile, WearwellError } from '../../devices/error.js';

/** "WEAR", in SQLite's header. */
const APPLICATION_ID = 0x57454152;

/** Migration n takes a store from format n to n + 1. A released one is never edited. */
const MIGRATIONS: readonly string[] = [
  `CREATE TABLE documents (
     name TEXT PRIMARY KEY,
     json TEXT NOT NULL,
     checksum INTEGER NOT NULL
   ) WITHOUT ROWID;
   CREATE TABLE checkpoint_rows (
     id INTEGER PRIMARY KEY,
     series TEXT NOT NULL,
     sweep INTEGER NOT NULL,
     checksum INTEGER NOT NULL,
     entries BLOB NOT NULL
   );
   CREATE INDEX checkpoint_rows_by_sweep ON checkpoint_rows (series, sweep);
   CREATE TABLE jobs (
     id INTEGER PRIMARY KEY,
     json TEXT NOT NULL,
     checksum INTEGER NOT NULL
   );
   CREATE TABLE array_values (
     id INTEGER PRIMARY KEY,
     checksum INTEGER NOT NULL,
     extents BLOB NOT NULL
   );
   CREATE TABLE vectors (
     key TEXT PRIMARY KEY,
     json TEXT NOT NULL,
     checksum INTEGER NOT NULL
   ) WITHOUT ROWID;`,
  // Format 2 also changes the image and the records.
  `ALTER TABLE checkpoint_rows ADD COLUMN swept_to INTEGER;
   ALTER TABLE checkpoint_rows ADD COLUMN is_deflated INTEGER NOT NULL DEFAULT 0;
   CREATE TABLE dictionaries (
     id INTEGER PRIMARY KEY,
     checksum INTEGER NOT NULL,
     bytes BLOB NOT NULL
   );`,
];

/** Covers the whole store: the tables here, page tags, log pages and records. */
export const FORMAT_VERSION = MIGRATIONS.length;

/** Returns the catalog's format, or throws if this release cannot read it. It writes nothing. */
export function checkFormat(database: Database): number {
  if (database.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
    throw notACatalog(database.name);
  }
  const version = Number(database.pragma('user_version', { simple: true }));
  if (version > FORMAT_VERSION) {
    throw new WearwellError(
      'UNSUPPORTED_FORMAT',
      `${database.name} has format ${version} and this release reads up to ${FORMAT_VERSION}; upgrade Wearwell`,
    );
  }
  return version;
}

export function notACatalog(path: string): WearwellError {
  return damagedFile(path, `${path} is empty or is not a Wearwell catalog`);
}

/** Call it inside a transaction. */
export function migrate(database: Database, fromVersion: number): void {
  for (const migration of MIGRATIONS.slice(fromVersion)) database.exec(migration);
  database.pragma(`application_id = ${APPLICATION_ID}`);
  database.pragma(`user_version = ${FORMAT_VERSION}`);
}
