import type { Host } from './host.js';

/**
 * Wraps `host` so that `check` can stop writes by throwing, as when a store has lost its lock. The
 * check runs before each change, and after each file sync so that the write is not acknowledged.
 * Reading and closing are never checked.
 */
export function guardedHost(host: Host, check: () => void): Host {
  function checked(): Host {
    check();
    return host;
  }
  return {
    unguarded: host.unguarded ?? host,

    open: (path, mode, permissions) =>
      (mode === 'create' ? checked() : host).open(path, mode, permissions),
    close: (descriptor) => host.close(descriptor),
    read: (descriptor, target, at, bytes, position) =>
      host.read(descriptor, target, at, bytes, position),
    write: (descriptor, source, at, bytes, position) =>
      checked().write(descriptor, source, at, bytes, position),
    readAsync: (descriptor, target, position) => host.readAsync(descriptor, target, position),
    writeAsync: async (descriptor, source, position) =>
      checked().writeAsync(descriptor, source, position),
    sync(descriptor) {
      host.sync(descriptor);
      check();
    },
    syncAsync: (descriptor) => host.syncAsync(descriptor).then(check),
    resize: (descriptor, sizeBytes) => checked().resize(descriptor, sizeBytes),
    setPermissions: (descriptor, permissions) => host.setPermissions(descriptor, permissions),

    status: (path) => host.status(path),
    freeBytes: host.freeBytes,
    realPath: (path) => host.realPath(path),
    list: (directory) => host.list(directory),
    makeDirectory: (path, permissions) => checked().makeDirectory(path, permissions),
    syncDirectory: (path) => host.syncDirectory(path),
    rename: (from, to) => checked().rename(from, to),
    copy: (from, to) => checked().copy(from, to),
    remove: (path) => checked().remove(path),

    transact: (path, commit) => checked().transact(path, commit),
  };
}
