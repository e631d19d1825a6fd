// Where the runs between two passes lie on the scratch disks, and the sink that writes them.
import type { BlockAddress, Disks } from '../../../devices/array/disks.js';
import { Random } from '../../../devices/random.js';
import { lengthOf } from '../../formats/shape.js';
import { BufferPool } from '../../io/buffer-pool.js';
import { WriteQueue } from '../../io/write-queue.js';
import { type Box, gridOf } from './boxes.js';
import { bytesOf, inputOrder, type Layout, type Sides, stridesOf } from './layout.js';
import type { Plan } from './plan.js';
import type { Sink } from './sink.js';
import { bandSides, type Piece } from './stretches.js';

export interface Run {
  readonly sizeBytes: number;
  locate(block: number): BlockAddress;
}

/**
 * The bands that one pass leaves in scratch, each cycling round the disks in its own random order.
 * Addresses follow from the plan, so nothing else need be saved. Passes use two regions in turn.
 */
export class Runs {
  /** Of each run, but for those at the array's far edges. */
  readonly sides: Sides;
  readonly #layout: Layout;
  /** Runs are numbered in the input's order. */
  readonly #numberStrides: Sides;
  readonly #diskCount: number;
  readonly #tracksEach: number;
  readonly #firstTrack: number;

  constructor(layout: Layout, { passes, blockBytes }: Plan, pass: number, diskCount: number) {
    const tracksOf = (sides: Sides): number =>
      Math.ceil(bytesOf(layout, sides) / (blockBytes * diskCount));
    const extents = passes
      .slice(0, -1)
      .map(({ sides }) => bandSides(layout, sides))
      .map((sides) => lengthOf(gridOf(layout.shape, sides)) * tracksOf(sides));
    this.sides = bandSides(layout, passes[pass].sides);
    this.#numberStrides = stridesOf(gridOf(layout.shape, this.sides), inputOrder(layout));
    this.#layout = layout;
    this.#diskCount = diskCount;
    this.#tracksEach = tracksOf(this.sides);
    this.#firstTrack = (pass % 2) * Math.max(...extents);
  }

  at({ corner, sides }: Box): Run {
    const index = corner.reduce(
      (sum, start, axis) => sum + (start / this.sides[axis]) * this.#numberStrides[axis],
      0,
    );
    const disks = new Random(index).permutation(this.#diskCount);
    const firstTrack = this.#firstTrack + index * this.#tracksEach;
    return {
      sizeBytes: bytesOf(this.#layout, sides),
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

  async write({ band, offset, bytes }: Piece, buffer: Uint8Array): Promise<void> {
    const run = this.#runs.at(band);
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
