// Performs the lazy prefetching of Hutchinson, Sanders and Vitter, "Duality Between Prefetching and
// Queued Writing with Parallel Disks", for blocks that are each read once.
import type { BlockAddress, Disks } from '../../devices/array/disks.js';
import { invariant } from '../../devices/error.js';
import { lazyPrefetching } from '../../devices/scheduling/write-once.js';
import type { BufferPool } from './buffer-pool.js';

export interface BlockRequest extends BlockAddress {
  readonly bytes: number;
}

/**
 * Reads blocks in an order known beforehand, by the lazy schedule for `bufferCount` buffers. The
 * pool needs those, and the ones that the consumer holds; any more let it run ahead. Buffers are
 * granted strictly in the schedule's order, so running ahead can never starve an earlier block.
 */
export class Prefetcher {
  readonly #disks: Disks;
  readonly #pool: BufferPool;
  readonly #requests: readonly BlockRequest[];
  readonly #steps: readonly number[][];
  /** By position: the blocks that have a buffer and are not yet handed over. */
  readonly #fetching = new Map<number, { buffer: Uint8Array; step: Promise<void> }>();
  #nextStep = 0;
  #nextPosition = 0;

  constructor(
    disks: Disks,
    pool: BufferPool,
    requests: readonly BlockRequest[],
    bufferCount: number,
  ) {
    this.#disks = disks;
    this.#pool = pool;
    this.#requests = requests;
    this.#steps = lazyPrefetching(
      requests.map(({ disk }) => disk),
      bufferCount,
    );
  }

  /** The next block. Its buffer is the caller's until `release`. */
  async next(): Promise<Uint8Array> {
    this.#runAhead();
    const position = this.#nextPosition++;
    const fetch = this.#fetching.get(position);
    invariant(fetch !== undefined, 'a prefetcher has the buffers that its schedule needs');
    await fetch.step;
    this.#fetching.delete(position);
    return fetch.buffer;
  }

  release(buffer: Uint8Array): void {
    this.#pool.give(buffer);
    this.#runAhead();
  }

  /** Starts nothing more, and resolves when no step is running. Call it however the work ends. */
  async stop(): Promise<void> {
    this.#nextStep = this.#steps.length;
    await Promise.allSettled(Array.from(this.#fetching.values(), ({ step }) => step));
  }

  #runAhead(): void {
    const steps = this.#steps;
    while (this.#nextStep < steps.length && steps[this.#nextStep].length <= this.#pool.freeCount) {
      const positions = steps[this.#nextStep++];
      const transfers = positions.map((position) => {
        const { disk, block, bytes } = this.#requests[position];
        return { disk, block, buffer: this.#pool.take().subarray(0, bytes) };
      });
      const step = this.#disks.read(transfers);
      // The consumer hears of a failure when it comes to the block, if it ever does.
      step.catch(() => {});
      positions.forEach((position, at) => this.#fetching.set(position, { ...transfers[at], step }));
    }
  }
}
