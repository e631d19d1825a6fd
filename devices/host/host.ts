/** `create` fails if the file exists; the others fail if it does not. */
export type OpenMode = 'read' | 'write' | 'create';

export interface PathStatus {
  readonly kind: 'file' | 'directory' | 'other';
  readonly sizeBytes: number;
}

/**
 * The one seam to the host's files. Each method is one system call and throws what that call
 * throws, so a test can fail it, cut it short, or forget whatever was not synced.
 *
 * After a crash a host keeps all that was synced and any part of the rest. A torn write leaves
 * each byte old or new and changes no byte outside its range; SQLite assumes the same.
 */
export interface Host {
  open(path: string, mode: OpenMode): number;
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
  sync(descriptor: number): void;
  /** As `sync`, off the event loop. It covers the writes made before the call. */
  syncAsync(descriptor: number): Promise<void>;
  resize(descriptor: number, sizeBytes: number): void;

  /** Undefined when nothing is at `path`. */
  status(path: string): PathStatus | undefined;
  list(directory: string): string[];
  /** Also makes missing parents, and accepts a directory that exists. */
  makeDirectory(path: string): void;
  /** Makes creations, renames and removals in the directory durable. */
  syncDirectory(path: string): void;
  rename(from: string, to: string): void;
  copy(from: string, to: string): void;
  /** Removes a file or a whole tree, and accepts a missing one. */
  remove(path: string): void;

  /** SQLite does its own I/O, so each commit crosses the seam as one atomic, durable step. */
  transact(path: string, commit: () => void): void;
}
