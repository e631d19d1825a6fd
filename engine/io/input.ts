import { exactRead } from '../../devices/array/exact-read.js';

/** Bytes to read: a file, a pipe or a store's value. */
export interface Input {
  /** For messages. */
  readonly name: string;
  /** Undefined for a pipe, which must be read in order, one call at a time. */
  readonly sizeBytes: number | undefined;
  /** Of a plain file on the real file system, so that a thread can read it. */
  readonly descriptor?: number;
  /** Fills `target`, or as much as there is before the end, and returns the count. */
  read(target: Uint8Array, position: number): Promise<number>;
  /** The JSON that a store keeps with this value, if it was written with a note. Validate it. */
  note?(): Promise<unknown>;
  /** No read may still be running. The workspace closes what is left open. */
  close(): void;
}

export type Reader = Pick<Input, 'name' | 'read'>;

/**
 * For an input whose size was checked when it was opened, and which is read only within that size.
 * A read that comes up short then means that the input has shrunk since, and so it throws.
 */
export function exactReader(input: Reader): Reader {
  return {
    name: input.name,
    read: (target, position) => exactRead(input.name, target, input.read(target, position)),
  };
}
