import type { Nand } from '../devices/nand/nand.js';
import type { Geometry } from '../devices/nand/part.js';
import { BlockTable } from './block-table.js';
import { Footprint } from './footprint.js';
import { FreePool } from './free-pool.js';
import { PageMap } from './page-map.js';
import { PageReader } from './page-reader.js';
import type { CollectionPolicy } from './policies/policy.js';
import { Sequencer } from './sequencer.js';
import { Streams } from './streams.js';

/** Totals over the life of the device. */
export interface FtlCounters {
  /** Every page programmed, whoever asked. */
  pagesProgrammed: number;
  /** Pages that the FTL moved unchanged. */
  pagesCopied: number;
}

/** The state that collection, checkpoints and recovery work on. */
export interface FtlParts {
  readonly nand: Nand;
  readonly policy: CollectionPolicy;
  /** The policy's streams, or the owner's if they are more. The reserve allows only for the policy's. */
  readonly wantedStreams: number;
  readonly blocks: BlockTable;
  readonly map: PageMap;
  readonly sequencer: Sequencer;
  readonly footprint: Footprint;
  readonly pool: FreePool;
  readonly streams: Streams;
  readonly reader: PageReader;
  readonly counters: FtlCounters;
}

const BLOCKS_PER_STREAM = 32;

/** Each stream ties up a block, which a small part cannot afford. */
export function affordableStreams(geometry: Geometry, wanted: number): number {
  return Math.max(1, Math.min(wanted, Math.floor(geometry.blockCount / BLOCKS_PER_STREAM)));
}

/** Enlarges the NAND and every table that is sized by it. */
export function growParts(parts: FtlParts, blockCount: number, logicalPageCount: number): void {
  const { nand, policy, blocks, map, pool, streams } = parts;
  const firstNewBlock = nand.part.blockCount;
  nand.grow(blockCount);
  blocks.grow();
  map.grow(logicalPageCount);
  pool.grow(firstNewBlock);
  policy.grow?.(logicalPageCount);
  streams.grow(affordableStreams(nand.part, parts.wantedStreams));
}

export function assembleParts(
  nand: Nand,
  policy: CollectionPolicy,
  logicalPageCount: number,
  wantedStreams = policy.streamCount,
): FtlParts {
  const blocks = new BlockTable(nand);
  const map = new PageMap(nand, blocks, logicalPageCount);
  const sequencer = new Sequencer(nand);
  const footprint = new Footprint(nand);
  const pool = new FreePool(nand, blocks, sequencer, footprint);
  const counters = { pagesProgrammed: 0, pagesCopied: 0 };
  const streamCount = affordableStreams(nand.part, wantedStreams);
  const streams = new Streams({ nand, blocks, map, pool, sequencer, counters }, streamCount);
  const reader = new PageReader(nand, map);
  return {
    nand,
    policy,
    wantedStreams,
    blocks,
    map,
    sequencer,
    footprint,
    pool,
    streams,
    reader,
    counters,
  };
}
