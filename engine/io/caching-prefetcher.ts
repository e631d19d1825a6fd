// Performs the prefetching with caching of Hutchinson, Sanders and Vitter, "Duality Between
// Prefetching and Queued Writing with Parallel Disks", for blocks that are read many times. A stay
// is one period that a block spends in a buffer.
import type { Disks } from '../../devices/array/disks.js';
import { invariant } from '../../devices/error.js';
import { cachingPrefetching, type Stay } from '../../devices/scheduling/write-many.js';
import type { BufferPool } from './buffer-pool.js';
import type { BlockRequest } from './prefetcher.js';

/** Blocks that are used in an order known beforehand, each any number of times. */
export interface BlockSequence {
  /** The caller's own numbers for its blocks, such as their indices in a vector. */
  readonly blocks: ArrayLike<number>;
  locate(block: number): BlockRequest;
}

interface CachedBlock {
  readonly stay: Stay;
  readonly buffer: Uint8Array;
  readonly step: Promise<void>;
  /** References handed out and not yet released. */
  holds: number;
}

/**
 * Reads blocks that nothing writes meanwhile, by the optimal schedule for `bufferCount` buffers.
 * The pool needs those, and one for each block that the consumer still holds when it asks for the
 * next; any more let it run ahead.
 */
export class CachingPrefetcher {
  readonly #disks: Disks;
  readonly #pool: BufferPool;
  readonly #sequence: BlockSequence;
  readonly #steps: readonly Stay[][];
  /** By first use, not by block: a block's next stay may be fetched before its present one ends. */
  readonly #coming = new Map<number, CachedBlock>();
  /** By block: the stay that has begun. */
  readonly #current = new Map<number, CachedBlock>();
  readonly #cached = new Map<Uint8Array, CachedBlock>();
  #nextStep = 0;
  #nextPosition = 0;

  constructor(disks: Disks, pool: BufferPool, sequence: BlockSequence, bufferCount: number) {
    this.#disks = disks;
    this.#pool = pool;
    this.#sequence = sequence;
    const diskOf = (block: number): number => sequence.locate(block).disk;
    this.#steps = cachingPrefetching(sequence.blocks, diskOf, bufferCount);
  }

  /** The next block referenced, to be read and not changed. Each call needs its own `release`. */
  async next(): Promise<Uint8Array> {
    this.#runAhead();
    const position = this.#nextPosition++;
    const block = this.#sequence.blocks[position];
    const cached = this.#coming.get(position) ?? this.#current.get(block);
    invariant(cached !== undefined, 'a prefetcher has the buffers that its schedule needs');
    this.#coming.delete(position);
    if (position === cached.stay.lastUse) this.#current.delete(block);
    else this.#current.set(block, cached);
    cached.holds++;
    await cached.step;
    return cached.buffer;
  }

  /** Takes the very view that `next` gave. */
  release(buffer: Uint8Array): void {
    const cached = this.#cached.get(buffer);
    invariant(cached !== undefined && cached.holds > 0, 'only a block that is held is released');
    if (--cached.holds > 0 || cached.stay.lastUse >= this.#nextPosition) return;
    this.#cached.delete(buffer);
    this.#pool.give(buffer);
    this.#runAhead();
  }

  /** Starts nothing more, and resolves when no step is running. Call it however the work ends. */
  async stop(): Promise<void> {
    this.#nextStep = this.#steps.length;
    await Promise.allSettled(Array.from(this.#cached.values(), ({ step }) => step));
  }

  #runAhead(): void {
    const steps = this.#steps;
    while (this.#nextStep < steps.length && steps[this.#nextStep].length <= this.#pool.freeCount) {
      const stays = steps[this.#nextStep++];
      const transfers = stays.map((stay) => {
        const { disk, block, bytes } = this.#sequence.locate(stay.block);
        return { disk, block, buffer: this.#pool.take().subarray(0, bytes) };
      });
      const step = this.#disks.read(transfers);
      // The consumer hears of a failure when it comes to the block, if it ever does.
      step.catch(() => {});
      stays.forEach((stay, at) => {
        const cached = { stay, buffer: transfers[at].buffer, step, holds: 0 };
        this.#coming.set(stay.firstUse, cached);
        this.#cached.set(cached.buffer, cached);
      });
    }
  }
}
