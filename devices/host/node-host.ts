import fs from 'node:fs';
import { dirname } from 'node:path';
import { systemCode } from '../error.js';
import type { Host, OpenMode, PathStatus } from './host.js';

const FLAGS: Record<OpenMode | 'feed', string> = {
  read: 'r',
  write: 'r+',
  create: 'wx+',
  feed: 'a',
};
const PERMISSION_BITS = 0o777;
/**
 * These say that there is no way to sync the directory, not that a write was lost: it may be entered
 * but not read, or its file system has no such call, as some shared and user-space ones do not.
 */
const CANNOT_SYNC_DIRECTORY = [
  'EACCES',
  'EPERM',
  'EISDIR',
  'EINVAL',
  'ENOTSUP',
  'EOPNOTSUPP',
  'ENOSYS',
  'ENOTTY',
  'EBADF',
];

/** The real file system. */
export const nodeHost: Host = {
  open: (path, mode, permissions) => fs.openSync(path, FLAGS[mode], permissions),
  close: (descriptor) => fs.closeSync(descriptor),
  read: (descriptor, target, at, bytes, position) =>
    fs.readSync(descriptor, target, at, bytes, position),
  write: (descriptor, source, at, bytes, position) =>
    fs.writeSync(descriptor, source, at, bytes, position),
  readAsync: (descriptor, target, position) =>
    new Promise((done, fail) =>
      fs.read(descriptor, target, 0, target.length, position, (error, count) =>
        error ? fail(error) : done(count),
      ),
    ),
  writeAsync: (descriptor, source, position) =>
    new Promise((done, fail) =>
      fs.write(descriptor, source, 0, source.length, position, (error, count) =>
        error ? fail(error) : done(count),
      ),
    ),
  sync: (descriptor) => fs.fdatasyncSync(descriptor),
  syncAsync: (descriptor) =>
    new Promise((done, fail) =>
      fs.fdatasync(descriptor, (error) => (error ? fail(error) : done())),
    ),
  resize: (descriptor, sizeBytes) => fs.ftruncateSync(descriptor, sizeBytes),
  setPermissions: (descriptor, permissions) => fs.fchmodSync(descriptor, permissions),
  matchOwner,

  status,
  freeBytes,
  realPath: (path) => fs.realpathSync.native(path),
  list: (directory) => fs.readdirSync(directory),
  makeDirectory,
  syncDirectory,
  rename: (from, to) => fs.renameSync(from, to),
  copy: (from, to) => fs.copyFileSync(from, to),
  remove: (path) => fs.rmSync(path, { recursive: true, force: true }),

  transact: (_path, commit) => commit(),
};

function status(path: string): PathStatus | undefined {
  const found = fs.statSync(path, { throwIfNoEntry: false });
  if (!found) return undefined;
  const kind = found.isFile() ? 'file' : found.isDirectory() ? 'directory' : 'other';
  return {
    kind,
    sizeBytes: found.size,
    permissions: found.mode & PERMISSION_BITS,
    fileId: `${found.dev}:${found.ino}`,
    ownerId: found.uid,
    changedAtMillis: found.ctimeMs,
  };
}

function matchOwner(descriptor: number, path: string): void {
  if (process.geteuid?.() !== 0) return;
  const { uid, gid } = fs.statSync(path);
  fs.fchownSync(descriptor, uid, gid);
}

/** `Infinity` where the file system does not say, as some in user space do not. */
function freeBytes(directory: string): number {
  try {
    const { blocks, bavail, bsize } = fs.statfsSync(directory);
    return blocks > 0 ? bavail * bsize : Infinity;
  } catch {
    return Infinity;
  }
}

/** Node's own `recursive` never returns where a parent exists but can hold nothing new, as in /proc. */
function makeDirectory(path: string, permissions?: number): void {
  const parent = dirname(path);
  if (parent !== path && !status(parent)) makeDirectory(parent);
  try {
    fs.mkdirSync(path, permissions);
  } catch (error) {
    if (status(path)?.kind !== 'directory') throw error;
  }
}

function syncDirectory(path: string): void {
  // Windows has no call that syncs a directory.
  if (process.platform === 'win32') return;
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(path, 'r');
    fs.fsyncSync(descriptor);
  } catch (error) {
    if (!CANNOT_SYNC_DIRECTORY.includes(systemCode(error) ?? '')) throw error;
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}
