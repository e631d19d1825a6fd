import {
  allSettled,
  type BlockAddress,
  type Disks,
  striped,
  type Transfer,
} from '../../../devices/array/disks.js';
import type { Random } from '../../../devices/random.js';
import { lazyPrefetching } from '../../../devices/scheduling/write-once.js';
import { ALLOCATIONS, BlockSpace, type DiskChooser } from '../../io/allocation.js';
import { BufferPool } from '../../io/buffer-pool.js';
import { WriteQueue } from '../../io/write-queue.js';
import type { SortContext } from '../context.js';
import type { BlockStream } from '../runs.js';

/** Items in the order of their arrival, packed across blocks. It is plain JSON, since a job saves it. */
export interface Bucket extends BlockStream {
  /** All its items compare equal, so it is in order already. */
  readonly isUniform: boolean;
  items: number;
  /** The most memory that sorting it can take. */
  loadBytes: number;
  /** Where an item chosen at random starts, for when probes find no whole one. */
  pivot: number;
}

/** Reads blocks in as many steps as the busiest disk has of them. */
export function readAll(disks: Disks, transfers: readonly Transfer[]): Promise<void> {
  const steps = lazyPrefetching(
    transfers.map(({ disk }) => disk),
    transfers.length + 1,
  );
  return allSettled(steps.map((step) => disks.read(step.map((position) => transfers[position]))));
}

/** The scratch array behind one write pool, which serves every bucket of every level. */
export class BucketStore {
  readonly queue: WriteQueue;
  readonly #context: SortContext;
  readonly #disks: Disks;
  readonly #pool: BufferPool;
  readonly #space: BlockSpace;

  /** `kept` are the buckets that the array already holds. */
  constructor(context: SortContext, kept: readonly Bucket[] = []) {
    const { blockBytes, queueLength } = context.budget;
    this.#context = context;
    this.#disks = context.workspace.scratch(blockBytes);
    this.#pool = new BufferPool(context.poolSlab, blockBytes);
    this.queue = new WriteQueue(this.#disks, this.#pool, queueLength);
    this.#space = new BlockSpace(this.#disks.diskCount, this.#addressesOf(kept));
  }

  /** `partial` is a block of memory, the writer's until it has ended. */
  newWriter(partial: Uint8Array, isUniform: boolean): BucketWriter {
    const { allocation, random } = this.#context;
    const { diskCount } = this.#disks;
    const nextDisk: DiskChooser = ALLOCATIONS[allocation](diskCount, random);
    return new BucketWriter(partial, isUniform, random, async (filled) => {
      const buffer = (await this.queue.acquire()).subarray(0, filled.length);
      buffer.set(filled);
      const { disk, block } = this.#space.take(nextDisk());
      this.queue.put({ disk, block, buffer });
      return block * diskCount + disk;
    });
  }

  /**
   * Reads the blocks at these positions into `target`, a block apart, looking in the pool first.
   * On a block's `last` read, a write of it that is still queued is cancelled.
   */
  async read(
    bucket: Bucket,
    positions: readonly number[],
    target: Uint8Array,
    use: 'last' | 'probe',
  ): Promise<void> {
    const { blockBytes, diskCount } = this.#disks;
    const misses: Transfer[] = [];
    for (const [slot, position] of positions.entries()) {
      const address = striped(bucket.blocks[position], diskCount);
      const bytes = Math.min(blockBytes, bucket.bytes - position * blockBytes);
      const buffer = target.subarray(slot * blockBytes, slot * blockBytes + bytes);
      const queued = await this.queue.reclaim(address);
      if (!queued) {
        misses.push({ ...address, buffer });
        continue;
      }
      buffer.set(queued);
      if (use === 'last') this.#pool.give(queued);
      else this.queue.put({ ...address, buffer: queued });
    }
    await readAll(this.#disks, misses);
  }

  /** Reads a bucket once, from front to back. A target is whole blocks, or holds all that is left. */
  reader(bucket: Bucket): (target: Uint8Array) => Promise<number> {
    const { blockBytes } = this.#disks;
    let done = 0;
    return async (target) => {
      const [first, count] = [done / blockBytes, Math.min(target.length, bucket.bytes - done)];
      const positions = Array.from(
        { length: Math.ceil(count / blockBytes) },
        (_, at) => first + at,
      );
      await this.read(bucket, positions, target, 'last');
      done += count;
      return count;
    };
  }

  /** Each block must have had its last read. */
  free(buckets: readonly Bucket[]): void {
    for (const address of this.#addressesOf(buckets)) this.#space.free(address);
  }

  #addressesOf(buckets: readonly Bucket[]): BlockAddress[] {
    return buckets.flatMap(({ blocks }) =>
      blocks.map((index) => striped(index, this.#disks.diskCount)),
    );
  }
}

/** Fills one bucket, holding one partial block. */
export class BucketWriter {
  readonly bucket: Bucket;
  readonly #partial: Uint8Array;
  readonly #random: Random;
  readonly #write: (filled: Uint8Array) => Promise<number>;
  #filled = 0;

  constructor(
    partial: Uint8Array,
    isUniform: boolean,
    random: Random,
    write: (filled: Uint8Array) => Promise<number>,
  ) {
    this.bucket = { isUniform, blocks: [], bytes: 0, items: 0, loadBytes: 0, pivot: 0 };
    this.#partial = partial;
    this.#random = random;
    this.#write = write;
  }

  /** Returns a promise, which must be awaited, only if the item overflows the partial block. */
  append(item: Uint8Array, loadBytes: number): Promise<void> | undefined {
    const { bucket } = this;
    if (this.#random.fraction() * ++bucket.items < 1) bucket.pivot = bucket.bytes;
    bucket.bytes += item.length;
    bucket.loadBytes += loadBytes;
    if (this.#filled + item.length > this.#partial.length) return this.#spill(item);
    this.#partial.set(item, this.#filled);
    this.#filled += item.length;
    return undefined;
  }

  /** Only a bucket's last block may be ended before it is full. */
  async endBlock(): Promise<void> {
    if (this.#filled === 0) return;
    this.bucket.blocks.push(await this.#write(this.#partial.subarray(0, this.#filled)));
    this.#filled = 0;
  }

  async #spill(item: Uint8Array): Promise<void> {
    while (item.length > 0) {
      const piece = item.subarray(0, this.#partial.length - this.#filled);
      this.#partial.set(piece, this.#filled);
      this.#filled += piece.length;
      item = item.subarray(piece.length);
      if (this.#filled === this.#partial.length) await this.endBlock();
    }
  }
}
