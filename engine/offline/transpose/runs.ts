// Where the runs between two passes lie on the scratch disks, and the sink that writes them.
import type { BlockAddress, Disks } from '../../../devices/array/disks.js';
import { Random } from '../../../devices/random.js';
import { BufferPool } from '../../io/buffer-pool.js';
import { WriteQueue } from '../../io/write-queue.js';
import type { Matrix } from './matrix.js';
import type { Plan } from './plan.js';
import type { Sink } from './sink.js';
import type { Piece } from './stretches.js';

export interface Run {
  readonly columnBytes: number;
  readonly sizeBytes: number;
  locate(block: number): BlockAddress;
}

/**
 * The bands that one pass leaves in scratch, each cycling round the disks in its own random order.
 * Addresses follow from the plan, so nothing else need be saved. Passes use two regions in turn.
 */
export class Runs {
  readonly rowsEach: number;
  readonly #matrix: Matrix;
  readonly #diskCount: number;
  readonly #tracksEach: number;
  readonly #firstTrack: number;

  constructor(matrix: Matrix, { passes, blockBytes }: Plan, pass: number, diskCount: number) {
    const tracksOf = (rows: number): number =>
      Math.ceil((rows * matrix.columns * matrix.recordBytes) / (blockBytes * diskCount));
    const extents = passes
      .slice(0, -1)
      .map(({ rows }) => Math.ceil(matrix.rows / rows) * tracksOf(rows));
    this.rowsEach = passes[pass].rows;
    this.#matrix = matrix;
    this.#diskCount = diskCount;
    this.#tracksEach = tracksOf(this.rowsEach);
    this.#firstTrack = (pass % 2) * Math.max(...extents);
  }

  /** The run that starts at row `top`. */
  at(top: number): Run {
    const { rows, columns, recordBytes } = this.#matrix;
    const index = top / this.rowsEach;
    const disks = new Random(index).permutation(this.#diskCount);
    const firstTrack = this.#firstTrack + index * this.#tracksEach;
    const columnBytes = Math.min(this.rowsEach, rows - top) * recordBytes;
    return {
      columnBytes,
      sizeBytes: columnBytes * columns,
      locate: (block) => ({
        disk: disks[block % disks.length],
        block: firstTrack + Math.floor(block / disks.length),
      }),
    };
  }
}

/** Cuts bands into blocks and queues them. */
export class RunSink implements Sink {
  readonly #runs: Runs;
  readonly #blockBytes: number;
  readonly #queue: WriteQueue;
  #block: Uint8Array | undefined;

  constructor(runs: Runs, scratch: Disks, { blockBytes, queueLength }: Plan, slab: Uint8Array) {
    this.#runs = runs;
    this.#blockBytes = blockBytes;
    this.#queue = new WriteQueue(scratch, new BufferPool(slab, blockBytes), queueLength);
  }

  async write({ top, offset, bytes }: Piece, buffer: Uint8Array): Promise<void> {
    const run = this.#runs.at(top);
    for (let done = 0; done < bytes;) {
      const block = (this.#block ??= await this.#queue.acquire());
      const index = Math.floor((offset + done) / this.#blockBytes);
      const at = (offset + done) % this.#blockBytes;
      const count = Math.min(bytes - done, block.length - at);
      block.set(buffer.subarray(done, done + count), at);
      done += count;
      if (at + count < block.length && offset + done < run.sizeBytes) continue;
      this.#queue.put({ ...run.locate(index), buffer: block.subarray(0, at + count) });
      this.#block = undefined;
    }
  }

  /** Runs a pass into this sink, and leaves no write running however it ends. */
  async during(pass: (sink: Sink) => Promise<void>): Promise<void> {
    try {
      await pass(this);
      await this.#queue.flush();
    } finally {
      await this.#queue.idle();
    }
  }
}
