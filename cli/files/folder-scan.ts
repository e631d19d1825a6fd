import fs from 'node:fs';
import { type Omission, reasonOf } from './omission.js';
import type { StoreFootprint } from './store-footprint.js';

export interface FoundFile {
  /** The path below the scanned folder, with `/` between names, in the host's own bytes. */
  readonly key: Buffer;
  readonly sizeBytes: number;
}

export interface FolderScan {
  readonly files: FoundFile[];
  /** Entries left out on purpose, such as links. */
  readonly skipped: Omission[];
  /** What should have been stored and could not be. */
  readonly failed: Omission[];
}

const SLASH = Buffer.from('/');

export function pathBelow(folder: string, key: Buffer): Buffer {
  return Buffer.concat([Buffer.from(folder), SLASH, key]);
}

/** Finds the regular files below a folder, without following links or entering the store. */
export function scanFolder(folder: string, store: StoreFootprint): FolderScan {
  const scan: FolderScan = { files: [], skipped: [], failed: [] };

  function enter(prefix: Buffer): void {
    const names = fs.readdirSync(pathBelow(folder, prefix), 'buffer');
    for (const name of names.sort((one, other) => one.compare(other))) {
      const key = Buffer.concat([prefix, name]);
      try {
        visit(key);
      } catch (error) {
        scan.failed.push({ key, reason: reasonOf(error) });
      }
    }
  }

  function visit(key: Buffer): void {
    const status = fs.lstatSync(pathBelow(folder, key), { bigint: true });
    if (store.includes(status))
      scan.skipped.push({ key, reason: 'it belongs to the store itself' });
    else if (status.isDirectory()) enter(Buffer.concat([key, SLASH]));
    else if (status.isFile()) scan.files.push({ key, sizeBytes: Number(status.size) });
    else if (status.isSymbolicLink()) scan.skipped.push({ key, reason: 'it is a symbolic link' });
    else scan.skipped.push({ key, reason: 'it is a socket, a pipe or a device' });
  }

  enter(Buffer.alloc(0));
  return scan;
}
