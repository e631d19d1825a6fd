import type { Eviction } from '../eviction.js';
import type { Target } from '../mutation.js';
import { Random } from '../../../devices/random.js';
import { ALLOCATIONS, DEFAULT_ALLOCATION, type DiskChooser } from '../../io/allocation.js';
import { BufferPool } from '../../io/buffer-pool.js';
import { WriteQueue } from '../../io/write-queue.js';
import type { Lifecycle } from '../lifecycle.js';
import { ALWAYS, type ValueSink } from '../value-sink.js';
import type { Writer } from '../writer.js';
import { Extents } from './extents.js';
import type { ArrayTier, OpenArray } from './tier.js';

/** One stream that cycles over the disks fills a step from a queue of D; the rest are in flight. */
const BUFFERS_PER_DISK = 3;

interface Parts {
  readonly lifecycle: Lifecycle;
  readonly array: ArrayTier;
  readonly eviction: Pick<Eviction, 'checkFits'> | undefined;
  readonly writer: Writer;
}

/** Writes one value to the array, through a queue of its own. */
export class ArraySink implements ValueSink {
  readonly #parts: Parts;
  readonly #target: Target;
  readonly #array: OpenArray;
  readonly #queue: WriteQueue;
  readonly #nextDisk: DiskChooser;
  readonly #extents: Extents;
  #block: Uint8Array | undefined;
  #filled = 0;
  #sizeBytes = 0;
  #id: number | undefined;

  constructor(parts: Parts, target: Target) {
    this.#parts = parts;
    this.#target = target;
    this.#array = parts.array.open();
    const { disks } = this.#array;
    const { diskCount, blockBytes } = disks;
    const slab = Buffer.allocUnsafeSlow(BUFFERS_PER_DISK * diskCount * blockBytes);
    this.#queue = new WriteQueue(disks, new BufferPool(slab, blockBytes), diskCount);
    const random = new Random(parts.array.totals.valuesEver);
    this.#nextDisk = ALLOCATIONS[DEFAULT_ALLOCATION](diskCount, random);
    this.#extents = new Extents(blockBytes);
  }

  /** The value's, once it is finished. */
  get id(): number | undefined {
    return this.#id;
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.#parts.eviction?.checkFits(this.#target.key.length + (this.#sizeBytes += bytes.length));
    for (let at = 0; at < bytes.length;) {
      const block = (this.#block ??= await this.#nextBlock());
      const taken = bytes.subarray(at, at + block.length - this.#filled);
      block.set(taken, this.#filled);
      at += taken.length;
      if ((this.#filled += taken.length) === block.length) this.#queueBlock();
    }
  }

  async finish(publish = ALWAYS): Promise<void> {
    const parts = this.#parts;
    this.#queueBlock();
    await this.#queue.flush();
    parts.lifecycle.checkWritable();
    await this.#array.device.sync();
    parts.lifecycle.checkWritable();
    const isPublished = publish(() => {
      this.#id = parts.array.add(this.#extents);
      parts.writer.refer(this.#target, this.#id);
    });
    if (!isPublished) await this.abandon();
  }

  async abandon(): Promise<void> {
    await this.#queue.idle();
    if (this.#id === undefined) this.#parts.array.free(this.#extents);
    else this.#parts.array.release(this.#id);
  }

  async #nextBlock(): Promise<Uint8Array> {
    this.#parts.lifecycle.checkWritable();
    await this.#parts.array.reclaim();
    return this.#queue.acquire();
  }

  #queueBlock(): void {
    if (!this.#block) return;
    const buffer = this.#block.subarray(0, this.#filled);
    const { disk, block } = this.#array.space.takeLowest(this.#nextDisk());
    this.#extents.append(disk, block, buffer);
    this.#queue.put({ disk, block, buffer });
    this.#block = undefined;
    this.#filled = 0;
  }
}
