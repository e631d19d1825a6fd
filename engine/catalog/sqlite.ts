// Opens SQLite databases, after making sure that better-sqlite3's native binary can run here.
//
// package.json accepts two majors of better-sqlite3, and npm takes the newest whose `engines` admit
// the installing Node: 13, which ships its binaries, or on Node 20, 12, which fetches or compiles
// one. Another package manager, or a lock file made under another Node, can leave the wrong one.
import Sqlite, { type Database, type Options } from 'better-sqlite3';
import { DetailedError, systemCode, type WearwellError } from '../../devices/error.js';
import { localRequire } from '../../devices/host/require.js';
import { checkSpareDescriptors } from '../io/descriptors.js';

/** From this major on, the binary needs Node-API 10, and crashes a Node that has less. */
const FIRST_NODE_API_MAJOR = 13;
const NEEDED_NODE_API = 10;

let isLoaded = false;

/**
 * The first database loads SQLite's addon. Node never again finds a package that it once had no
 * descriptor to read, so a shortage must fail the call before that.
 */
export function openDatabase(path: string, options: Options): Database {
  checkSpareDescriptors(2);
  if (!isLoaded) loadBinary();
  return new Sqlite(path, options);
}

function loadBinary(): void {
  if (Number(process.versions.napi) < NEEDED_NODE_API && installedMajor() >= FIRST_NODE_API_MAJOR) {
    throw new DetailedError(
      'IO',
      `better-sqlite3 ${installedMajor()} does not run on Node ${process.versions.node}`,
      { remedy: 'run `npm install better-sqlite3@12`, or use Node 22.14 or later' },
    );
  }
  try {
    // This touches no file, so only the binary can be at fault.
    new Sqlite(':memory:').close();
  } catch (error) {
    throw unusableBinary(error);
  }
  isLoaded = true;
}

/** NaN if the package cannot be found from here, as when a bundler has moved it. */
function installedMajor(): number {
  try {
    const manifest: unknown = localRequire()('better-sqlite3/package.json');
    return parseInt(String(Reflect.get(Object(manifest), 'version')), 10);
  } catch {
    return NaN;
  }
}

function unusableBinary(cause: unknown): WearwellError {
  const machine = `Node ${process.versions.node} on ${process.platform}-${process.arch}`;
  const problem =
    systemCode(cause) === 'ERR_DLOPEN_FAILED'
      ? `the binary of better-sqlite3 does not load in ${machine} (${String(cause).replace(/\s+/g, ' ')})`
      : `better-sqlite3 has no binary for ${machine}`;
  const remedy =
    installedMajor() >= FIRST_NODE_API_MAJOR
      ? 'install it again, or compile one with `npm install better-sqlite3@12`'
      : 'run `npm rebuild better-sqlite3` with install scripts allowed, or on Node 22.14 or later `npm install better-sqlite3@13`';
  return new DetailedError('IO', problem, { remedy }, { cause });
}
