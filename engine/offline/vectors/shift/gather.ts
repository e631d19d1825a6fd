import { striped } from '../../../../devices/array/disks.js';
import { cachingPrefetching } from '../../../../devices/scheduling/write-many.js';
import { nextTurn } from '../../../../devices/timers.js';
import { BufferPool } from '../../../io/buffer-pool.js';
import { CachingPrefetcher } from '../../../io/caching-prefetcher.js';
import { runPipeline } from '../../../io/pipeline.js';
import type { BlockRequest } from '../../../io/prefetcher.js';
import type { Resources } from '../../workspace/operation.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Elements, recordsOf, type Scalar } from '../dtypes.js';
import { SLICE_RECORDS } from '../frames.js';
import { checkBudget, type Vector } from '../vector.js';
import { type GridShift, NO_SOURCE } from './grid.js';
import { PADDING, ShiftSegments } from './segments.js';

/** What one reference to a block may cost on the heap, while it is scheduled and read. */
export const REFERENCE_BYTES = 400;

const SCHEDULE_SHARE = 1 / 8;
const MAX_BATCH_REFERENCES = 2 ** 14;
/** One is filled while the other is written. */
const TARGET_TRACKS = 2;
/** Source tracks held at once. A target track needs no more if the sides are powers of two. */
const MAX_HELD_TRACKS = 4;
const MAX_CACHED_TRACKS = 8;
const MAX_AHEAD_TRACKS = 2;
/** A shorter segment is copied faster by a loop than by a call. */
const MIN_BULK_RECORDS = 32;

/** For each of some consecutive target tracks, the source blocks that it draws on. */
type Batch = readonly number[][];

interface Frame {
  readonly bytes: Uint8Array;
  readonly records: Elements;
}

/** Builds the target's tracks in order and writes each once. The source is read by schedule. */
export class ShiftGather {
  readonly #workspace: Workspace;
  readonly #source: Vector;
  readonly #segments: ShiftSegments;
  readonly #heldBlocks: number;
  readonly #cachedBlocks: number;
  readonly #poolBlocks: number;
  readonly #batchReferences: number;

  constructor(workspace: Workspace, source: Vector, grid: GridShift, resources: Resources) {
    const { diskCount, blockBytes } = source.disks;
    const trackBytes = diskCount * blockBytes;
    const leastBytes = ((TARGET_TRACKS + 2) * trackBytes) / (1 - SCHEDULE_SHARE);
    checkBudget(resources, Math.ceil(leastBytes), 'shifting');
    const scheduleBytes = resources.memoryBytes * SCHEDULE_SHARE;
    const tracks = Math.floor((resources.memoryBytes - scheduleBytes) / trackBytes) - TARGET_TRACKS;
    const held = Math.min(MAX_HELD_TRACKS, Math.floor(tracks / 2));
    const cached = Math.min(MAX_CACHED_TRACKS, tracks - held);
    this.#workspace = workspace;
    this.#source = source;
    this.#segments = new ShiftSegments(grid, source, blockBytes / source.itemBytes);
    this.#heldBlocks = held * diskCount;
    this.#cachedBlocks = cached * diskCount;
    this.#poolBlocks = Math.min(tracks, held + cached + MAX_AHEAD_TRACKS) * diskCount;
    this.#batchReferences = Math.min(MAX_BATCH_REFERENCES, scheduleBytes / REFERENCE_BYTES);
  }

