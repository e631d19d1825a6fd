import type { BlockAddress, Disks, Transfer } from '../../devices/array/disks.js';
import { striped } from '../../devices/array/disks.js';
import { ALLOCATIONS, BlockSpace, type DiskChooser } from '../io/allocation.js';
import { BufferPool } from '../io/buffer-pool.js';
import type { BlockRequest } from '../io/prefetcher.js';
import { WriteQueue } from '../io/write-queue.js';
import type { SortContext } from './context.js';
import type { ItemFormat } from './format.js';
import type { BlockSink } from './output-sink.js';

/** Bytes in scratch blocks, all full but the last. A block is its index in the striped order. */
export interface BlockStream {
  readonly blocks: number[];
  bytes: number;
}

/** Sorted items, which may cross blocks. It is plain JSON, since a job saves it. */
export interface Run {
  readonly items: BlockStream;
  /** For each block in which an item ends, the last such: the merge then needs the next block. */
  readonly triggers: BlockStream;
  /** The positions of the blocks in which no item ends. */
  readonly hollow: number[];
  readonly longestItemBytes: number;
}

/** The runs of a sort, on the scratch array. */
export class RunStore {
  readonly disks: Disks;
  readonly queue: WriteQueue;
  readonly #context: SortContext;
  readonly #pool: BufferPool;
  readonly #space: BlockSpace;

  /** `kept` are the runs that the array already holds. */
  constructor(context: SortContext, kept: readonly Run[] = []) {
    const { blockBytes, unitBytes, queueLength } = context.budget;
    const array = context.workspace.scratch(blockBytes);
    this.#context = context;
    this.disks = unitBytes === blockBytes ? array : asOneDisk(array);
    this.#pool = new BufferPool(context.poolSlab, unitBytes);
    this.queue = new WriteQueue(this.disks, this.#pool, queueLength);
    this.#space = new BlockSpace(this.disks.diskCount, this.#addressesOf(kept));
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

  /** `fill` resolves to the length of the longest item. Unordered items are given no triggers. */
  async writeRun(fill: (sink: BlockSink) => Promise<number>, isOrdered = true): Promise<Run> {
    const items = this.#newStream();
    const triggers = new TriggerWriter(this.#context.format, this.#newStream());
    try {
      const longestItemBytes = await fill({
        acquire: items.acquire,
        async put(filled) {
          try {
            if (isOrdered && filled.length > 0) await triggers.note(filled, items.stream);
          } finally {
            items.put(filled);
          }
        },
      });
      return {
        items: items.stream,
        triggers: triggers.stream,
        hollow: triggers.hollow,
        longestItemBytes,
      };
    } finally {
      triggers.finish();
    }
  }

  request({ blocks, bytes }: BlockStream, position: number): BlockRequest {
    const { diskCount, blockBytes } = this.disks;
    const { disk, block } = striped(blocks[position], diskCount);
    return { disk, block, bytes: Math.min(blockBytes, bytes - position * blockBytes) };
  }

  free(runs: readonly Run[]): void {
    for (const address of this.#addressesOf(runs)) this.#space.free(address);
  }

  #addressesOf(runs: readonly Run[]): BlockAddress[] {
    return runs
      .flatMap(({ items, triggers }) => [...items.blocks, ...triggers.blocks])
      .map((index) => striped(index, this.disks.diskCount));
  }

  #newStream(): StreamWriter {
    const { diskCount } = this.disks;
    const { allocation, random } = this.#context;
    const nextDisk: DiskChooser = ALLOCATIONS[allocation](diskCount, random);
    const stream: BlockStream = { blocks: [], bytes: 0 };
    return {
      stream,
      acquire: () => this.queue.acquire(),
      put: (buffer) => {
        if (buffer.length === 0) return this.#pool.give(buffer);
        const { disk, block } = this.#space.take(nextDisk());
        stream.blocks.push(block * diskCount + disk);
        stream.bytes += buffer.length;
        this.queue.put({ disk, block, buffer });
      },
    };
  }
}

interface StreamWriter {
  readonly stream: BlockStream;
  readonly acquire: () => Promise<Uint8Array>;
  readonly put: (filled: Uint8Array) => void;
}

/** Picks the triggers out of a run's blocks as they pass, and writes them as a small run of their own. */
class TriggerWriter {
  readonly stream: BlockStream;
  readonly hollow: number[] = [];
  readonly #format: ItemFormat;
  readonly #writer: StreamWriter;
  /** Copies of the start of an item that has not ended yet. */
  #unfinished: Uint8Array[] = [];
  #buffer: Uint8Array | undefined;
  #filled = 0;

  constructor(format: ItemFormat, writer: StreamWriter) {
    this.#format = format;
    this.#writer = writer;
    this.stream = writer.stream;
  }

  /** `block` is about to be added to `items`. */
  async note(block: Uint8Array, items: BlockStream): Promise<void> {
    const end = this.#format.lastEnd(block, items.bytes);
    if (end === 0) {
      this.hollow.push(items.blocks.length);
    } else {
      const start = this.#format.lastEnd(block.subarray(0, end - 1), items.bytes);
      const tail = block.subarray(start, end);
      const item = start > 0 ? tail : Buffer.concat([...this.#unfinished, tail]);
      this.#unfinished = [];
      await this.#append(this.#format.triggerOf(item));
    }
    this.#unfinished.push(block.slice(end));
  }

  finish(): void {
    if (this.#buffer) this.#writer.put(this.#buffer.subarray(0, this.#filled));
    this.#buffer = undefined;
    this.#filled = 0;
  }

  async #append(trigger: Uint8Array): Promise<void> {
    while (trigger.length > 0) {
      const buffer = (this.#buffer ??= await this.#writer.acquire());
      const piece = trigger.subarray(0, buffer.length - this.#filled);
      buffer.set(piece, this.#filled);
      this.#filled += piece.length;
      trigger = trigger.subarray(piece.length);
      if (this.#filled === buffer.length) this.finish();
    }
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
  };
}
