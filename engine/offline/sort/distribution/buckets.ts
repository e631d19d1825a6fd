import { readAll, type Transfer } from '../../../../devices/array/disks.js';
import type { Random } from '../../../../devices/random.js';
import type { BlockStream, Scratch, StreamWriter } from '../scratch.js';
import type { ReadNext } from './window.js';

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

/**
 * Reads the blocks at these positions into `target`, a block apart, looking in the write pool first.
 * On a block's `last` read, a write of it that is still queued is cancelled.
 */
export async function readBlocks(
  scratch: Scratch,
  bucket: Bucket,
  positions: readonly number[],
  target: Uint8Array,
  use: 'last' | 'probe',
): Promise<void> {
  const { disks, queue, pool } = scratch;
  const misses: Transfer[] = [];
  for (const [slot, position] of positions.entries()) {
    const { bytes, ...address } = scratch.locate(bucket, position);
    const buffer = target.subarray(slot * disks.blockBytes).subarray(0, bytes);
    const queued = await queue.reclaim(address);
    if (!queued) {
      misses.push({ ...address, buffer });
      continue;
    }
    buffer.set(queued);
    if (use === 'last') pool.give(queued);
    else queue.put({ ...address, buffer: queued });
  }
  await readAll(disks, misses);
}

/** Reads a bucket once, from front to back. A target is whole blocks, or holds all that is left. */
export function bucketReader(scratch: Scratch, bucket: Bucket): ReadNext {
  const { blockBytes } = scratch.disks;
  let done = 0;
  return async (target) => {
    const [first, count] = [done / blockBytes, Math.min(target.length, bucket.bytes - done)];
    const positions = Array.from({ length: Math.ceil(count / blockBytes) }, (_, at) => first + at);
    await readBlocks(scratch, bucket, positions, target, 'last');
    done += count;
    return count;
  };
}

/** Fills one bucket, holding one partial block. */
export class BucketWriter {
  readonly bucket: Bucket;
  readonly #partial: Uint8Array;
  readonly #random: Random;
  readonly #writer: StreamWriter;
  #filled = 0;

  /** `partial` is a block of memory, the writer's until it has ended. */
  constructor(writer: StreamWriter, partial: Uint8Array, isUniform: boolean, random: Random) {
    const { blocks } = writer.stream;
    this.bucket = { isUniform, blocks, bytes: 0, items: 0, loadBytes: 0, pivot: 0 };
    this.#partial = partial;
    this.#random = random;
    this.#writer = writer;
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
    const buffer = (await this.#writer.acquire()).subarray(0, this.#filled);
    buffer.set(this.#partial.subarray(0, this.#filled));
    this.#writer.put(buffer);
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