  /** Exact, and without any transfer. */
  async predictSteps(): Promise<number> {
    const diskOf = (block: number): number => this.#locate(block).disk;
    let steps = this.#source.trackCount;
    for await (const batch of this.#batches()) {
      steps += cachingPrefetching(batch.flat(), diskOf, this.#cachedBlocks).length;
    }
    return steps;
  }

  /** `fill` is one record, for the elements that nothing moves to. */
  async writeTo(target: Vector, fill: Uint8Array): Promise<void> {
    const { disks, itemBytes, layout, trackCount: total } = this.#source;
    const { blockBytes } = disks;
    const pool = new BufferPool(new Uint8Array(this.#poolBlocks * blockBytes), blockBytes);
    const frames = Array.from({ length: TARGET_TRACKS }, () =>
      this.#frameOf(new Uint8Array(layout.trackRecords * itemBytes)),
    );
    const filler = recordsOf(itemBytes, fill)[0];
    const frameOf = (index: number): Frame => frames[index % TARGET_TRACKS];
    let firstTrack = 0;
    for await (const batch of this.#batches()) {
      const sequence = { blocks: batch.flat(), locate: (block: number) => this.#locate(block) };
      const prefetcher = new CachingPrefetcher(disks, pool, sequence, this.#cachedBlocks);
      try {
        await runPipeline(
          batch,
          {
            read: (blocks, index) =>
              this.#gather(
                prefetcher,
                { track: firstTrack + index, blocks, frame: frameOf(index) },
                filler,
              ),
            write: (_, index) =>
              target.write(frameOf(index).bytes, (firstTrack + index) * layout.trackRecords),
            onFinished: (count) =>
              this.#workspace.report({ phase: 'shifting', done: firstTrack + count, total }),
          },
          this.#workspace.signal,
        );
      } finally {
        await prefetcher.stop();
      }
      firstTrack += batch.length;
    }
  }

  /** A schedule for the whole vector would grow with it, so each covers what the budget allows. */
  async *#batches(): AsyncGenerator<Batch> {
    const { trackCount, layout } = this.#source;
    const tracksPerTurn = Math.ceil(SLICE_RECORDS / layout.trackRecords);
    for (let track = 0; track < trackCount;) {
      const batch: number[][] = [];
      for (let references = 0; references < this.#batchReferences && track < trackCount;) {
        if (track % tracksPerTurn === 0) await nextTurn();
        this.#workspace.signal.throwIfAborted();
        const blocks = this.#segments.sourceBlocks(track++);
        batch.push(blocks);
        references += Math.max(1, blocks.length);
      }
      yield batch;
    }
  }

  /**
   * Fills one target track. If it needs more source blocks than can be held, it takes them in
   * groups.
   */
  async #gather(
    prefetcher: CachingPrefetcher,
    { track, blocks, frame }: { track: number; blocks: readonly number[]; frame: Frame },
    filler: Scalar,
  ): Promise<void> {
    const { itemBytes } = this.#source;
    for (let taken = 0; taken === 0 || taken < blocks.length; taken += this.#heldBlocks) {
      const held = new Map<number, Frame>();
      for (const block of blocks.slice(taken, taken + this.#heldBlocks)) {
        held.set(block, this.#frameOf(await prefetcher.next()));
      }
      const { bytes, records } = frame;
      this.#segments.visit(track, (to, block, from, length) => {
        const source = held.get(block);
        if (source && length >= MIN_BULK_RECORDS) {
          const segment = source.bytes.subarray(from * itemBytes, (from + length) * itemBytes);
          bytes.set(segment, to * itemBytes);
        } else if (source) {
          for (let at = 0; at < length; at++) records[to + at] = source.records[from + at];
        } else if (block === NO_SOURCE) {
          for (let at = 0; at < length; at++) records[to + at] = filler;
        } else if (block === PADDING) bytes.fill(0, to * itemBytes, (to + length) * itemBytes);
      });
      for (const source of held.values()) prefetcher.release(source.bytes);
    }
  }

  #frameOf(bytes: Uint8Array): Frame {
    return { bytes, records: recordsOf(this.#source.itemBytes, bytes) };
  }

  #locate(block: number): BlockRequest {
    const { disks, storedRecords, itemBytes } = this.#source;
    const bytes = Math.min(disks.blockBytes, storedRecords * itemBytes - block * disks.blockBytes);
    return { ...striped(block, disks.diskCount), bytes };
  }
}
