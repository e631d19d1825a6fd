import { addressOf, indexAt, isPlain, segmentRecordsOf } from '../layout.js';
import type { Vector } from '../vector.js';
import { type GridShift, NO_SOURCE } from './grid.js';

/** The source block of a segment that lies past the last element. */
export const PADDING = -2;

/** `block` counts through the source's striped blocks, or is `NO_SOURCE` or `PADDING`. */
export type SegmentVisitor = (to: number, block: number, from: number, length: number) => void;

/** A shift in terms of the disks, for a source and a target of one layout. */
export class ShiftSegments {
  constructor(
    readonly grid: GridShift,
    readonly vector: Pick<Vector, 'layout' | 'length' | 'storedRecords'>,
    readonly blockRecords: number,
  ) {}

  /**
   * Cuts a target track into segments that each come from neighbouring records of one block. `to` counts
   * from the start of the track, and `from` from the start of the block.
   */
  visit(track: number, visitor: SegmentVisitor): void {
    const { grid, blockRecords } = this;
    const { layout, length: total, storedRecords } = this.vector;
    const isBanded = !isPlain(layout);
    const unbroken = segmentRecordsOf(layout);
    const start = track * layout.trackRecords;
    const end = Math.min(storedRecords - start, layout.trackRecords);
    for (let to = 0, length; to < end; to += length) {
      const index = isBanded ? indexAt(layout, start + to) : start + to;
      length = isBanded ? unbroken - (to % unbroken) : end - to;
      if (index >= total) {
        visitor(to, PADDING, 0, length);
        continue;
      }
      grid.seek(index);
      length = Math.min(length, grid.length);
      if (grid.source === NO_SOURCE) {
        visitor(to, NO_SOURCE, 0, length);
        continue;
      }
      const address = isBanded ? addressOf(layout, grid.source) : grid.source;
      const block = Math.floor(address / blockRecords);
      const from = address - block * blockRecords;
      length = Math.min(length, isBanded ? unbroken - (from % unbroken) : blockRecords - from);
      visitor(to, block, from, length);
    }
  }

  /** The blocks that a target track draws on, in rising order, and so track by track. */
  sourceBlocks(track: number): number[] {
    const blocks = new Set<number>();
    let last = NO_SOURCE;
    this.visit(track, (_to, block) => {
      if (block >= 0 && block !== last) blocks.add((last = block));
    });
    return [...blocks].sort((a, b) => a - b);
  }
}
