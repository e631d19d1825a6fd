import { allSettled } from '../../../../devices/array/disks.js';
import { invalidArgument } from '../../../../devices/error.js';
import { kernelModule, MAX_SHARED_BYTES, sharedMemory } from '../../../io/wasm.js';
import { WorkerThread } from '../../../io/workers.js';
import type { Matrix, Vector } from '../gf2.js';
import { type Kernel, type KernelSetup, type TileService, tileService } from './kernel.js';
import { STAGE_BYTES, tile } from './tiling.js';

/**
 * Memoryloads in memory: one being read, the source and target of one being permuted, and one being
 * written.
 */
export const memoryloadsHeld = 4;

/** More would only wait for the disks, and each costs memory outside the budget. */
const MAX_THREADS = 2;

/**
 * Shared memory holds three tables, a staging buffer for each thread's tile, then the memoryloads.
 */
const CARRIES_AT = 1024;
const PLACES_AT = 2048;
const SEGMENTS_AT = 4096;
const STAGES_AT = STAGE_BYTES;
const LOADS_AT = STAGES_AT + MAX_THREADS * STAGE_BYTES;

export const maxMemoryloadBytes = Math.floor((MAX_SHARED_BYTES - LOADS_AT) / memoryloadsHeld);

export type Permute = (source: Uint8Array, target: Uint8Array, shift: Vector) => Promise<void>;

/** Owns the memoryloads' buffers, and the threads that permute from one into another. */
export class Permuter {
  readonly sources: readonly Uint8Array[];
  readonly targets: readonly Uint8Array[];
  readonly #recordBytes: number;
  readonly #setup: KernelSetup;
  readonly #threads: WorkerThread<TileService>[] = [];
  #ownService: TileService | undefined;

  constructor(loadBytes: number, recordBytes: number) {
    if (loadBytes > maxMemoryloadBytes) {
      throw invalidArgument(
        `a memoryload of ${loadBytes} bytes is too large; choose one of at most ${maxMemoryloadBytes}`,
      );
    }
    const memory = sharedMemory(LOADS_AT + memoryloadsHeld * loadBytes);
    const load = (index: number): Uint8Array =>
      new Uint8Array(memory.buffer, LOADS_AT + index * loadBytes, loadBytes);
    this.sources = [load(0), load(1)];
    this.targets = [load(2), load(3)];
    this.#recordBytes = recordBytes;
    this.#setup = { module: kernelModule('permute'), memory };
  }

  /** Without threads, the work is done on the caller's. */
  startThreads(count: number, signal: AbortSignal): void {
    while (this.#threads.length < Math.min(count, MAX_THREADS)) {
      const script = new URL('./worker.js', import.meta.url);
      this.#threads.push(new WorkerThread(script, this.#setup, signal));
    }
  }

  /**
   * The result fills target place p from source place `gather`·p ⊕ shift. It serves one memoryload
   * at a time, and only until the next call of this.
   */
  prepare(gather: Matrix): Permute {
    const { tiles, segmentBits, tileBits, carries, segments, places } = tile(
      gather,
      this.#recordBytes,
    );
    const { buffer } = this.#setup.memory;
    new Uint32Array(buffer, CARRIES_AT, carries.length).set(carries);
    new Uint32Array(buffer, SEGMENTS_AT, segments.length).set(segments);
    new Uint32Array(buffer, PLACES_AT, places.length).set(places);
    const tables: Parameters<Kernel['configure']> = [
      this.#recordBytes,
      segmentBits,
      tileBits,
      CARRIES_AT,
      SEGMENTS_AT,
      PLACES_AT,
    ];
    return async (source, target, shift) => {
      const first = tiles.pair(0, shift);
      const share = (index: number, count: number): Parameters<Kernel['permute']> => [
        source.byteOffset,
        target.byteOffset,
        STAGES_AT + index * STAGE_BYTES,
        Number(first.source),
        Number(first.shift),
        Math.floor((tiles.count * index) / count),
        Math.floor((tiles.count * (index + 1)) / count),
      ];
      if (this.#threads.length === 0) {
        return (this.#ownService ??= tileService(this.#setup)).permute(tables, share(0, 1));
      }
      await allSettled(
        this.#threads.map((thread, index, { length }) =>
          thread.call('permute', tables, share(index, length)),
        ),
      );
    };
  }

  close(): Promise<void> {
    return allSettled(this.#threads.map((thread) => thread.close()));
  }
}
