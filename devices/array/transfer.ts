/** Where a block lies among parallel disks. */
export interface BlockAddress {
  readonly disk: number;
  /** Counted within its disk. */
  readonly block: number;
}

/** The first `buffer.length` bytes of a block. */
export interface Transfer extends BlockAddress {
  readonly buffer: Uint8Array;
}
