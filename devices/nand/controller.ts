// What a medium in a host file offers beside NAND's own operations. A real controller has the
// first; the second exists only because the part is emulated.

/** A little memory that survives the loss of power, for data that does not yet fill a page. */
export interface BufferMemory {
  readonly sizeBytes: number;
  /** All of it, in a new buffer. */
  read(): Buffer;
  /**
   * Hands the host every page programmed so far, and then these whole host pages. All that outlives
   * the process at once, and is durable after the next sync.
   */
  write(source: Uint8Array, bytes: number, at: number): void;
}

/** The host's disk under the part. A block holds one slot of it from its first program until erased. */
export interface HostSpace {
  readonly fileBytes: number;
  /** The slots in the file, vacant or not. */
  readonly slotCount: number;
  /** A few of these hold erase counts. */
  readonly heldSlots: number;
  /** The most slots that a file of this length can have. */
  slotsWithin(fileBytes: number): number;
  holds(block: number): boolean;
  /** How many of the block's pages the file has room for: none without a slot. */
  pagesHeld(block: number): number;
  /** Moves a few blocks into vacant slots, at no cost to the part, and shortens the file. False when done. */
  shrink(): boolean;
}
