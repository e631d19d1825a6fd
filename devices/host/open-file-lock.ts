/** File locks that last until their own descriptor is closed, on Linux and macOS. */

// eslint-disable-next-line no-restricted-imports -- a lock is the kernel's, whatever the Host
import fs from 'node:fs';
import { systemCode } from '../error.js';
import { localRequire } from './require.js';

export type Access = 'shared' | 'exclusive';

export interface HeldLock {
  release(): void;
}

/**
 * Locks a file, which it creates if need be, without waiting. Returns `busy` if another holder has
 * the lock, and `unavailable` if the system, the file system or the permissions do not allow one.
 */
export type Locker = (path: string, access: Access) => HeldLock | 'busy' | 'unavailable';

/** The part of fs-native-extensions that is used here. */
interface Addon {
  tryLock(descriptor: number, options: { shared: boolean }): boolean;
  unlock(descriptor: number): void;
}

const { O_CREAT, O_NONBLOCK, O_RDONLY, O_RDWR } = fs.constants;
const OPEN_FLAGS: Record<Access, number> = {
  shared: O_CREAT | O_RDONLY,
  exclusive: O_CREAT | O_RDWR,
};
/** `O_SHLOCK` and `O_EXLOCK`, which Node passes on but has no names for. */
const MACOS_LOCK_FLAGS: Record<Access, number> = { shared: 0x10, exclusive: 0x20 };
const PERMISSIONS = 0o644;

let loaded: { addon: Addon | undefined } | undefined;

/**
 * A lock that belongs to one open file. Unlike a POSIX lock, which belongs to the process, it stays
 * when the process closes another descriptor of the file. The two kinds exclude each other.
 */
export const lockOpenFile: Locker = (path, access) => {
  try {
    if (process.platform === 'darwin') return lockByOpening(path, access);
    const addon = process.platform === 'linux' ? (loaded ??= { addon: load() }).addon : undefined;
    return addon ? lockWithAddon(addon, path, access) : 'unavailable';
  } catch (error) {
    return systemCode(error) === 'EAGAIN' ? 'busy' : 'unavailable';
  }
};

function lockByOpening(path: string, access: Access): HeldLock {
  const flags = OPEN_FLAGS[access] | MACOS_LOCK_FLAGS[access] | O_NONBLOCK;
  const descriptor = fs.openSync(path, flags, PERMISSIONS);
  return { release: () => fs.closeSync(descriptor) };
}

function lockWithAddon(addon: Addon, path: string, access: Access): HeldLock | 'busy' {
  const descriptor = fs.openSync(path, OPEN_FLAGS[access], PERMISSIONS);
  let isHeld = false;
  try {
    isHeld = addon.tryLock(descriptor, { shared: access === 'shared' });
  } finally {
    if (!isHeld) fs.closeSync(descriptor);
  }
  if (!isHeld) return 'busy';
  return {
    release() {
      try {
        // Closing is not enough: a child that another thread is spawning briefly shares the file.
        addon.unlock(descriptor);
      } finally {
        fs.closeSync(descriptor);
      }
    },
  };
}

/** The addon is optional: it has no binary for some machines, and a bundle leaves it out. */
function load(): Addon | undefined {
  try {
    const loadModule: (name: string) => Addon = localRequire();
    return loadModule('fs-native-extensions');
  } catch (error) {
    // Running out of descriptors is temporary: throw, so that the next lock loads it again.
    if (['EMFILE', 'ENFILE'].includes(systemCode(error) ?? '')) throw error;
    return undefined;
  }
}
