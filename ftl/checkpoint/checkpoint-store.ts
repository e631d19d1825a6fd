import type { SeriesUpdate, StoredSeries } from './series.js';

/** A block that a stream was filling. */
export interface OpenBlock {
  readonly stream: number;
  readonly block: number;
  readonly programmedPages: number;
}

/** The part of a checkpoint that is no table. */
export interface CheckpointHead {
  /** The tables account for every page with a lower sequence number. */
  readonly sequence: number;
  /** The FTL closed after this checkpoint, so nothing was programmed or erased since. */
  readonly isClean: boolean;
  readonly openBlocks: readonly OpenBlock[];
  /** Of the blocks that are erased, only these are written before the next head. Absent: any is. */
  readonly upcomingBlocks?: readonly number[];
  /** @internal The cut that goes with the tables, and how full each open page then was. */
  readonly cut?: {
    readonly serial: number;
    readonly openPages: readonly (readonly [page: number, length: number])[];
  };
  /** Totals over the life of the device, the owner's among them. */
  readonly counters: Readonly<Record<string, number>>;
}

/** Where an FTL keeps its checkpoints. */
export interface CheckpointStore {
  /** Undefined before the first checkpoint. */
  loadHead(): CheckpointHead | undefined;
  loadSeries(name: string): StoredSeries | undefined;
  /** Atomic, and durable on return. It keeps all of `head`, which is plain JSON data. */
  save(head: CheckpointHead, updates: readonly SeriesUpdate[]): void;
}
