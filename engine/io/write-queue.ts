// Performs the greedy writing of Hutchinson, Sanders and Vitter, "Duality Between Prefetching and
// Queued Writing with Parallel Disks". devices/scheduling/write-once.ts picks the steps.
import type { BlockAddress, Disks, Transfer } from '../../devices/array/disks.js';
import { DiskQueues } from '../../devices/scheduling/write-once.js';
import type { BufferPool } from './buffer-pool.js';

/**
 * Queued writing: any number of streams share `queueLength` buffers, and greedy writing picks the
 * steps. The pool needs those, and the ones that writers are filling; any more keep steps in flight.
 */
export class WriteQueue {
  readonly #disks: Disks;
  readonly #pool: BufferPool;
  readonly #queues: DiskQueues<Transfer>;
  /** By address: each block that is not yet on its disk, and its step if that has begun. */
  readonly #pending = new Map<number, { transfer: Transfer; step?: Promise<void> }>();
  #failure: { error: unknown } | undefined;

  constructor(disks: Disks, pool: BufferPool, queueLength: number) {
    this.#disks = disks;
    this.#pool = pool;
    this.#queues = new DiskQueues(queueLength);
  }

  /** An empty buffer to fill. It rejects once any write has failed. */
  async acquire(): Promise<Uint8Array> {
    const buffer = await this.#pool.acquire();
    if (!this.#failure) return buffer;
    this.#pool.give(buffer);
    throw this.#failure.error;
  }

  /** Takes over a buffer of the pool, or the start of one. Its block must not be pending. */
  put(transfer: Transfer): void {
    this.#pending.set(this.#keyOf(transfer), { transfer });
    this.#queues.add(transfer.disk, transfer);
    if (this.#queues.isFull) this.#step();
  }

  /**
   * For reading back what may not be written yet. If the block is still queued, cancels its write
   * and hands over its buffer, to be given to the pool later. Otherwise resolves once it is on disk.
   */
  async reclaim(address: BlockAddress): Promise<Uint8Array | undefined> {
    const key = this.#keyOf(address);
    const { transfer, step } = this.#pending.get(key) ?? {};
    if (transfer && !step) {
      this.#pending.delete(key);
      this.#queues.remove(transfer.disk, transfer);
      return transfer.buffer;
    }
    await step;
    if (this.#failure) throw this.#failure.error;
    return undefined;
  }

  /** Resolves when all that was put is written, though not yet durable. */
  async flush(): Promise<void> {
    while (this.#queues.size > 0) this.#step();
    await this.idle();
    if (this.#failure) throw this.#failure.error;
  }

  /** Resolves when no step is running. Wait for it before giving up after a failure. */
  async idle(): Promise<void> {
    for (const { step } of this.#pending.values()) await step;
  }

  #step(): void {
    const transfers = this.#queues.takeStep();
    const step = this.#disks
      .write(transfers)
      .catch((error: unknown) => void (this.#failure ??= { error }))
      .then(() => {
        for (const transfer of transfers) {
          this.#pending.delete(this.#keyOf(transfer));
          this.#pool.give(transfer.buffer);
        }
      });
    for (const transfer of transfers) this.#pending.set(this.#keyOf(transfer), { transfer, step });
  }

  #keyOf({ disk, block }: BlockAddress): number {
    return block * this.#disks.diskCount + disk;
  }
}
