import {
  type BlockAddress,
  type Disks,
  striped,
  type Transfer,
} from '../../../devices/array/disks.js';
import { ALLOCATIONS, BlockSpace } from '../../io/allocation.js';
import { BufferPool } from '../../io/buffer-pool.js';
import type { BlockRequest } from '../../io/prefetcher.js';
import { WriteQueue } from '../../io/write-queue.js';
import type { SortContext } from './context.js';
import type { BlockSink } from './output-sink.js';

/** Bytes in scratch blocks, all full but the last. A block is its index in the striped order. */
export interface BlockStream {
  readonly blocks: number[];
  bytes: number;
}

/** Appends to a stream, in buffers of the write pool. */
export interface StreamWriter extends BlockSink {
  readonly stream: BlockStream;
  put(filled: Uint8Array): void;
}

/** Gives a block on `disk` to the bytes at `offset` of a stream, or leaves the choice open. */
export type Placer = (disk: number, offset: number) => BlockAddress | undefined;

/** The scratch array behind one write queue, which all the runs or buckets of a sort share. */
export class Scratch {
  readonly disks: Disks;
  readonly pool: BufferPool;
  readonly queue: WriteQueue;
  readonly space: BlockSpace;
  readonly #context: SortContext;

  /** `kept` are the streams that the array already holds. */
  constructor(context: SortContext, kept: readonly BlockStream[] = []) {
    const { blockBytes, unitBytes, queueLength } = context.budget;
    const array = context.workspace.scratch(blockBytes);
    this.#context = context;
    this.disks = unitBytes === blockBytes ? array : asOneDisk(array);
    this.pool = new BufferPool(context.poolSlab, unitBytes);
    this.queue = new WriteQueue(this.disks, this.pool, queueLength);
    this.space = new BlockSpace(this.disks.diskCount, this.#addressesOf(kept));
  }

  /** Runs `work`, and resolves when all that it wrote is on the disks. */
  async writing<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      const result = await work();
      await this.queue.flush();
      return result;
    } finally {
      await this.queue.idle();
    }
  }

  /** Each stream draws its own order of the disks. */
  newStream(place?: Placer): StreamWriter {
    const { diskCount } = this.disks;
    const { allocation, random } = this.#context;
    const nextDisk = ALLOCATIONS[allocation](diskCount, random);
    const stream: BlockStream = { blocks: [], bytes: 0 };
    return {
      stream,
      acquire: () => this.queue.acquire(),
      put: (buffer) => {
        if (buffer.length === 0) return this.pool.give(buffer);
        const disk = nextDisk();
        const { block } = place?.(disk, stream.bytes) ?? this.space.take(disk);
        stream.blocks.push(block * diskCount + disk);
        stream.bytes += buffer.length;
        this.queue.put({ disk, block, buffer });
      },
    };
  }

  locate({ blocks, bytes }: BlockStream, position: number): BlockRequest {
    const { diskCount, blockBytes } = this.disks;
    const { disk, block } = striped(blocks[position], diskCount);
    return { disk, block, bytes: Math.min(blockBytes, bytes - position * blockBytes) };
  }

  /** Each block must have had its last read. */
  free(streams: readonly BlockStream[]): void {
    for (const address of this.#addressesOf(streams)) this.space.free(address);
  }

  #addressesOf(streams: readonly BlockStream[]): BlockAddress[] {
    return streams
      .flatMap(({ blocks }) => blocks)
      .map((index) => striped(index, this.disks.diskCount));
  }
}

/** Superblock striping: the array as one disk, whose blocks are whole stripes. */
function asOneDisk(array: Disks): Disks {
  const { diskCount, blockBytes, meter } = array;
  const split = (step: readonly Transfer[]): Transfer[] =>
    step.flatMap(({ block, buffer }) =>
      Array.from({ length: Math.ceil(buffer.length / blockBytes) }, (_, disk) => ({
        disk,
        block,
        buffer: buffer.subarray(disk * blockBytes, (disk + 1) * blockBytes),
      })),
    );
  return {
    diskCount: 1,
    blockBytes: diskCount * blockBytes,
    meter,
    read: (step) => array.read(split(step)),
    write: (step) => array.write(split(step)),
    shrink: ([stripes]) => array.shrink?.(Array<number>(diskCount).fill(stripes)),
  };
}
