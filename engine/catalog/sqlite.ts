import Sqlite, { type Database, type Options } from 'better-sqlite3';
import { checkSpareDescriptors } from '../io/descriptors.js';

/**
 * The first database loads SQLite's addon. Node never again finds a package that it once had no
 * descriptor to read, so a shortage must fail the call before that.
 */
export function openDatabase(path: string, options: Options): Database {
  checkSpareDescriptors(2);
  return new Sqlite(path, options);
}
