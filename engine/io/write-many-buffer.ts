// Performs the write-many schedule of Hutchinson, Sanders and Vitter, "Duality Between Prefetching
// and Queued Writing with Parallel Disks". A stay is one period that a block spends in a buffer.
import type { Disks, Transfer } from '../../devices/array/disks.js';
import { invariant } from '../../devices/error.js';
import { manyWriting, type OutputStep, type Stay } from '../../devices/scheduling/write-many.js';
import { greedyWriting } from '../../devices/scheduling/write-once.js';
import type { BufferPool } from './buffer-pool.js';
import type { BlockSequence } from './caching-prefetcher.js';

export interface UpdateSequence extends BlockSequence {
  /** Whether the block has no contents worth reading at the outset. It then starts from zeros. */
  isBlank(block: number): boolean;
}

/**
 * Updates blocks in an order known beforehand, and writes them by the optimal schedule for
 * `bufferCount` buffers. A block that comes back is read again once its write has ended. The pool
 * needs `bufferCount` buffers, and has no other user; any more make those reads share steps.
 */
export class WriteManyBuffer {
  readonly #disks: Disks;
  readonly #pool: BufferPool;
  readonly #sequence: UpdateSequence;
  readonly #steps: readonly OutputStep[];
  /** By first use, which is the order in which they get buffers. */
  readonly #stays: readonly Stay[];
  /** By block: the stays that are promised a buffer and are not yet output. */
  readonly #loads = new Map<number, Promise<Transfer>>();
  /** By block: those of them that the caller has seen. */
  readonly #dirty = new Map<number, Transfer>();
  /** By block: its latest write, for every block ever output. */
  readonly #writes = new Map<number, Promise<void>>();
  readonly #running = new Set<Promise<void>>();
  #failure: { error: unknown } | undefined;
  #nextStep = 0;
  #nextStay = 0;
  #nextPosition = 0;

  constructor(disks: Disks, pool: BufferPool, sequence: UpdateSequence, bufferCount: number) {
    invariant(pool.freeCount >= bufferCount, 'a pool has the buffers that its schedule needs');
    this.#disks = disks;
    this.#pool = pool;
    this.#sequence = sequence;
    this.#steps = manyWriting(sequence.blocks, (block) => sequence.locate(block).disk, bufferCount);
    this.#stays = this.#steps.flatMap(({ stays }) => stays).sort((a, b) => a.firstUse - b.firstUse);
  }

  /** The next block with all its updates so far, to be changed in place before the next call. */
  async next(): Promise<Uint8Array> {
    this.#checkHealthy();
    const position = this.#nextPosition++;
    const block = this.#sequence.blocks[position];
    this.#outputBefore(position);
    if (!this.#loads.has(block)) this.#loadAhead();
    const transfer = await this.#loads.get(block);
    invariant(transfer !== undefined, 'only the blocks of the sequence are updated');
    this.#checkHealthy();
    this.#dirty.set(block, transfer);
    return transfer.buffer;
  }

  /** Call it after the last update. Resolves when every block is written, though not yet durable. */
  async flush(): Promise<void> {
    if (!this.#failure) {
      const { length } = this.#sequence.blocks;
      invariant(this.#nextPosition === length, 'a flush follows the last update');
      this.#outputBefore(length);
    }
    await this.idle();
    this.#checkHealthy();
  }

  /** Resolves when no step is running or due to start. Wait for it before giving up. */
  async idle(): Promise<void> {
    await Promise.all(this.#running);
  }

  #outputBefore(position: number): void {
    while (this.#steps.at(this.#nextStep)?.before === position) {
      const { stays } = this.#steps[this.#nextStep++];
      const transfers = stays.map(({ block }) => {
        const transfer = this.#dirty.get(block);
        invariant(transfer !== undefined, 'updates are made one at a time');
        this.#dirty.delete(block);
        this.#loads.delete(block);
        return transfer;
      });
      const step = this.#track(this.#disks.write(transfers)).then(() => {
        for (const { buffer } of transfers) this.#pool.give(buffer);
      });
      for (const { block } of stays) this.#writes.set(block, step);
    }
  }

  /** Takes the coming stays, as far as there is room and their blocks have left the buffers. */
  #loadAhead(): void {
    const reads: { block: number; empty: Promise<Transfer>; disk: number }[] = [];
    while (this.#nextStay < this.#stays.length && this.#loads.size < this.#pool.bufferCount) {
      const { block } = this.#stays[this.#nextStay];
      if (this.#loads.has(block)) break;
      this.#nextStay++;
      const { bytes, ...address } = this.#sequence.locate(block);
      const isBlank = !this.#writes.has(block) && this.#sequence.isBlank(block);
      const empty = this.#pool.acquire().then((whole) => {
        const buffer = whole.subarray(0, bytes);
        return { ...address, buffer: isBlank ? buffer.fill(0) : buffer };
      });
      this.#loads.set(block, empty);
      if (!isBlank) reads.push({ block, empty, disk: address.disk });
    }
    const disks = reads.map(({ disk }) => disk);
    for (const positions of greedyWriting(disks, reads.length + 1)) {
      const members = positions.map((position) => reads[position]);
      const step = this.#track(this.#readBack(members));
      for (const { block, empty } of members) {
        this.#loads.set(
          block,
          step.then(() => empty),
        );
      }
    }
  }

  async #readBack(members: readonly { block: number; empty: Promise<Transfer> }[]): Promise<void> {
    const transfers = await Promise.all(members.map(({ empty }) => empty));
    for (const { block } of members) await this.#writes.get(block);
    if (!this.#failure) await this.#disks.read(transfers);
  }

  /** The result never rejects: the first failure is kept for the caller's next call. */
  #track(work: Promise<void>): Promise<void> {
    const step = work
      .catch((error: unknown) => void (this.#failure ??= { error }))
      .then(() => void this.#running.delete(step));
    this.#running.add(step);
    return step;
  }

  #checkHealthy(): void {
    if (this.#failure) throw this.#failure.error;
  }
}
