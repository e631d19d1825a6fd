import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import { sep } from 'node:path';
import { attempt, invalidArgument } from '../../devices/internal.js';
import { quote } from '../output/quoting.js';
import { type Chunks, writeAtomically } from './atomic-file.js';
import { identityOf, statusOf, type StoreFootprint } from './store-footprint.js';

/** Separators, drive and stream marks, endings that Windows drops, and its device names. */
const UNSAFE_ON_WINDOWS =
  /[\\:*?"<>|]|[. ]$|^(con|conin\$|conout\$|prn|aux|nul|(com|lpt)\d) *(\.|$)/i;

/** Splits a key into folder and file names. Refuses a key that is not a safe relative path. */
export function segmentsOf(key: Buffer, platform = process.platform): Buffer[] {
  // Latin-1 maps bytes to characters one to one, so names that are not UTF-8 survive.
  const path = key.toString('latin1');
  const names = path.split('/');
  if (path.startsWith('/')) throw invalidArgument('it is an absolute path');
  if (path.includes('\0')) throw invalidArgument('it holds a NUL byte');
  if (names.includes('')) throw invalidArgument('it has an empty name in its path');
  if (names.includes('..') || names.includes('.')) {
    throw invalidArgument('it has "." or ".." in its path');
  }
  if (
    platform === 'win32' &&
    (!isUtf8(key) || names.some((name) => UNSAFE_ON_WINDOWS.test(name)))
  ) {
    throw invalidArgument('Windows does not allow it as a file name');
  }
  return names.map((name) => Buffer.from(name, 'latin1'));
}

/** A folder that takes values as files, and lets no key reach outside it or into the store. */
export class ExportFolder {
  readonly #root: Buffer;
  readonly #store: StoreFootprint;
  /** A file system that folds case or accents gives two keys one file; the first keeps it. */
  readonly #written = new Set<string>();

  constructor(path: string, store: StoreFootprint) {
    store.checkOutside(path);
    if (statusOf(path)?.isDirectory() === false) {
      throw invalidArgument(`${path} is not a folder; name a folder, new or old`);
    }
    attempt(`make the folder ${path}`, () => fs.mkdirSync(path, { recursive: true }));
    this.#root = Buffer.from(path);
    this.#store = store;
  }

  async write(key: Buffer, read: () => Chunks): Promise<void> {
    const segments = segmentsOf(key);
    let path = this.#root;
    for (const [depth, segment] of segments.entries()) {
      path = Buffer.concat([path, Buffer.from(sep), segment]);
      this.#prepare(path, depth < segments.length - 1 ? 'folder' : 'file');
    }
    await writeAtomically(path, read());
    this.#written.add(identityOf(fs.lstatSync(path, { bigint: true })));
  }

  #prepare(path: Buffer, kind: 'folder' | 'file'): void {
    const status = fs.lstatSync(path, { bigint: true, throwIfNoEntry: false });
    if (!status && kind === 'folder') fs.mkdirSync(path);
    const obstacle = status && this.#obstacle(status, kind);
    if (obstacle) throw invalidArgument(`${quote(path)} ${obstacle}`);
  }

  #obstacle(status: fs.BigIntStats, kind: 'folder' | 'file'): string | undefined {
    if (status.isSymbolicLink()) return 'is a symbolic link';
    if (this.#store.includes(status)) return 'belongs to the store itself';
    if (kind === 'folder') return status.isDirectory() ? undefined : 'is not a folder';
    if (!status.isFile()) return 'is not a regular file';
    return this.#written.has(identityOf(status)) ? 'already holds another key' : undefined;
  }
}
