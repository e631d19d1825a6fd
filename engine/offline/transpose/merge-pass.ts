import type { Disks } from '../../../devices/array/disks.js';
import { lengthOf } from '../../formats/shape.js';
import { BufferPool } from '../../io/buffer-pool.js';
import { runPipeline } from '../../io/pipeline.js';
import { type BlockRequest, Prefetcher } from '../../io/prefetcher.js';
import { type Box, boxesOf, gridOf, wholeOf } from './boxes.js';
import type { PassContext } from './context.js';
import { inputOrder, type Layout, outputOrder } from './layout.js';
import type { Plan } from './plan.js';
import type { Run, Runs } from './runs.js';
import type { Sink } from './sink.js';
import { bandSides, type Piece, pieceOf } from './stretches.js';
import { Turns } from './turns.js';

/**
 * Blocks in one prefetching schedule. A longer one would survive garbage collections and grow the
 * heap.
 */
const WINDOW_BLOCKS = 1024;

export function mergePassBytes(layout: Layout, plan: Plan, pass: number): number {
  const { passes, queueLength, blockBytes } = plan;
  const fanIn = lengthOf(gridOf(passes[pass].sides, bandSides(layout, passes[pass - 1].sides)));
  return (fanIn + 4 * queueLength) * blockBytes;
}

/** The pieces in which a merge hands over a band. */
export function* mergedPieces(layout: Layout, plan: Plan, band: Box): Generator<Piece> {
  const whole = pieceOf(layout, band);
  const mostBytes = plan.queueLength * plan.blockBytes;
  for (let offset = 0; offset < whole.bytes; offset += mostBytes)
    yield { ...whole, offset, bytes: Math.min(mostBytes, whole.bytes - offset) };
}

/** Merges neighbouring runs into larger bands. */
export async function mergePass(
  context: PassContext,
  pass: number,
  source: { scratch: Disks; runs: Runs },
  sink: Sink,
): Promise<void> {
  const { layout, plan, memory, signal } = context;
  const heap = new Uint8Array(memory.buffer);
  const pieceBytes = plan.queueLength * plan.blockBytes;
  const slab = heap.subarray(2 * pieceBytes, mergePassBytes(layout, plan, pass));
  for (const band of boxesOf(wholeOf(layout), plan.passes[pass].sides, inputOrder(layout))) {
    const parts = boxesOf(band, source.runs.sides, outputOrder(layout));
    const runs = Array.from(parts, (part) => source.runs.at(part));
    const turns = (): Turns => new Turns(layout, band.sides, source.runs.sides);
    const pool = new BufferPool(slab, plan.blockBytes);
    const merger = new Merger(context, { runs, turns }, source.scratch, pool);
    try {
      await runPipeline(
        mergedPieces(layout, plan, band),
        {
          read: ({ bytes }, index) => merger.fill(heap, (index % 2) * pieceBytes, bytes),
          write: (piece, index) => sink.write(piece, heap.subarray((index % 2) * pieceBytes)),
        },
        signal,
      );
    } finally {
      await merger.stop();
    }
    signal.throwIfAborted();
  }
}

interface Cursor {
  block?: Uint8Array;
  /** The addresses of what is left of the block. */
  at: number;
  end: number;
}

class Merger {
  readonly #cursors: readonly Cursor[];
  readonly #windows: Iterator<BlockRequest[], void>;
  readonly #prefetch: (requests: BlockRequest[]) => Prefetcher;
  readonly #signal: AbortSignal;
  readonly #turns: Turns;
  #prefetcher: Prefetcher;
  #blocksLeft = 0;
  /** Bytes that are still to be copied in the current turn. */
  #owedBytes: number;

  constructor(
    { plan, signal }: PassContext,
    { runs, turns }: { runs: readonly Run[]; turns: () => Turns },
    scratch: Disks,
    pool: BufferPool,
  ) {
    this.#cursors = runs.map(() => ({ at: 0, end: 0 }));
    this.#windows = readOrder(runs, turns(), plan.blockBytes);
    this.#prefetch = (requests) => new Prefetcher(scratch, pool, requests, plan.queueLength);
    this.#prefetcher = this.#prefetch([]);
    this.#signal = signal;
    this.#turns = turns();
    this.#owedBytes = this.#turns.bytes;
  }

  async fill(heap: Uint8Array, start: number, bytes: number): Promise<void> {
    for (let at = start; at < start + bytes;) {
      const cursor = this.#cursors[this.#turns.run];
      if (cursor.at === cursor.end) await this.#refill(cursor);
      const count = Math.min(this.#owedBytes, cursor.end - cursor.at, start + bytes - at);
      heap.copyWithin(at, cursor.at, cursor.at + count);
      at += count;
      cursor.at += count;
      this.#owedBytes -= count;
      if (this.#owedBytes > 0) continue;
      this.#turns.advance();
      this.#owedBytes = this.#turns.bytes;
    }
  }

  stop(): Promise<void> {
    return this.#prefetcher.stop();
  }

  async #refill(cursor: Cursor): Promise<void> {
    this.#signal.throwIfAborted();
    if (cursor.block) this.#prefetcher.release(cursor.block);
    if (this.#blocksLeft === 0) {
      const requests = this.#windows.next().value ?? [];
      this.#prefetcher = this.#prefetch(requests);
      this.#blocksLeft = requests.length;
    }
    this.#blocksLeft--;
    cursor.block = await this.#prefetcher.next();
    cursor.at = cursor.block.byteOffset;
    cursor.end = cursor.at + cursor.block.length;
  }
}

function* readOrder(
  runs: readonly Run[],
  turns: Turns,
  blockBytes: number,
): Generator<BlockRequest[], void> {
  const nextBlocks = runs.map(() => 0);
  const takenBytes = runs.map(() => 0);
  let requests: BlockRequest[] = [];
  for (let left = turns.count; left > 0; left--, turns.advance()) {
    const run = runs[turns.run];
    takenBytes[turns.run] += turns.bytes;
    while (nextBlocks[turns.run] * blockBytes < takenBytes[turns.run]) {
      const index = nextBlocks[turns.run]++;
      const { disk, block } = run.locate(index);
      const bytes = Math.min(blockBytes, run.sizeBytes - index * blockBytes);
      requests.push({ disk, block, bytes });
      if (requests.length < WINDOW_BLOCKS) continue;
      yield requests;
      requests = [];
    }
  }
  yield requests;
}
