import type { Disks } from '../../../devices/array/disks.js';
import { BufferPool } from '../../io/buffer-pool.js';
import { runPipeline } from '../../io/pipeline.js';
import { type BlockRequest, Prefetcher } from '../../io/prefetcher.js';
import type { PassContext } from './context.js';
import type { Matrix } from './matrix.js';
import type { Plan } from './plan.js';
import type { Run, Runs } from './runs.js';
import type { Sink } from './sink.js';
import { type Patch, patchesOf, type Piece, pieceOf } from './stretches.js';

/**
 * Blocks in one prefetching schedule. A longer one would survive garbage collections and grow the
 * heap.
 */
const WINDOW_BLOCKS = 1024;

export function mergePassBytes({ passes, queueLength, blockBytes }: Plan, pass: number): number {
  const fanIn = Math.ceil(passes[pass].rows / passes[pass - 1].rows);
  return (fanIn + 4 * queueLength) * blockBytes;
}

/** The pieces in which a merge hands over a band. */
export function* mergedPieces({ recordBytes }: Matrix, plan: Plan, band: Patch): Generator<Piece> {
  const whole = pieceOf(band, recordBytes);
  const mostBytes = plan.queueLength * plan.blockBytes;
  for (let offset = 0; offset < whole.bytes; offset += mostBytes)
    yield { ...whole, offset, bytes: Math.min(mostBytes, whole.bytes - offset) };
}

/**
 * Merges neighbouring runs. No keys are compared: each column of the result is that column of the
 * first run, then of the second, and so on.
 */
export async function mergePass(
  context: PassContext,
  pass: number,
  source: { scratch: Disks; runs: Runs },
  sink: Sink,
): Promise<void> {
  const { matrix, plan, memory, signal } = context;
  const heap = new Uint8Array(memory.buffer);
  const pieceBytes = plan.queueLength * plan.blockBytes;
  const slab = heap.subarray(2 * pieceBytes, mergePassBytes(plan, pass));
  for (const band of patchesOf(matrix, plan.passes[pass])) {
    const parts = patchesOf(band, { rows: source.runs.rowsEach, columns: matrix.columns });
    const runs = Array.from(parts, ({ top }) => source.runs.at(top));
    const merger = new Merger(context, runs, source.scratch, new BufferPool(slab, plan.blockBytes));
    try {
      await runPipeline(
        mergedPieces(matrix, plan, band),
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
  readonly columnBytes: number;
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
  #prefetcher: Prefetcher;
  #blocksLeft = 0;
  #turn = 0;
  /** Bytes of the current column that are still to be copied from the current run. */
  #owedBytes: number;

  constructor(
    { matrix, plan, signal }: PassContext,
    runs: readonly Run[],
    scratch: Disks,
    pool: BufferPool,
  ) {
    this.#cursors = runs.map(({ columnBytes }) => ({ columnBytes, at: 0, end: 0 }));
    this.#windows = readOrder(runs, matrix.columns, plan.blockBytes);
    this.#prefetch = (requests) => new Prefetcher(scratch, pool, requests, plan.queueLength);
    this.#prefetcher = this.#prefetch([]);
    this.#signal = signal;
    this.#owedBytes = runs[0].columnBytes;
  }

  async fill(heap: Uint8Array, start: number, bytes: number): Promise<void> {
    for (let at = start; at < start + bytes;) {
      const cursor = this.#cursors[this.#turn];
      if (cursor.at === cursor.end) await this.#refill(cursor);
      const count = Math.min(this.#owedBytes, cursor.end - cursor.at, start + bytes - at);
      heap.copyWithin(at, cursor.at, cursor.at + count);
      at += count;
      cursor.at += count;
      this.#owedBytes -= count;
      if (this.#owedBytes > 0) continue;
      this.#turn = (this.#turn + 1) % this.#cursors.length;
      this.#owedBytes = this.#cursors[this.#turn].columnBytes;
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
  columns: number,
  blockBytes: number,
): Generator<BlockRequest[], void> {
  const nextBlocks = runs.map(() => 0);
  let requests: BlockRequest[] = [];
  for (let column = 1; column <= columns; column++) {
    for (let turn = 0; turn < runs.length; turn++) {
      const run = runs[turn];
      while (nextBlocks[turn] * blockBytes < column * run.columnBytes) {
        const index = nextBlocks[turn]++;
        const { disk, block } = run.locate(index);
        requests.push({
          disk,
          block,
          bytes: Math.min(blockBytes, run.sizeBytes - index * blockBytes),
        });
        if (requests.length < WINDOW_BLOCKS) continue;
        yield requests;
        requests = [];
      }
    }
  }
  yield requests;
}
