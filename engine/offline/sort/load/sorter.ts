import { nextTurn } from '../../../../devices/timers.js';
import { WorkerThread } from '../../../io/workers.js';
import type { BlockSink } from '../output-sink.js';
import {
  type LoadService,
  loadService,
  type LoadSetup,
  type SortedLoad,
  type MemoryRange,
} from './service.js';

/** A load up to this size takes the calling thread a few milliseconds. */
const INLINE_LOAD_BYTES = 2 ** 18;

const rangeOf = ({ byteOffset, length }: MemoryRange): MemoryRange => ({ byteOffset, length });

/** Sorts one load of shared memory at a time, stably, on a thread of its own if the load is large. */
export class LoadSorter {
  readonly #setup: LoadSetup;
  readonly #signal: AbortSignal;
  #local: LoadService | undefined;
  #thread: WorkerThread<LoadService> | undefined;

  constructor(setup: LoadSetup, signal: AbortSignal) {
    this.#setup = setup;
    this.#signal = signal;
  }

  /** Starts the thread ahead of a load of this size, if that will need it. */
  expect(loadBytes: number): void {
    if (loadBytes <= INLINE_LOAD_BYTES) return;
    const script = new URL('./thread.js', import.meta.url);
    this.#thread ??= new WorkerThread(script, this.#setup, this.#signal);
  }

  /**
   * Orders as many of the whole items in `data` as `space` can index. Both must stay as they are
   * until the load is drained.
   */
  async sort(data: Uint8Array, space: Uint8Array): Promise<SortedLoad> {
    this.expect(data.length);
    if (this.#thread) return this.#thread.call('sort', rangeOf(data), rangeOf(space));
    await nextTurn();
    return this.#inline.sort(data, space);
  }

  /** Fills the targets in turn with the next sorted bytes, and returns the count in each. */
  async gather(targets: readonly Uint8Array[]): Promise<number[]> {
    this.#signal.throwIfAborted();
    return this.#thread
      ? this.#thread.call('gather', targets.map(rangeOf))
      : this.#inline.gather(targets);
  }

  /** Passes the sorted load on, holding `batch` of the sink's buffers at a time. */
  async drain(sink: BlockSink, batch = 1): Promise<void> {
    for (let isDrained = false; !isDrained;) {
      const buffers: Uint8Array[] = [];
      try {
        while (buffers.length < batch) buffers.push(await sink.acquire());
        for (const count of await this.gather(buffers)) {
          const [buffer] = buffers.splice(0, 1);
          isDrained = count < buffer.length;
          await sink.put(buffer.subarray(0, count));
        }
      } finally {
        for (const buffer of buffers) await sink.put(buffer.subarray(0, 0));
      }
    }
  }

  async close(): Promise<void> {
    await this.#thread?.close();
  }

  get #inline(): LoadService {
    return (this.#local ??= loadService(this.#setup));
  }
}
