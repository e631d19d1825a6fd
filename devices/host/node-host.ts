import fs from 'node:fs';
import { promisify } from 'node:util';
import type { Host, OpenMode, PathStatus } from './host.js';

const FLAGS: Record<OpenMode, string> = { read: 'r', write: 'r+', create: 'wx+' };

/** The real file system. */
export const nodeHost: Host = {
  open: (path, mode) => fs.openSync(path, FLAGS[mode]),
  close: (descriptor) => fs.closeSync(descriptor),
  read: (descriptor, target, at, bytes, position) =>
    fs.readSync(descriptor, target, at, bytes, position),
  write: (descriptor, source, at, bytes, position) =>
    fs.writeSync(descriptor, source, at, bytes, position),
  sync: (descriptor) => fs.fdatasyncSync(descriptor),
  syncAsync: (descriptor) => promisify(fs.fdatasync)(descriptor),
  resize: (descriptor, sizeBytes) => fs.ftruncateSync(descriptor, sizeBytes),

  status,
  list: (directory) => fs.readdirSync(directory),
  makeDirectory: (path) => void fs.mkdirSync(path, { recursive: true }),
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
  return { kind, sizeBytes: found.size };
}

function syncDirectory(path: string): void {
  // Windows has no call that syncs a directory.
  if (process.platform === 'win32') return;
  const descriptor = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
