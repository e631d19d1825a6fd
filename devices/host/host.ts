/**
 * The interface through which Wearwell reaches files. `node-host.ts` is the real file system,
 * `crashing-host.ts` simulates power cuts, and `host-file.ts` wraps one open file for everyday use.
 */

/** `create` fails if the file exists; the others fail if it does not. */
export type OpenMode = 'read' | 'write' | 'create';

/** A byte offset in a file, or null to continue from the last transfer, as a pipe must. */
export type Position = number | null;

export interface PathStatus {
  readonly kind: 'file' | 'directory' | 'other';
  readonly sizeBytes: number;
  readonly permissions: number;
  /** The same for every path to one file. */
  readonly fileId: string;
  readonly ownerId: number;
  /** When it last changed in any way. A folder changes when a name is added to it or removed. */
  readonly changedAtMillis: number;
}

/**
 * The one seam to the host's files. Each method is one system call and throws what that call
 * throws, so a test can fail it, cut it short, or forget whatever was not synced.
 *
 * After a crash a host keeps all that was synced and any part of the rest. A torn write leaves
 * each byte old or new and changes no byte outside its range; SQLite assumes the same.
 */
export interface Host {
  /** Set by `guardedHost`: the host underneath the checks. */
  readonly unguarded?: Host;

  /** `feed` is for writing to a pipe or a device. A new file has at most `permissions`. */
  open(path: string, mode: OpenMode | 'feed', permissions?: number): number;
  close(descriptor: number): void;
  /** Returns the bytes read, which may be fewer than asked; 0 means the end of the file. */
  read(descriptor: number, target: Uint8Array, at: number, bytes: number, position: number): number;
  /** Returns the bytes written, which may be fewer than given. */
  write(
    descriptor: number,
    source: Uint8Array,
    at: number,
    bytes: number,
    position: number,
  ): number;
  /** As `read` and `write`, off the event loop, for all of a buffer. */
  readAsync(descriptor: number, target: Uint8Array, position: Position): Promise<number>;
  writeAsync(descriptor: number, source: Uint8Array, position: Position): Promise<number>;
  sync(descriptor: number): void;
  /** As `sync`, off the event loop. It covers the writes made before the call. */
  syncAsync(descriptor: number): Promise<void>;
  resize(descriptor: number, sizeBytes: number): void;
  setPermissions(descriptor: number, permissions: number): void;
  /** In a process run by root, gives the open file the owner of the one at `path`. */
  readonly matchOwner?: (descriptor: number, path: string) => void;

  /** Undefined when nothing is at `path`. */
  status(path: string): PathStatus | undefined;
  /** The room left on the directory's disk. A store on a host without this keeps no reserve. */
  readonly freeBytes?: (directory: string) => number;
  /** The path of an existing file, with every link followed. */
  realPath(path: string): string;
  list(directory: string): string[];
  /** Also makes missing parents, and accepts a directory that exists. It gets at most `permissions`. */
  makeDirectory(path: string, permissions?: number): void;
  /** Makes creations, renames and removals in the directory durable, where the host has a way to. */
  syncDirectory(path: string): void;
  rename(from: string, to: string): void;
  copy(from: string, to: string): void;
  /** Removes a file or a whole tree, and accepts a missing one. */
  remove(path: string): void;

  /**
   * Runs `commit`, an SQLite transaction. SQLite does its own I/O, so a host sees the whole
   * transaction as one atomic, durable step.
   */
  transact(path: string, commit: () => void): void;
}
